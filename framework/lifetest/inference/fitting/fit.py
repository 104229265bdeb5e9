"""The fit of one family to one sample: `fit`, and the `Fit` that it returns.

`Fit` wraps a `FitBatch` of one sample, which wraps the internal `Fits`. So a fit goes this way:

1. `fit` hands its sample to `fit_many` (batch.py), which gathers the samples, the family, the
   estimator and the fixed parameters in a `Problem` (problem.py).
2. `fits_for` (methods/method_fits.py) calls an author's own method, if that is what was given.
   Otherwise `Fits.of` has `solve` (solve.py) maximise the estimator's objective. The `Solution`
   has the estimates, a root of their covariance, and how the search ended.
3. `Fits` (fits.py) keeps the problem with its solution, and works out the rest when it is asked:
   estimates and standard errors (estimates.py), and confidence limits (limits.py).
4. `FitBatch` checks a user's arguments, and gives arrays with a row for each sample.
5. `Fit` gives the one row as floats. Where a batch would hold NaN, it says why.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator
from lifetest.contracts.method import Method, MethodLike
from lifetest.core.families.distribution import Distribution, FamilyLike, members
from lifetest.core.families.traits import conditions_of
from lifetest.core.models.cautions import cautions_on_conditions
from lifetest.core.quantities.quantity import QuantityLike
from lifetest.core.records.sample import Sample, as_sample
from lifetest.core.specs.settings import Seed, as_probability
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, NoMaximumWarning, SpecError, one_of, warn
from lifetest.inference.fitting.batch import FitBatch, fit_many, fits_in
from lifetest.inference.fitting.fits import NO_SANDWICH, Fits
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.fitting.stored_solutions import stored_solution
from lifetest.inference.fitting.summary import fit_table, remarks_on
from lifetest.inference.fitting.verdict import runaway_parameters
from lifetest.inference.results.choice import CAREFUL, QUICK, IntervalLike, interval_method
from lifetest.inference.results.conditions import Conditional
from lifetest.inference.results.documents import document
from lifetest.inference.results.protocol import SIDES, Quantities, Times, quantity_for, rows_for
from lifetest.inference.results.stored_families import stored_family
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array


@attrs.frozen(eq=False, repr=False)
class Fit(Conditional[float]):
    """The estimates of one family from one sample, with their errors.

    `fit` makes one. If its `status` is "no_maximum" or "failed", the estimates are NaN, and
    `message` says why.
    """

    _batch: FitBatch  # of one sample

    @property
    def _fits(self) -> Fits:
        return fits_in(self._batch)

    @property
    def sample(self) -> Sample:
        """The data."""
        return self._batch.samples[0]

    @property
    def family(self) -> type[Distribution]:
        """The family, as a class."""
        return self._batch.family

    @property
    def estimator(self) -> Estimator | Method:
        """The estimator or the method that gave the estimates."""
        return self._fits.problem.estimator

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return dict(self._fits.problem.fixed)

    @property
    def status(self) -> str:
        """One of "converged", "local_maximum", "no_maximum" and "failed"."""
        return str(self._batch.status[0])

    @property
    def message(self) -> str:
        """Why there is no estimate, or only a local one; otherwise empty."""
        return self._fits.message

    @property
    def problems(self) -> list[str]:
        """The message, if there is one, and any signs that a condition is not what it seems."""
        message = self.message
        cautions = cautions_of(self)
        return [message, *cautions] if message else cautions

    @property
    def runaway(self) -> dict[str, float]:
        """The parameters that run away, each with the value that it tends to."""
        return runaway_parameters(self._fits.problem, self._fits.solution)

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return _first_row(self._batch.params)

    @property
    def se(self) -> dict[str, float]:
        """The standard errors of the estimates, by name."""
        return _first_row(self._batch.se)

    @property
    def cov(self) -> Array:
        """The covariance matrix of the estimates, in the order of `params`."""
        return self._batch.cov[0].copy()

    @property
    def information(self) -> Array:
        """The observed information of the parameters that have a standard error, in order."""
        require_estimate(self)
        if not self._fits.problem.theory.has_information:
            raise NoEstimateError(f"{self.estimator} has no information matrix. Use cov.")
        se = np.array(list(self.se.values()))
        has_error = se > 0
        se = se[has_error]
        root = self._fits.estimates.root[0, has_error, : len(se)]
        # Invert in units of the errors, since the parameters may differ greatly in size.
        inverse_root = np.linalg.inv(root / se[:, None]) / se
        return inverse_root.T @ inverse_root

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate or, with no maximum, the supremum approached."""
        return float(self._batch.loglik[0])

    @property
    def objective(self) -> float:
        """The estimator's own objective at the estimate, such as the log product of spacings."""
        if self.status == "failed":
            return math.nan
        return float(self._fits.solution.objective[0])

    @property
    def r_squared(self) -> float:
        """For rank regression, the squared correlation of the points on probability paper."""
        r_squared = self._fits.r_squared
        if r_squared is None:
            raise NoEstimateError(
                "r² belongs to a line through the points. Fit by rank_regression."
            )
        return r_squared

    @property
    def criteria(self) -> dict[str, float]:
        """The information criteria "aic", "bic", "aicc" and "hqic"."""
        return _first_row(self._batch.criteria)

    @property
    def distribution(self) -> Distribution:
        """The fitted member. Where the likelihood levels off, it stands in for the limit."""
        if self.status not in ESTIMATED:
            member = fitted_or_limiting_member(self)
            warn(
                f"{self.message} This distribution only stands in for that limit; its parameters "
                "are not estimates.",
                NoMaximumWarning,
            )
            return member
        if self.message:
            # As at a local maximum. If a method gave no distribution, this raises and says so.
            return fitted_or_limiting_member(self)
        return self.family(**self.params)

    def estimate(self, quantity: QuantityLike) -> float:
        """Estimate a quantity.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.

        Returns
        -------
        float
            With no maximum, it is the value that the quantity tends to, if that lies inside its
            range.

        Raises
        ------
        NoEstimateError
            If there is no such value.

        Warns
        -----
        NoMaximumWarning
            If the value is only a limit.
        """
        quantity = quantity_for(self, quantity)
        value = self.limit(quantity)
        if math.isnan(value) and isinstance(self.estimator, Method):
            raise NoEstimateError(
                f"{self.estimator} gives no estimate of {quantity}. {self.message}"
            )
        if self.status not in ESTIMATED:
            # With no failures the limit depends on the path taken, so it is no estimate.
            if not quantity.low < value < quantity.high or self.sample.failures == 0:
                raise NoEstimateError(f"There is no estimate of {quantity}. {self.message}")
            warn(f"{self.message} This is the limit of {quantity}.", NoMaximumWarning)
        return value

    def limit(self, quantity: QuantityLike) -> float:
        """The estimate or, where the likelihood levels off, the value the quantity tends to."""
        return float(self._batch.limit(quantity)[0])

    def standard_error(self, quantity: QuantityLike) -> float:
        """Find a quantity's standard error, by the delta method.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.

        Returns
        -------
        float

        Raises
        ------
        NoEstimateError
            If there is no estimate.
        """
        _require_standard_errors(self)
        return float(self._batch.standard_error(quantity)[0])

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: IntervalLike = QUICK
    ) -> tuple[float, float]:
        """Find a two-sided confidence interval.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        level : float, default 0.95
            The level of the intervals.
        method : str or IntervalMethod, default "transformed"
            "corrected" is the most accurate, and is the one to use with under 30 failures. The
            others include "wald", "profile", "exact" and "integrated". If none is named, a fit
            that "transformed" does not suit gets one that does.

        Returns
        -------
        tuple of float
            The lower and the upper limit.

        Raises
        ------
        NoEstimateError
            If that interval does not exist. Profile and corrected ones can exist without a maximum.

        Warns
        -----
        LifetestWarning
            If the method that was named is poor here, or if other limits stand in.

        Examples
        --------
        >>> fit = lt.fit(lt.dataset("aircon"), "weibull")
        >>> [round(limit, 1) for limit in fit.interval("B10", method="corrected")]
        [1.1, 8.6]
        """
        tail = (1 - as_probability("level", level)) / 2
        low, high = _checked_limits(self, quantity, tail, method, SIDES)
        return low, high

    def bound(
        self, quantity: QuantityLike, side: str, level: float = 0.95, method: IntervalLike = CAREFUL
    ) -> float:
        """Find a one-sided confidence limit.

        With no failures and one free parameter, this is the classical limit (Weibayes).

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        side : {"lower", "upper"}
            Which limit.
        level : float, default 0.95
            The level of the intervals.
        method : str or IntervalMethod, default "corrected"
            As for `interval`.

        Returns
        -------
        float

        Raises
        ------
        NoEstimateError
            If that limit does not exist.

        Examples
        --------
        >>> fit = lt.fit(lt.dataset("aircon"), "weibull")
        >>> round(fit.bound("reliability(10)", "lower", level=0.9), 3)
        0.698
        """
        tail = 1 - as_probability("level", level)
        side = one_of("side", side, SIDES)
        return _checked_limits(self, quantity, tail, method, [side])[0]

    def bounds(
        self,
        quantities: Quantities = (),
        side: str = "lower",
        *,
        at: Times = (),
        level: float = 0.95,
        method: IntervalLike = CAREFUL,
    ) -> Table:
        """Tabulate as `summary` does, with a one-sided limit in place of each interval.

        Parameters
        ----------
        quantities : str, Quantity, callable or a list of them, optional
            Further rows, such as ``["B10", "mean"]``.
        side : {"lower", "upper"}, default "lower"
            Which limit.
        at : float or iterable of float, optional
            Times at which to add S(t) and h(t).
        level : float, default 0.95
            The level of the intervals.
        method : str or IntervalMethod, default "corrected"
            As for `interval`.

        Returns
        -------
        Table
        """
        rows = rows_for(self, quantities, at)
        side = one_of("side", side, SIDES)
        return fit_table(self._fits, rows, level, method, [side])

    def summary(
        self,
        quantities: Quantities = (),
        *,
        at: Times = (),
        level: float = 0.95,
        method: IntervalLike = QUICK,
    ) -> Table:
        """Tabulate the parameters and other quantities, with their errors and intervals.

        Parameters
        ----------
        quantities : str, Quantity, callable or a list of them, optional
            Further rows, such as ``["B10", "mean"]``.
        at : float or iterable of float, optional
            Times at which to add S(t) and h(t).
        level : float, default 0.95
            The level of the intervals.
        method : str or IntervalMethod, default "transformed"
            As for `interval`.

        Returns
        -------
        Table

        Examples
        --------
        >>> lt.fit(lt.dataset("aircon"), "weibull").summary("B10", at=50)["quantity"]
        ['shape', 'scale', 'survival(50)', 'hazard(50)', 'B10']
        """
        rows = rows_for(self, quantities, at)
        return fit_table(self._fits, rows, level, method, SIDES)

    def to_dict(self) -> dict[str, Any]:
        """The whole result as strict JSON values, which `lifetest.load` reads back."""
        fits = self._fits
        # Each of these may name a format. A later one overrides an earlier one, and is no older.
        state = stored_family(self.family) | stored_solution(fits.solution) | fits.stored()
        r_squared = fits.r_squared
        line = {} if r_squared is None else {"r_squared": r_squared}
        return document(
            "fit",
            status=self.status,
            message=self.message,
            **state,
            method=self.estimator.spec,
            params=self.params,
            se=self.se,
            loglik=self.loglik,
            criteria=self.criteria,
            cov=self.cov,
            fixed=self.fixed,
            **line,
            sample=self.sample.to_dict(),
        )

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        outcome = estimates if self.status in ESTIMATED else self.status
        return f"<Fit of {self.family.name}: {outcome}>"

    # What the rest of the framework asks of any result; see results/protocol.py.

    @property
    def _first_sample(self) -> Sample:
        return self.sample

    @property
    def _uncertainty(self) -> Fits:
        return self._fits

    def _joinable(self) -> Joinable:
        self._fits.draws("probability")  # raises if there is no member, and warns of a limit
        return self._fits.estimates


