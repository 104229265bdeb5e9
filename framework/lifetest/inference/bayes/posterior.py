"""The posterior of one sample."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.loss import Loss
from lifetest.contracts.prior import Prior
from lifetest.core.families.distribution import domains
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.rounding import rounding_remedy
from lifetest.core.models.family import note_on_reference
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.sample import Sample, notes_on
from lifetest.core.specs.component import built_in
from lifetest.core.specs.words import in_words, listed
from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError, NoEstimateError, PosteriorWarning, warn
from lifetest.inference.bayes.approximations import USE_DRAWS, Approximated, require_draws
from lifetest.inference.bayes.batch import PosteriorBatch, PosteriorFace
from lifetest.inference.bayes.density import by_parameter
from lifetest.inference.bayes.paired import Paired
from lifetest.inference.bayes.posteriors import (
    MAX_PARETO_K,
    MAX_RHAT,
    MIN_ESS,
    Posteriors,
    bayes_estimate,
    rests_on_few,
)
from lifetest.inference.bayes.priors import for_first_sample
from lifetest.inference.fitting.verdict import confounded
from lifetest.inference.results.documents import document, exactly, percent
from lifetest.inference.results.protocol import Quantities, Times, quantity_for, rows_for
from lifetest.inference.results.stored_families import stored_family
from lifetest.inference.results.uncertainty import Joinable, Uncertainty
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import resample

_ROUGH_EVIDENCE = 0.1  # an error of 10% in a Bayes factor


@attrs.frozen(eq=False, repr=False)
class Posterior(PosteriorFace[float]):
    """Weighted draws from a posterior, whichever sampler made them, or an approximation."""

    _posteriors: Posteriors

    @property
    def sample(self) -> Sample:
        """The data."""
        return self._posteriors.density.samples[0]

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors in force, defaults included, with their numbers filled in."""
        return by_parameter(self._priors)

    @property
    def likelihood(self) -> Estimator:
        """The estimator whose objective the priors were multiplied by."""
        return self._posteriors.density.likelihood

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return self._posteriors.density.fixed

    @property
    def draws(self) -> dict[str, Array]:
        """Each parameter's draws, of shape (chain, draw). Use them with `weights`."""
        require_draws(self.sampler, "draws")
        return self._draws

    @property
    def weights(self) -> Array:
        """The draws' weights, which sum to 1. They are equal for Markov chains."""
        require_draws(self.sampler, "draws")
        shares, shape = self._posteriors.shares, self._posteriors.values.shape[1:3]
        return np.full(shape, 1 / math.prod(shape)) if shares is None else shares[0].copy()

    @property
    def status(self) -> str:
        """One of "ok", "poor" and "improper"; "failed" for an approximation with no peak."""
        return str(self._posteriors.status[0])

    @property
    def ess(self) -> dict[str, float]:
        """The effective number of draws of each free parameter."""
        return {name: float(size[0]) for name, size in self._posteriors.ess.items()}

    @property
    def rhat(self) -> dict[str, float]:
        """R-hat for each free parameter. It is near 1 if the chains agree."""
        return {name: float(value[0]) for name, value in self._posteriors.rhat.items()}

    @property
    def pareto_k(self) -> float:
        """How uneven importance weights are. Above 0.7 they are not reliable."""
        return float(self._posteriors.pareto_k[0])

    @property
    def log_evidence(self) -> float:
        """The log of the marginal likelihood, without the combinatorial constant, as `loglik` is.

        It is refused under an improper prior, and warns of a default one, whose width is arbitrary.
        """
        found, doubts = self._posteriors.marginal_likelihood, []
        if names := listed(self._posteriors.density.defaulted):
            doubts.append(
                f"The evidence depends on the width of the default prior on {names}, which is "
                "arbitrary. Give priors that state what you know."
            )
        if found.mcse > _ROUGH_EVIDENCE:
            doubts.append(f"The log evidence is rough: its Monte Carlo error is {found.mcse:.2g}.")
        for doubt in doubts:
            warn(doubt, PosteriorWarning)
        return float(found.value)

    @property
    def log_evidence_mcse(self) -> float:
        """The Monte Carlo standard error of `log_evidence`."""
        return float(self._posteriors.marginal_likelihood.mcse)

    @property
    def dic(self) -> float:
        """The deviance information criterion (Spiegelhalter et al., 2002). Lower is better."""
        return self._posteriors.deviance.criterion

    @property
    def problems(self) -> list[str]:
        """What is wrong with the posterior or its draws; each was also given as a warning."""
        found = []
        target = self._posteriors.density.target
        if (paths := np.flatnonzero(self._posteriors.improper[0])).size:
            escapes = [(target.names[path // 2], path % 2) for path in paths]
            ways = " or ".join(f"{name} → {target.support(name)[up][0]:g}" for name, up in escapes)
            found.append(
                f"The posterior is improper, or all but so: its density does not die away as "
                f"{ways}. The draws then estimate nothing. Use proper priors that are not so flat."
            )
        if names := self._defaults_where(self._posteriors.sensitivity.conflicts):
            found.append(
                f"The default prior on {names} conflicts with the data, and pulls the posterior "
                "well away from them. Give a prior that covers the fitted value, such as a wider "
                "lognormal."
            )
        if names := self._defaults_where(self._posteriors.sensitivity.starved):
            found.append(
                f"With {self.sample.failures} failures, the default prior on {names} decides the "
                "answer. Give a prior that states what you know, or hold all but one parameter "
                "with fixed= and use fit.bound (--bound), which needs no prior."
            )
        if self._posteriors.rounded[0]:
            found.append(
                f"The posterior is cut off or distorted: the formula of {self.family.name} has no "
                f"digits left where the draws reach. {rounding_remedy(self.family)}"
            )
        if np.any(self._posteriors.unbalanced):
            found.append(
                "The posterior has several peaks, and this sampler may not give each its right "
                "mass. Use mh or importance."
            )
        if approximated := self._posteriors.approximated:
            found += self._problems_of(approximated)
        elif self._posteriors.poor[0]:
            size, weighted = min(self.ess.values()), self._posteriors.shares is not None
            found.append(
                f"The importance weights are too uneven: ESS {size:.0f}, Pareto k "
                f"{self.pareto_k:.2f} (wanted: below {MAX_PARETO_K}). Take more draws, or use mh."
                if weighted
                else f"The chains mix poorly: ESS {size:.0f}, R-hat {max(self.rhat.values()):.3f} "
                f"(wanted: above {MIN_ESS} and below {MAX_RHAT}). Raise draws and warmup."
            )
        return found

    def estimate(
        self, quantity: QuantityLike, loss: Loss | str = "squared", *, target: float | None = None
    ) -> float:
        """Find the Bayes estimate of a quantity under a loss.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        loss : Loss or str, default "squared"
            Such as "squared", "absolute" or "linex(0.5)".
        target : float, optional
            What a balanced loss leans to. By default it is the maximum likelihood estimate.

        Returns
        -------
        float

        Warns
        -----
        PosteriorWarning
            If the expectation behind it is infinite, or rests on a few draws.

        Examples
        --------
        >>> post = lt.posterior([2, 5, 9, 14], "exponential", {"rate": "gamma(2, 10)"}, "exact", 1)
        >>> round(post.estimate("rate", "linex(5)"), 2)
        0.14
        """
        wanted, rule = quantity_for(self, quantity), Loss.of(loss)
        estimate = self._checked_estimate(wanted, rule, target)
        if doubt := self._doubt(wanted, rule, estimate, target=target):
            warn(doubt, PosteriorWarning)
        return estimate

    def risk(
        self, quantity: QuantityLike, loss: Loss | str = "squared", *, target: float | None = None
    ) -> float:
        """The posterior expected loss of the Bayes estimate."""
        require_draws(self.sampler, "risks")
        wanted, rule = quantity_for(self, quantity), Loss.of(loss)
        estimate = self._checked_estimate(wanted, rule, target)
        doubt = self._doubt(wanted, rule, estimate)
        if doubt := doubt or self._doubt(wanted, _RiskOf(rule), estimate, f"risk under {rule}"):
            warn(doubt, PosteriorWarning)
        return float(self._posteriors.risk(wanted, rule, target)[0])

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: str = "hpd"
    ) -> tuple[float, float]:
        """Find a credible interval.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        level : float, default 0.95
            The level of the intervals.
        method : {"hpd", "equal_tailed"}, default "hpd"
            The first is the shortest interval.

        Returns
        -------
        tuple of float
            The lower and the upper limit.
        """
        self._require_defined(wanted := quantity_for(self, quantity))
        low, high = PosteriorBatch(self._posteriors).interval(wanted, level, method)
        return float(low[0]), float(high[0])

    def mcse(self, quantity: QuantityLike) -> float:
        """The Monte Carlo standard error of a posterior mean, or of "log_evidence"."""
        if quantity == "log_evidence":
            return self.log_evidence_mcse
        return float(self._posteriors.mcse(quantity_for(self, quantity))[0])

    def summary(
        self,
        quantities: Quantities = (),
        *,
        at: Times = (),
        level: float = 0.95,
        method: str = "hpd",
    ) -> Table:
        """Tabulate the parameters and other quantities, with intervals and diagnostics.

        Parameters
        ----------
        quantities : str, Quantity, callable or a list of them, optional
            Further rows, such as ``["B10", "mean"]``.
        at : float or iterable of float, optional
            Times at which to add S(t) and h(t).
        level : float, default 0.95
            The level of the intervals.
        method : {"hpd", "equal_tailed"}, default "hpd"
            The kind of interval.

        Returns
        -------
        Table
        """
        wanted = self._listed(quantities, at)
        rows = [self._row(quantity, level, method) for quantity in wanted]
        doubts = [
            self._doubt(quantity, built_in(Loss, "squared"), row["mean"])
            for quantity, row in zip(wanted, rows, strict=True)
        ]
        defaulted = self._posteriors.density.defaulted
        priors = "; ".join(
            f"{name} ~ {_rounded(prior.spec)}{' (default)' * (name in defaulted)}"
            for name, prior in self._priors.items()
        )
        intervals = f"{percent(level)} {method} intervals"
        if self._posteriors.approximated:
            intervals = f"{self.sampler.name} gives no intervals; mh and importance do"
        notes = [f"{intervals}. Priors: {priors}."]
        if frame := self._posteriors.density.frame:
            notes.append(f"The default prior on {' and '.join(frame.names)} holds {frame}.")
        if not theory_of(self.likelihood).is_likelihood:
            notes.append(f"The objective of {self.likelihood} stands in for the likelihood.")
        if self.fixed:
            notes.append(f"Held fixed: {', '.join(f'{k} = {v:g}' for k, v in self.fixed.items())}.")
        if names := self._defaults_where(self._posteriors.sensitivity.unidentified):
            notes.append(
                f"The data leave {names} open on one side, where the default prior decides."
            )
        structure, samples = structure_of(self.family), self._posteriors.density.samples
        if structure.is_model and samples.failures[0]:
            notes += [
                f"The priors decide part of this. {text}" for text in structure.obstacles(samples)
            ]
        if (
            structure.is_model or len(self.ess) > 2
        ) and self._posteriors.mle.solution.is_level_ridge[0]:
            names = confounded(self.family, self._posteriors.mle.solution)
            notes.append(f"The data cannot tell {names} apart, so there the priors decide.")
        title = f"{in_words(self.family)} posterior by {self.sampler}\n{self.sample.describe()}"
        notes += filter(None, [note_on_reference(self.family)])
        notes += [*self.problems, *filter(None, doubts), *notes_on(self.sample)]
        return Table(rows, title, list(dict.fromkeys(notes)), digits=4)

    def estimates(
        self, losses: Iterable[Loss | str], quantities: Quantities = (), *, at: Times = ()
    ) -> Table:
        """Tabulate the estimate and its risk under each of several losses.

        An estimate that does not exist is left blank.

        Parameters
        ----------
        losses : iterable of Loss or str
            Such as ``["squared", "linex(0.5)"]``.
        quantities : str, Quantity, callable or a list of them, optional
            Further rows, such as ``["B10", "mean"]``.
        at : float or iterable of float, optional
            Times at which to add S(t) and h(t).

        Returns
        -------
        Table
        """
        rows, notes, has_risks = [], [], not self._posteriors.approximated
        rules = [Loss.of(loss) for loss in ([losses] if isinstance(losses, str | Loss) else losses)]
        for quantity in self._listed(quantities, at):
            for rule in rules:
                estimate = risk = math.nan
                try:
                    value = self._checked_estimate(quantity, rule, None)
                    notes.append(self._doubt(quantity, rule, value))
                    if self._posteriors.exists(quantity, rule)[0]:
                        estimate = value
                        if has_risks and self._posteriors.exists(quantity, _RiskOf(rule))[0]:
                            risk = self._posteriors.risk(quantity, rule)[0]
                except NoEstimateError as error:
                    notes.append(str(error))
                row = {"quantity": quantity.name, "loss": rule.spec}
                rows.append(row | {"estimate": estimate} | ({"risk": risk} if has_risks else {}))
        return Table(rows, "Bayes estimates", tuple(dict.fromkeys(filter(None, notes))))

    def to_arviz(self) -> Any:
        """An `xarray.Dataset` of (chain, draw) arrays. Weighted draws are resampled to equal."""
        try:
            import xarray
        except ImportError:
            raise LifetestError("to_arviz needs xarray: pip install xarray.") from None
        draws, weights = self.draws, self.weights
        if self._posteriors.shares is not None:
            index = resample(weights.reshape(1, -1), weights.size)[0]
            index = np.random.default_rng(0).permutation(index).reshape(weights.shape)
            draws = {name: values.take(index) for name, values in draws.items()}
        coords = {"chain": np.arange(weights.shape[0]), "draw": np.arange(weights.shape[1])}
        free = {name: (("chain", "draw"), draws[name]) for name in self.ess}
        return xarray.Dataset(free, coords)

    def to_dict(self) -> dict[str, Any]:
        """The whole result, draws included, as strict JSON values that `lifetest.load` reads."""
        shares = self._posteriors.shares
        return document(
            "posterior",
            status=self.status,
            problems=self.problems,
            **stored_family(self.family) | self._later_fields(),
            sampler=self.sampler.spec,
            priors={name: prior.spec for name, prior in self._priors.items()},
            default_priors=self._posteriors.density.defaulted,
            fixed=self.fixed,
            summary=self.summary().rows,
            sample=self.sample.to_dict(),
            draws=exactly(self._draws),
            weights=None if shares is None else shares[0],
        )

    def __repr__(self) -> str:
        return f"<Posterior of {self.family.name} by {self.sampler}: {self.status}>"

    _first_sample = sample

    @property
    def _uncertainty(self) -> Uncertainty:
        return self._posteriors

    def _joinable(self) -> Joinable:
        return Paired((self._posteriors,))

    @property
    def _priors(self) -> dict[str, Prior]:
        return {key: for_first_sample(p) for key, p in self._posteriors.density.priors.items()}

    @property
    def _draws(self) -> dict[str, Array]:
        values = self._posteriors.values[0]
        return {name: values[..., i].copy() for i, name in enumerate(domains(self.family))}

    def _later_fields(self) -> dict[str, Any]:
        """What the first format cannot hold."""
        approximate = self._posteriors.approximated is not None
        if self._posteriors.density.target.is_standard and not approximate:
            return {}
        fields = {"format": 2, "likelihood": self.likelihood.spec, "approximate": approximate}
        fields |= {"format": 3} if self._posteriors.density.indirect else {}
        return fields | ({"framed": True} if self._posteriors.density.frame else {})

    def _problems_of(self, approximated: Approximated) -> list[str]:
        name = self.sampler.name
        if not approximated.has_peak[0]:
            peak = "an MLE" if approximated.method.expands_at_mle else "a posterior mode"
            return [
                f"{name} needs {peak} inside the range that the priors and the data allow, and "
                f"there is none, so it gives no estimates. {USE_DRAWS}"
            ]
        if self._posteriors.poor[0]:
            return [f"The posterior is too far from normal for {name} to be checked. {USE_DRAWS}"]
        squared, free = built_in(Loss, "squared"), self._listed((), ())
        means = [self._posteriors.estimate(quantity, squared)[0] for quantity in free]
        doubts = (self._straying(q, squared, mean) for q, mean in zip(free, means, strict=True))
        return list(filter(None, doubts))

    def _straying(
        self, quantity: Quantity, loss: Loss, estimate: float, target: float | None = None
    ) -> str:
        posteriors, draws = self._posteriors, self._posteriors.draws_of(quantity)
        assert posteriors.approximated
        check = bayes_estimate(draws, loss, posteriors.leaning(quantity, target))
        if np.isnan(check[0]) and np.isnan(estimate):
            return ""  # the loss is at fault, not the approximation
        what = f"the {loss} estimate of {quantity}"
        return posteriors.approximated.doubt(what, np.array([estimate]), check, draws)

    def _defaults_where(self, flags: Array) -> str:
        return " and ".join(np.array(self._posteriors.density.defaulted)[flags[0]])

    def _listed(self, quantities: Any, at: Any) -> list[Quantity]:
        every = rows_for(self, quantities, at)
        return [quantity for quantity in every if quantity.parameter not in self.fixed]

    def _require_defined(self, quantity: Quantity) -> None:
        if np.isnan(self._posteriors.draws_of(quantity).values).any():
            raise NoEstimateError(f"{quantity} is NaN at some draws, so it has no posterior.")

    def _checked_estimate(self, quantity: Quantity, loss: Loss, target: float | None) -> float:
        if self.status == "failed":
            raise NoEstimateError(self.problems[-1])
        self._require_defined(quantity)
        if target is None:
            draws = self._posteriors.draws_of(quantity)
            leaning = loss.reweigh(
                draws.values, draws.weights, self._posteriors.leaning(quantity, None)
            )
            if np.isnan(leaning[0]).any():
                raise NoEstimateError(
                    f"{loss} leans to the MLE of {quantity}, which does not exist for these "
                    "data. Give a target."
                )
        estimate = float(self._posteriors.estimate(quantity, loss, target)[0])
        if math.isnan(estimate):
            raise NoEstimateError(
                (self._posteriors.approximated and self._straying(quantity, loss, estimate, target))
                or f"{quantity} has no estimate under {loss}: the loss is not defined at some of "
                "its values, or has no minimum. The entropy loss needs a positive quantity."
            )
        return estimate

    def _doubt(
        self,
        quantity: Quantity,
        loss: Loss,
        estimate: float,
        what: str = "",
        target: float | None = None,
    ) -> str:
        what = f"The {what or f'{loss} estimate'} of {quantity}"
        is_approximate = self._posteriors.approximated is not None
        if self.status in ("improper", "failed"):
            return ""
        if is_approximate and self._posteriors.exists(quantity, loss)[0]:
            return self._straying(quantity, loss, estimate, target)
        if not (math.isfinite(estimate) and self._posteriors.exists(quantity, loss)[0]):
            return (
                f"{what} does not exist: the expectation behind it is infinite, so the number "
                f"from the {'formula' if is_approximate else 'draws'} estimates nothing. Use "
                "another loss, such as absolute, or a prior with a lighter tail."
            )
        if rests_on_few(self._posteriors.draws_of(quantity), loss, np.array([estimate]))[0]:
            return f"{what} rests on a few extreme draws. Take more draws, or use a milder loss."
        if self._posteriors.rests_on_unreached(quantity, loss, np.array([estimate]))[0]:
            return (
                f"{what} rests on a little mass far out, which the draws did not reach, so it is "
                "not reliable. Use the absolute loss, which gives the median, or a prior that "
                "rules out such values."
            )
        return ""

    def _row(self, quantity: Quantity, level: float, method: str) -> dict[str, Any]:
        mean = self._posteriors.estimate(quantity, built_in(Loss, "squared"))[0]
        if self._posteriors.approximated:
            return {"quantity": quantity.name, "mean": mean}
        low, high = self.interval(quantity, level, method)
        draws = self._posteriors.draws_of(quantity)
        first, median, third = draws.quantiles(np.array([0.25, 0.5, 0.75]))[0]
        grid, density = draws.density()
        return {
            "quantity": quantity.name,
            "mean": mean,
            "sd": draws.sd[0],
            "q1": first,
            "median": median,
            "q3": third,
            "mode": grid[density.argmax()],
            "skewness": draws.skewness[0],
            "lower": low,
            "upper": high,
            "mcse": self.mcse(quantity),
            "ess": round(draws.ess[0]),
            "rhat": draws.rhat[0],
        }


@attrs.frozen
class _RiskOf(Loss):
    """A risk rests on the mean of the loss itself, which needs more than the estimate does."""

    rule: Loss

    def loss(self, estimate: Array, value: Array) -> Array:
        return self.rule.loss(estimate, value)


def _rounded(spec: str) -> str:
    return re.sub(r"\d+\.\d{5,}(e[-+]\d+)?", lambda found: f"{float(found[0]):.5g}", spec)


def posteriors_of(result: Posterior) -> Posteriors:
    return result._posteriors
