"""The contract of a way to find limits: from fits, from a bootstrap or from a posterior."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import attrs
from numpy.typing import ArrayLike

from lifetest.contracts.sampler import Marginal
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.component import Component, latest_defined, per_class
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted

LowerUpper: TypeAlias = tuple[ArrayLike, ArrayLike] | Array
"""The lower limits and the upper ones, each with a number for every sample."""

FORMS = {
    "fit": ("limits", "tail_limits"),
    "bootstrap": ("bootstrap_limits",),
    "posterior": ("credible_limits",),
}
"""For each kind of result, the members of which an interval method must define one."""


class LimitCaveat(NamedTuple):
    """What an interval method says against itself. `poor` and `inapplicable` make one."""

    reason: str
    where: Array | bool
    instead: IntervalMethod | None
    applies: bool
    always_warns: bool = False


class LimitRequest(Protocol):
    """The limits that are wanted of some fits, and the framework's machinery for finding them.

    A mask has an element for each sample. Limits are an array (sides, samples), with NaN where
    there are none. Machinery that the fits cannot support raises an error that names a remedy.
    """

    @property
    def fits(self) -> Any:
        """The fits, as a `FitBatch`."""

    @property
    def quantity(self) -> Quantity:
        """What the limits are of."""

    @property
    def tail(self) -> float:
        """The chance that each limit is to miss with."""

    @property
    def sides(self) -> Sequence[str]:
        """Which limits are wanted: "lower", "upper" or both."""

    @property
    def author(self) -> str:
        """The name of the `Method` that gave the estimates; empty for an `Estimator`."""

    @property
    def has_likelihood(self) -> bool:
        """Whether the estimator maximises the log-likelihood, or something that acts like it."""

    @property
    def is_regular(self) -> bool:
        """Whether no end of a support is estimated, and no parameter has a closed end."""

    @property
    def end_of_support(self) -> str:
        """Which end of the support the quantity is, in words; empty if it is neither."""

    @property
    def has_closed_end(self) -> bool:
        """Whether the quantity is a parameter that may take an end of its range."""

    @property
    def on_boundary(self) -> Array:
        """A mask of the fits in which some parameter stops at such an end."""

    @property
    def within_model(self) -> Array:
        """A mask of the fits that estimate an end of the support of some part of a model."""

    @property
    def moved_by_ends(self) -> Array:
        """A mask of the fits in which an estimated end spoils the quantity's large-sample law."""

    @property
    def lacks_error(self) -> Array:
        """A mask of the fits that give the quantity an estimate, but no standard error."""

    @property
    def unfailed(self) -> Array:
        """A mask of the samples with no failures, if there is one free parameter."""

    @property
    def why_uncorrected(self) -> Array:
        """For each sample, a clause on why r* does not exist; empty where it does."""

    def delta(self, *, transformed: bool) -> Array:
        """The delta method's limits, on the quantity's own scale or on its log or logit."""

    def profile(self, *, corrected: bool) -> Array:
        """Where the signed root of the profile likelihood, r or r*, is a normal quantile."""

    def integrated(self, shares: Sequence[float] | None = None) -> Array:
        """The integrated likelihood's limits or, given `shares`, those quantiles of it."""

    def pivotal(self) -> Array:
        """The limits from a pivot."""

    def pivotal_members(self, count: int) -> Array:
        """The parameters (samples, count, parameters) that values of the pivots imply."""

    def chi_square(self) -> Array:
        """The χ² limits of a constant failure rate."""

    def zero_failure(self) -> Array:
        """The limits at which seeing no failure has the chance `tail`."""

    def authors(self) -> Array:
        """The limits that an author's `Method` gives itself."""


class Refitted(Protocol):
    """One quantity in the bootstraps of some fits. Every array has a row for each fit."""

    @property
    def estimate(self) -> Array:
        """The original estimates."""

    @property
    def values(self) -> Array:
        """The refitted values (fits, replications), which may be infinite or NaN."""

    @property
    def scores(self) -> Array:
        """The score of each simulated sample, in the quantity's least favourable direction."""

    @property
    def pivots(self) -> Array:
        """Each (refit − estimate) / the refit's error, on the quantity's log or logit scale."""

    def at_pivots(self, pivots: Array) -> Array:
        """The values (fits, count) of the quantity at which the estimate has these pivots."""


