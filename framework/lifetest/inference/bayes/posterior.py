"""The posterior of one sample."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator
from lifetest.contracts.loss import Loss
from lifetest.contracts.prior import Prior
from lifetest.contracts.sampler import Sampler
from lifetest.core.families.distribution import Distribution
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.sample import Sample
from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError, PosteriorWarning, warn
from lifetest.inference.bayes.approximations import require_draws
from lifetest.inference.bayes.batch import PosteriorBatch, posteriors_in
from lifetest.inference.bayes.log_posterior import by_parameter
from lifetest.inference.bayes.paired import Paired
from lifetest.inference.bayes.posteriors import Posteriors
from lifetest.inference.bayes.problems import (
    checked_estimate,
    doubt_about_estimate,
    doubt_about_risk,
    doubts_about_evidence,
    problems_of,
    require_defined,
)
from lifetest.inference.bayes.stored import stored_posterior
from lifetest.inference.bayes.summary import estimates_table, summary_table
from lifetest.inference.results.choice import EQUAL_TAILED, SHORTEST, IntervalLike
from lifetest.inference.results.conditions import Conditional
from lifetest.inference.results.protocol import (
    Quantities,
    Times,
    one_sided,
    quantity_for,
    rows_for,
)
from lifetest.inference.results.uncertainty import Joinable, Uncertainty
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import resample

if TYPE_CHECKING:
    import xarray


@attrs.frozen(eq=False, repr=False)
class Posterior(Conditional[float]):
    """The posterior of one family's parameters, given one sample.

    `posterior` makes one. It holds weighted draws, whichever sampler made them, or else an
    approximation such as Lindley's, which gives only point estimates.
    """

    _batch: PosteriorBatch

    @property
    def _posteriors(self) -> Posteriors:
        return posteriors_in(self._batch)

    @property
    def sample(self) -> Sample:
        """The data."""
        return self._batch.samples[0]

    @property
    def family(self) -> type[Distribution]:
        """The family, as a class."""
        return self._batch.family

    @property
    def sampler(self) -> Sampler:
        """The sampler that made the draws."""
        return self._batch.sampler

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors in force, defaults included, with their numbers filled in."""
        return by_parameter(self._posteriors.density.first_priors)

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
        return self._posteriors.first_chains()

    @property
    def weights(self) -> Array:
        """The draws' weights, which sum to 1. They are equal for Markov chains."""
        require_draws(self.sampler, "draws")
        shares = self._posteriors.shares
        if shares is not None:
            return shares[0].copy()
        shape = self._posteriors.values.shape[1:3]
        return np.full(shape, 1 / math.prod(shape))

    @property
    def status(self) -> str:
        """One of "ok", "poor" and "improper"; "failed" for an approximation with no peak."""
        return str(self._batch.status[0])

    @property
    def ess(self) -> dict[str, float]:
        """The effective number of draws of each free parameter."""
        return {name: float(size[0]) for name, size in self._batch.ess.items()}

    @property
    def rhat(self) -> dict[str, float]:
        """R-hat for each free parameter. It is near 1 if the chains agree."""
        return {name: float(value[0]) for name, value in self._batch.rhat.items()}

    @property
    def pareto_k(self) -> float:
        """How uneven importance weights are. Above 0.7 they are not reliable."""
        return float(self._batch.pareto_k[0])

    @property
    def log_evidence(self) -> float:
        """The log of the marginal likelihood, without the combinatorial constant, as `loglik` is.

        It is refused under an improper prior, and warns of a default one, whose width is arbitrary.
        """
        log_evidence = self._posteriors.marginal_likelihood.value
        for doubt in doubts_about_evidence(self._posteriors):
            warn(doubt, PosteriorWarning)
        return float(log_evidence)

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
        return problems_of(self._posteriors)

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
        quantity = quantity_for(self, quantity)
        loss = Loss.of(loss)
        estimate = checked_estimate(self._posteriors, quantity, loss, target)
        if doubt := doubt_about_estimate(self._posteriors, quantity, loss, estimate, target):
            warn(doubt, PosteriorWarning)
        return estimate

    def risk(
        self, quantity: QuantityLike, loss: Loss | str = "squared", *, target: float | None = None
    ) -> float:
        """The posterior expected loss of the Bayes estimate. It takes what `estimate` takes."""
        require_draws(self.sampler, "risks")
        quantity = quantity_for(self, quantity)
        loss = Loss.of(loss)
        estimate = checked_estimate(self._posteriors, quantity, loss, target)
        if doubt := doubt_about_risk(self._posteriors, quantity, loss, estimate):
            warn(doubt, PosteriorWarning)
        return float(self._batch.risk(quantity, loss, target=target)[0])

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: IntervalLike = SHORTEST
    ) -> tuple[float, float]:
        """Find a credible interval.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        level : float, default 0.95
            The level of the intervals.
        method : str or IntervalMethod, default "hpd"
            Such as "hpd", which is the shortest interval, or "equal_tailed".

        Returns
        -------
        tuple of float
            The lower and the upper limit.
        """
        quantity = quantity_for(self, quantity)
        require_defined(self._posteriors, quantity)
        low, high = self._batch.interval(quantity, level, method)
        return float(low[0]), float(high[0])

    def bound(self, quantity: QuantityLike, side: str, level: float = 0.95) -> float:
        """Find a one-sided credible limit.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        side : {"lower", "upper"}
            Which limit.
        level : float, default 0.95
            The posterior probability that the quantity lies above a lower limit, or below an
            upper one.

        Returns
        -------
        float
        """
        return one_sided(partial(self.interval, quantity, method=EQUAL_TAILED), side, level)

    def mcse(self, quantity: QuantityLike) -> float:
        """The Monte Carlo standard error of a posterior mean, or of "log_evidence"."""
        if quantity == "log_evidence":
            return self.log_evidence_mcse
        return float(self._batch.mcse(quantity)[0])

    def summary(
        self,
        quantities: Quantities = (),
        *,
        at: Times = (),
        level: float = 0.95,
        method: IntervalLike = SHORTEST,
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
        method : str or IntervalMethod, default "hpd"
            The kind of interval.

        Returns
        -------
        Table
        """
        return summary_table(self._posteriors, self._rows(quantities, at), level, method)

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
        if isinstance(losses, str | Loss):
            losses = [losses]
        checked_losses = [Loss.of(loss) for loss in losses]
        return estimates_table(self._posteriors, self._rows(quantities, at), checked_losses)

    def to_arviz(self) -> xarray.Dataset:
        """An `xarray.Dataset` of (chain, draw) arrays. Weighted draws are resampled to equal."""
        try:
            import xarray
        except ImportError:
            raise LifetestError("to_arviz needs xarray: pip install xarray.") from None
        draws = self.draws
        weights = self.weights
        if self._posteriors.shares is not None:
            index = resample(weights.reshape(1, -1), weights.size)[0]
            # Resampling leaves the copies of a draw together, which would look like a stuck chain.
            index = np.random.default_rng(0).permutation(index).reshape(weights.shape)
            draws = {name: values.take(index) for name, values in draws.items()}
        chains, length = weights.shape
        free = {name: (("chain", "draw"), draws[name]) for name in self.ess}
        return xarray.Dataset(free, {"chain": np.arange(chains), "draw": np.arange(length)})

    def to_dict(self) -> dict[str, Any]:
        """The whole result, draws included, as strict JSON values that `lifetest.load` reads."""
        return stored_posterior(self._posteriors, self.problems, self.summary())

    def __repr__(self) -> str:
        return f"<Posterior of {self.family.name} by {self.sampler}: {self.status}>"

    @property
    def _first_sample(self) -> Sample:
        return self.sample

    @property
    def _uncertainty(self) -> Uncertainty:
        return self._posteriors

    def _joinable(self) -> Joinable:
        return Paired((self._posteriors,))

    def _rows(self, quantities: Quantities, at: Times) -> list[Quantity]:
        """The rows of a table. A fixed parameter has no posterior, so it gets none."""
        rows = rows_for(self, quantities, at)
        return [quantity for quantity in rows if quantity.parameter not in self.fixed]


def posteriors_of(result: Posterior) -> Posteriors:
    """The internal object behind a posterior: a batch of one sample."""
    return result._posteriors