def fit(
    data: Sample | Iterable[float],
    distribution: FamilyLike,
    method: MethodLike = "mle",
    *,
    fixed: Mapping[str, float] | None = None,
    seed: Seed = None,
) -> Fit:
    """Fit a distribution to the record of a life test.

    No starting values are needed. lifetest searches for the highest peak, and then checks that it
    is one. If the estimate does not exist, the result's `status` and `message` say so, and its
    parameters are NaN.

    Parameters
    ----------
    data : Sample or array_like
        The record of the test. Bare times are a complete sample.
    distribution : str or Distribution
        The family, such as "weibull" or "accelerated(weibull, volts=power)". `lifetest plugins`
        lists the families and the models.
    method : str, Estimator, Method or callable, default "mle"
        "mle", "mps", "rank_regression" or another estimator, or a function of your own (see
        `Method`).
    fixed : mapping, optional
        Parameters to hold at given values, such as ``{"shape": 2}``.
    seed : int or numpy.random.Generator, optional
        Only a method that draws random numbers uses it.

    Returns
    -------
    Fit
        It has `params`, `se`, `estimate`, `interval`, `bound` and `summary`.

    Raises
    ------
    DataError
        If the data are not a valid record, or lack a condition that the model needs.
    SpecError
        If a name is unknown, or the method cannot use this kind of record.

    Warns
    -----
    NoMaximumWarning
        If there is no estimate.
    LifetestWarning
        If a condition looks mistaken, such as kelvin that is taken for °C.

    Examples
    --------
    >>> data = lt.Sample([112, 208, 305, 448, 900], failed=[1, 1, 1, 1, 0], removed=[0, 0, 0, 0, 6])
    >>> fit = lt.fit(data, "weibull")
    >>> round(fit.params["shape"], 2)
    0.89
    >>> round(fit.bound("B10", "lower", level=0.9))
    14
    """
    batch = fit_many([as_sample(data)], distribution, method, fixed=fixed, seed=seed)
    result = Fit(batch)
    if result.status not in ESTIMATED:
        warn(result.message, NoMaximumWarning)
    for caution in cautions_of(result):
        warn(caution)
    return result