class IntervalMethod(Component):
    """The base class of ways to find limits.

    Give `limits` for fits, `bootstrap_limits` for bootstraps or `credible_limits` for posteriors,
    or several of them. A method applies to the kinds of result that it has a form for, unless its
    `caveats` say otherwise. A one-sided bound is one end of an interval.

    Examples
    --------
    >>> from scipy import stats
    >>> class Student(lt.IntervalMethod):
    ...     name = "student"
    ...
    ...     def limits(self, fits, quantity, level):
    ...         t = stats.t.ppf((1 + level) / 2, fits.samples.failures - 1)
    ...         margin = t * fits.standard_error(quantity)
    ...         return fits.estimate(quantity) - margin, fits.estimate(quantity) + margin
    >>> fit = lt.fit(lt.dataset("aircon"), "weibull")
    >>> [round(limit, 2) for limit in fit.interval("shape", method=Student)]
    [0.61, 1.1]
    """

    __slots__ = ()
    kind = "interval"

    Request: TypeAlias = LimitRequest
    Refits: TypeAlias = Refitted
    Caveat: TypeAlias = LimitCaveat
    Caveats: TypeAlias = Iterable[LimitCaveat]

    needs_estimate: ClassVar[bool] = True
    """Whether a fit must have an estimate. A profile, say, can start from a ridge."""
    needs_many_failures: ClassVar[bool] = False
    """Whether a table with few failures should say that its intervals are too short."""
    holds_in_each_tail: ClassVar[bool] = False
    """Whether it is meant to miss equally often on each side, even in small samples."""
    is_invariant: ClassVar[bool] = False
    """Whether the limits of the percentiles and those of the cdf are one curve."""
    is_equal_tailed: ClassVar[bool] = True
    """Whether each end of a credible interval is a one-sided bound."""
    may_fall_short: ClassVar[bool] = False
    """Whether a bootstrap should warn if the interval leaves out what the likelihood allows."""

    @property
    def wording(self) -> str:
        """What tables and legends call it, as in "95% profile intervals"."""
        return self.spec

    def limits(self, fits: Any, quantity: Quantity, level: float) -> LowerUpper:
        """Find a confidence interval from each of many fits.

        Parameters
        ----------
        fits : FitBatch
            One fit comes as a batch of one.
        quantity : Quantity
            Pass it to `fits.estimate`, `fits.standard_error` or `fits.interval`.
        level : float
            Each limit should miss with the chance (1 − level) / 2.

        Returns
        -------
        tuple of numpy.ndarray
            The lower and the upper limits, with one for each sample; NaN where there is none.
        """
        if type(self).tail_limits is IntervalMethod.tail_limits:
            raise NotImplementedError(f"{self} has no limits for fits")
        return fits.interval(quantity, level, _ByTails(self))

    def tail_limits(self, request: LimitRequest) -> Array:
        """In place of `limits`: only the `request.sides`, as an array (sides, samples)."""
        raise NotImplementedError

    def bootstrap_limits(self, refits: Refitted, level: float) -> LowerUpper:
        """Find an interval for each fit, from `refits.estimate` and `refits.values`."""
        raise NotImplementedError

    def credible_limits(self, draws: Weighted, level: float) -> LowerUpper:
        """Find an interval for each posterior, from a quantity's `draws.values` and `.weights`."""
        raise NotImplementedError

    def marginal_limits(self, marginal: Marginal, level: float) -> LowerUpper | None:
        """Those credible limits without draws, where a posterior has a closed form."""
        return None

    def confidence_quantiles(self, request: LimitRequest, shares: Sequence[float]) -> Array | None:
        """Many limits (shares, samples) at once. Otherwise a forecast interpolates among a few."""
        return None

    def implied_members(self, request: LimitRequest, count: int) -> Array | None:
        """Parameters (samples, count, parameters) for a study to predict a failure from."""
        return None

    def caveats(self, request: LimitRequest) -> Iterable[LimitCaveat]:
        """Yield `poor(...)` or `inapplicable(...)` for the fits that it does not suit."""
        return ()

    @staticmethod
    def poor(
        reason: str, where: Array | bool = True, instead: IntervalMethod | None = None
    ) -> LimitCaveat:
        """Say that the method exists but is poor, for every sample or for a mask of them.

        A user who named it gets it, and the sentence `reason`, if any, as a warning. One who named
        no method gets the one `instead`.
        """
        return LimitCaveat(reason, where, instead, applies=True)

    @staticmethod
    def inapplicable(
        reason: str,
        where: Array | bool = True,
        instead: IntervalMethod | None = None,
        *,
        always_warns: bool = False,
    ) -> LimitCaveat:
        """Say that the method does not exist, for every sample or for a mask of them.

        It is refused with the sentence `reason`, unless there is one to give `instead`. That brings
        a warning if the user named the method, or if it `always_warns`.
        """
        return LimitCaveat(reason, where, instead, applies=False, always_warns=always_warns)

    @classmethod
    def _check_declaration(cls) -> None:
        if not any(serves(cls, kind) for kind in FORMS):
            raise PluginError(
                f"{cls.__name__} is an interval method, so it must define limits(self, fits, "
                "quantity, level), or else bootstrap_limits or credible_limits."
            )


@attrs.frozen
class _ByTails(IntervalMethod):
    """A method's `tail_limits` alone, so that a subclass's `limits` may call its parent's."""

    name = "by_tails"
    method: IntervalMethod

    @property
    def spec(self) -> str:
        return self.method.spec

    def tail_limits(self, request: LimitRequest) -> Array:
        return self.method.tail_limits(request)

    def caveats(self, request: LimitRequest) -> Iterable[LimitCaveat]:
        return self.method.caveats(request)


@per_class  # every interval asks, and the answer takes a walk through the class's parents
def form_of(method: type[IntervalMethod], kind: str) -> str | None:
    """The member that gives the limits of a kind of result: the latest to be defined, if any."""
    return latest_defined(method, FORMS[kind], IntervalMethod)


def serves(method: type[IntervalMethod], kind: str) -> bool:
    """Whether a method has limits for a "fit", a "bootstrap" or a "posterior"."""
    return form_of(method, kind) is not None
