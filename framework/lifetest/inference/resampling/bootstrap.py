"""The parametric bootstrap of one fit, as users see it. `refits` does the work."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.estimator import theory_of
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.sample import Sample, notes_on
from lifetest.core.specs.settings import Seed, as_count, as_generator, as_probability
from lifetest.core.specs.words import briefly, in_words
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, NoMaximumWarning, SpecError, warn
from lifetest.inference.fitting.fit import Fit, fits_of, fitted_or_limiting_member, require_estimate
from lifetest.inference.fitting.methods.method_estimates import MethodEstimates
from lifetest.inference.fitting.stored_solutions import stored_solution
from lifetest.inference.resampling.designs import replay_scheme
from lifetest.inference.resampling.refits import (
    BOOTSTRAP_ESTIMATES,
    MAX_REPLICATIONS,
    Refits,
)
from lifetest.inference.results.choice import (
    CAREFUL,
    PERCENTILE,
    IntervalLike,
    interval_method,
    name_each_row,
)
from lifetest.inference.results.conditions import Conditional
from lifetest.inference.results.documents import document, lossless_json, percent
from lifetest.inference.results.protocol import Quantities, Times, one_sided, quantity_for, rows_for
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array

_FEWEST_FOR_SUMMARY = 39  # refits, below which there is no 95% interval to store


@attrs.frozen(eq=False, repr=False)
class Bootstrap(Conditional[float]):
    """Refits of samples simulated from a fit, under its sample's scheme and by its estimator.

    `bootstrap` makes one.

    Attributes
    ----------
    fit : Fit
        The fit that the samples were simulated from.
    """

    fit: Fit
    _refits: Refits

    @property
    def family(self) -> type[Distribution]:
        """The family, as a class."""
        return self.fit.family

    @property
    def sample(self) -> Sample:
        """The data."""
        return self.fit.sample

    @property
    def problems(self) -> list[str]:
        """How many refits had no estimate, if any."""
        return _notes_on_bad_refits(self._refits)

    @property
    def replications(self) -> int:
        """The number of refits."""
        return self._refits.replications

    @property
    def status(self) -> Array:
        """Each refit's status."""
        return self._refits.status[0].copy()

    @property
    def no_maximum(self) -> int:
        """The number of refits whose likelihood had no maximum."""
        return int((self.status == "no_maximum").sum())

    @property
    def failed(self) -> int:
        """The number of refits that failed."""
        return int((self.status == "failed").sum())

    def values(self, quantity: QuantityLike) -> Array:
        """Return each refit's estimate of a quantity.

        A refit with no maximum gives its limit, which may be infinite, or else NaN.
        """
        return self._refits.values(quantity_for(self, quantity))[0]

    def estimate(self, quantity: QuantityLike, method: str = "mean") -> float:
        """Estimate a quantity from the refits in which it is finite.

        Parameters
        ----------
        quantity : str, Quantity or callable
            What to estimate.
        method : {"mean", "bias_corrected"}, default "mean"
            The mean of the refits, or twice the fit's estimate less that mean.

        Returns
        -------
        float
        """
        quantity = quantity_for(self, quantity)
        estimate = self._refits.answer(quantity, method)
        left_out = int((~np.isfinite(self.values(quantity))).sum())
        if left_out:
            warn(
                f"The bootstrap mean of {quantity} leaves out {left_out} of {self.replications} "
                "refits, where it is infinite or undefined. Prefer a percentile interval.",
                NoMaximumWarning,
            )
        return estimate

    def standard_error(self, quantity: QuantityLike) -> float:
        """Return the standard deviation of the finite refitted values."""
        return float(self._refits.standard_error(quantity_for(self, quantity))[0])

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: IntervalLike = PERCENTILE
    ) -> tuple[float, float]:
        """Find a bootstrap interval.

        No refit of an irregular threshold falls below the estimate, so that parameter gets the
        fit's own interval.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        level : float, default 0.95
            The level of the intervals.
        method : str or IntervalMethod, default "percentile"
            Such as "percentile" or "t" (Efron, 1981), or the bias-corrected and accelerated "bca"
            (Efron, 1987). With few failures, prefer the last two.

        Returns
        -------
        tuple of float
            The lower and the upper limit.
        """
        return self._limits(quantity, as_probability("level", level), method)

    def bound(
        self,
        quantity: QuantityLike,
        side: str,
        level: float = 0.95,
        method: IntervalLike = PERCENTILE,
    ) -> float:
        """Find a one-sided limit.

        Parameters
        ----------
        quantity : str, Quantity or callable
            What to bound.
        side : {"lower", "upper"}
            Which limit.
        level : float, default 0.95
            The confidence that the quantity lies on the inner side of it.
        method : str or IntervalMethod, default "percentile"
            As for `interval`.

        Returns
        -------
        float
        """
        limits = partial(self._limits, quantity, method=method, for_bound=True)
        return one_sided(limits, side, level)

    def summary(
        self,
        quantities: Quantities = (),
        *,
        at: Times = (),
        level: float = 0.95,
        method: IntervalLike = PERCENTILE,
    ) -> Table:
        """Tabulate the estimates with their bootstrap means, errors and intervals.

        Parameters
        ----------
        quantities : str, Quantity, callable or a list of them, optional
            Further rows, such as ``["B10", "mean"]``.
        at : float or iterable of float, optional
            Times at which to add S(t) and h(t).
        level : float, default 0.95
            The level of the intervals.
        method : str or IntervalMethod, default "percentile"
            The kind of interval.

        Returns
        -------
        Table
        """
        listed = rows_for(self, quantities, at)
        rows = [self._row(quantity, level, method) for quantity in listed]
        name = name_each_row(rows, [self._refits.choice(each, method).name for each in listed])
        scheme = briefly(replay_scheme_of_fit(self.fit))
        notes = [
            f"{percent(level)} {name} intervals from {self.replications} refits under {scheme}.",
            *self.problems,
            *notes_on(self.sample),
        ]
        if self._refits.original.solution.irregular.any():
            notes.insert(1, "They are widened for the uncertainty of an end of the support.")
        title = f"Bootstrap of {in_words(self.family)} fitted by {in_words(self.fit.estimator)}"
        return Table(rows, title, notes)

    def to_dict(self) -> dict[str, Any]:
        """Return the whole result as strict JSON values, which `lifetest.load` reads back."""
        return document(
            "bootstrap",
            replications=self.replications,
            no_maximum=self.no_maximum,
            failed=self.failed,
            summary=self.summary().rows if self.replications >= _FEWEST_FOR_SUMMARY else [],
            interval_method=str(PERCENTILE),
            sample=self.fit.sample.to_dict(),
            fit=self.fit.to_dict(),
            **stored_solution(self._refits.replicas.solution),
            scores=lossless_json(self._refits.scores),
            **_stored_answers(self._refits),
        )

    def __repr__(self) -> str:
        return f"<Bootstrap of {self.fit.family.name}: {self.replications} refits>"

    _first_sample = sample

    def _joinable(self) -> Joinable:
        return self._refits

    def _row(self, quantity: Quantity, level: float, method: IntervalLike) -> dict[str, object]:
        low, high = self.interval(quantity, level, method)
        return {
            "quantity": quantity.name,
            "estimate": self.fit.estimate(quantity),
            **{name: self._refits.estimate(quantity, name)[0] for name in BOOTSTRAP_ESTIMATES},
            "se": self.standard_error(quantity),
            "lower": low,
            "upper": high,
        }

    def _limits(
        self, quantity: QuantityLike, level: float, method: IntervalLike, for_bound: bool = False
    ) -> tuple[float, float]:
        quantity = quantity_for(self, quantity)
        chosen = interval_method(method, "bootstrap")
        self._refits.require_limits(quantity, level)
        (low,), (high,) = self._refits.interval(quantity, level, chosen, for_bound=for_bound)
        if np.isnan(low) or np.isnan(high):
            raise NoEstimateError(
                f"Too few refits gave a value of {quantity} for a {chosen} interval."
            )
        if self._refits.original.is_threshold(quantity):
            self._refits.choice(quantity, method).warn()
        if chosen.may_fall_short and _is_too_short(self, quantity, (1 - level) / 2, low, high):
            warn(
                f"The bootstrap's {chosen} interval of {quantity} is too short on one side: it "
                "leaves out values that the likelihood allows, as often with late entry or few "
                "failures. Use the fit's interval with method='corrected' (--interval corrected)."
            )
        return float(low), float(high)