def fits_of(fit: Fit) -> Fits:
    """The internal object behind a fit, for the rest of the framework."""
    return fit._fits


def require_estimate(fit: Fit) -> None:
    """Raise, with the reason, if a fit has no estimate."""
    if fit.status not in ESTIMATED:
        raise NoEstimateError(f"There is no estimate. {fit.message}")


def fitted_or_limiting_member(fit: Fit) -> Distribution:
    """The fitted member, or one so far along a levelling ridge that it equals the limit.

    It raises NoEstimateError if there is neither.
    """
    values, _ = fit._fits.draws()
    return members(fit.family, values[0])


def cautions_of(fit: Fit) -> list[str]:
    """Any signs that a condition is not what it seems, such as kelvin that is taken for °C."""
    if not conditions_of(fit.family):
        return []
    values = fit._fits.solution.values[0]
    is_fitted = fit.status in ESTIMATED and not np.isnan(values).any()
    member = members(fit.family, values) if is_fitted else None
    return cautions_on_conditions(fit.family, fit.sample, member)


def free_count(fit: Fit) -> int:
    """How many parameters were estimated."""
    return len(fit.params) - len(fit.fixed)


def _first_row(columns: Mapping[str, Array]) -> dict[str, float]:
    return {name: float(column[0]) for name, column in columns.items()}


def _checked_limits(
    fit: Fit, quantity: QuantityLike, tail: float, method: IntervalLike, sides: Sequence[str]
) -> list[float]:
    """A limit on each of `sides`. It raises if one is missing, and warns if one is in doubt."""
    fits = fit._fits
    quantity = quantity_for(fit, quantity)
    is_sound = fits.solution.converged[0] and fits.problem.theory.has_information
    if not is_sound and interval_method(method, "fit").needs_estimate:
        _require_standard_errors(fit)
    try:
        limits = fits.limits(quantity, tail, method, sides)
    except SpecError:
        _require_standard_errors(fit)  # without those, another method is no remedy
        raise
    if np.isnan(limits.values).any():
        limits.choice.require_first()
        if fits.problem.theory.has_information:
            fitted_or_limiting_member(fit)  # a profile can start from a ridge as well as a peak
        else:
            _require_standard_errors(fit)
        raise NoEstimateError(fits.why_no_limits(quantity, abs(1 - 2 * tail)))
    for remark in remarks_on([quantity], [limits]):
        warn(remark)
    return limits.values[:, 0].tolist()


def _require_standard_errors(fit: Fit) -> None:
    require_estimate(fit)
    fits = fit._fits
    if not fits.problem.theory.has_information and not fits.solution.is_interior[0]:
        raise NoEstimateError(NO_SANDWICH)