def _is_too_short(
    result: Bootstrap, quantity: Quantity, tail: float, low: float, high: float
) -> bool:
    """Say whether a limit misses over twice as often as it should, beyond Monte Carlo error.

    The judge is the fit's corrected interval, where it has one, at that greater chance of missing.
    """
    fits = fits_of(result.fit)
    monte_carlo_error = (tail / result.replications) ** 0.5
    tolerated_tail = 2 * tail + 2 * monte_carlo_error
    if fits.choice(quantity, CAREFUL).first.caveat or tolerated_tail >= 0.5:
        return False
    limits = fits.limits(quantity, tolerated_tail, CAREFUL)
    (inner_low,), (inner_high,) = np.where(limits.is_rough, np.nan, limits.values)
    is_constant = inner_low == inner_high
    return bool(low > inner_low or high < inner_high) and not is_constant


def _stored_answers(refits: Refits) -> dict[str, object]:
    """Return what must be stored of an author's method, since its code is not."""
    if not isinstance(refits.replicas, MethodEstimates):
        return {}
    estimates_only = attrs.evolve(refits.replicas.answers_for([]), limits={}, draws={})
    return {
        "answers": estimates_only.stored(),
        "root": lossless_json(refits.original.solution.root),
    }


def _notes_on_bad_refits(refits: Refits) -> list[str]:
    no_maximum = (refits.status == "no_maximum").sum()
    failed = (refits.status == "failed").sum()
    if not (no_maximum or failed):
        return []
    if isinstance(refits.replicas, MethodEstimates):
        traceback = refits.replicas.answers_for([]).traceback
        cause = f"The first raised:\n{traceback}" if traceback else "They gave NaN."
        return [f"Of {refits.replications} refits, {failed} failed and are left out. {cause}"]
    return [
        f"Of {refits.replications} refits, {no_maximum} had no maximum and {failed} failed. Where "
        "the likelihood levels off, percentile and BCa intervals use the limit, and means use it "
        "if it is finite. The other such refits are left out, and all are left out of t intervals."
    ]


def replay_scheme_of_fit(fit: Fit) -> Scheme:
    """Return the scheme under which a fit's sample is simulated again."""
    # Only a regular likelihood fit is as good from counts in narrow intervals as from times.
    counts_suffice = theory_of(fit.estimator).is_likelihood and fits_of(fit).problem.is_regular
    return replay_scheme(fit.sample, fit.family, needs_times=not counts_suffice)


def bootstrap(
    fit: Fit,
    replications: int = 2000,
    seed: Seed = None,
    *,
    progress: Callable[[float], None] | None = None,
) -> Bootstrap:
    """Simulate the test again from a fit, and refit each simulated sample.

    This is the parametric bootstrap (Efron, 1979). The sample's own scheme is replayed. If it has
    none, one is assumed, and the summary says which.

    Parameters
    ----------
    fit : Fit
        The refits use its own estimator.
    replications : int, default 2000
        The number of refits.
    seed : int or numpy.random.Generator, optional
        Makes the random numbers repeatable.
    progress : callable, optional
        It is called now and then with the share of the work that is done.

    Returns
    -------
    Bootstrap

    Raises
    ------
    NoEstimateError
        If the fit has no estimate.

    Warns
    -----
    NoMaximumWarning
        If some refits have no maximum.

    Examples
    --------
    >>> fit = lt.fit(lt.dataset("aircon"), "weibull")
    >>> low, high = lt.bootstrap(fit, 500, seed=1).interval("shape", method="bca")
    >>> low < fit.params["shape"] < high
    True
    """
    if not isinstance(fit, Fit):
        raise SpecError(f"bootstrap needs the result of lt.fit, not {type(fit).__name__}.")
    require_estimate(fit)
    fitted_or_limiting_member(
        fit
    )  # a method may have estimates and yet no distribution to simulate
    replications = as_count("replications", replications, 2, MAX_REPLICATIONS)
    rng = as_generator(seed)
    refits = Refits.of(fits_of(fit), replay_scheme_of_fit(fit), replications, rng, progress)
    for note in _notes_on_bad_refits(refits):
        warn(note, NoMaximumWarning)
    return Bootstrap(fit, refits)
