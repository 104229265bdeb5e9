"""The fit of one family to one sample."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.method import Method, MethodLike
from lifetest.core.families.distribution import Distribution, FamilyLike, members
from lifetest.core.families.traits import conditions_of
from lifetest.core.models.cautions import cautions_on
from lifetest.core.quantities.quantity import QuantityLike
from lifetest.core.records.sample import Sample, as_sample
from lifetest.core.specs.settings import Seed, as_probability
from lifetest.core.tables.table import Table
from lifetest.core.theory import as_interval_method
from lifetest.errors import NoEstimateError, NoMaximumWarning, one_of, warn
from lifetest.inference.fitting.batch import FitBatch, fit_many, fits_in
from lifetest.inference.fitting.fits import PRESSED_ON, Fits, stored_solution
from lifetest.inference.fitting.intervals.unfailed import is_unfailed
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.fitting.summary import fallback_note, fit_table
from lifetest.inference.fitting.verdict import runaway_parameters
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

    _batch: FitBatch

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
        return [self.message] * bool(self.message) + cautions_of(self)

    @property
    def runaway(self) -> dict[str, float]:
        """The parameters that run away, each with the value that it tends to."""
        return runaway_parameters(self._fits.problem, self._fits.solution)

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return {name: float(array[0]) for name, array in self._batch.params.items()}

    @property
    def se(self) -> dict[str, float]:
        """The standard errors of the estimates, by name."""
        return {name: float(array[0]) for name, array in self._batch.se.items()}

    @property
    def cov(self) -> Array:
        """The covariance matrix of the estimates, in the order of `params`."""
        return self._batch.cov[0].copy()

    @property
    def information(self) -> Array:
        """The observed information of the parameters that have a standard error, in order."""
        require_estimate(self)
        if not theory_of(self.estimator).has_information:
            raise NoEstimateError(f"{self.estimator} has no information matrix. Use cov.")
        se = np.array(list(self.se.values()))
        root = self._fits.estimates.root[0, se > 0, : np.count_nonzero(se > 0)]
        inverse = np.linalg.inv(root / se[se > 0, None]) / se[se > 0]
        return inverse.T @ inverse

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate or, with no maximum, the supremum approached."""
        return float(self._batch.loglik[0])

    @property
    def objective(self) -> float:
        """The estimator's own objective at the estimate, such as the log product of spacings."""
        return math.nan if self.status == "failed" else float(self._fits.solution.objective[0])

    @property
    def r_squared(self) -> float:
        """For rank regression, the squared correlation of the points on probability paper."""
        if (found := self._fits.r_squared) is None:
            raise NoEstimateError(
                "r² belongs to a line through the points. Fit by rank_regression."
            )
        return found

    @property
    def criteria(self) -> dict[str, float]:
        """The information criteria "aic", "bic", "aicc" and "hqic"."""
        return {name: float(array[0]) for name, array in self._batch.criteria.items()}

    @property
    def distribution(self) -> Distribution:
        """The fitted member. Where the likelihood levels off, it stands in for the limit."""
        if self.status not in ESTIMATED:
            member = limiting_member(self)
            warn(
                f"{self.message} This distribution only stands in for that limit; its parameters "
                "are not estimates.",
                NoMaximumWarning,
            )
            return member
        return limiting_member(self) if self.message else self.family(**self.params)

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
        wanted = quantity_for(self, quantity)
        value = self.limit(wanted)
        if math.isnan(value) and isinstance(self.estimator, Method):
            raise NoEstimateError(f"{self.estimator} gives no estimate of {wanted}. {self.message}")
        if self.status not in ESTIMATED:
            if not wanted.low < value < wanted.high or self.sample.failures == 0:
                raise NoEstimateError(f"There is no estimate of {wanted}. {self.message}")
            warn(f"{self.message} This is the limit of {wanted}.", NoMaximumWarning)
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
        require_estimate(self)
        self._require_sandwich()
        return float(self._batch.standard_error(quantity)[0])

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: str = "transformed"
    ) -> tuple[float, float]:
        """Find a two-sided confidence interval.

        Parameters
        ----------
        quantity : str, Quantity or callable
            A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
            distribution.
        level : float, default 0.95
            The level of the intervals.
        method : str, default "transformed"
            "corrected" is the most accurate, and is the one to use with under 30 failures. The
            others are "transformed" (or "fisher"), "wald", "profile", "exact" and "chi_square".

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
            If the correction does not apply, and other limits stand in.

        Examples
        --------
        >>> fit = lt.fit(lt.dataset("aircon"), "weibull")
        >>> [round(limit, 1) for limit in fit.interval("B10", method="corrected")]
        [1.1, 8.6]
        """
        low, high = self._limits(quantity, (1 - as_probability("level", level)) / 2, method, SIDES)
        return low, high

    def bound(
        self, quantity: QuantityLike, side: str, level: float = 0.95, method: str = "corrected"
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
        method : str, default "corrected"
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
        return self._limits(quantity, tail, method, [one_of("side", side, SIDES)])[0]

    def bounds(
        self,
        quantities: Quantities = (),
        side: str = "lower",
        *,
        at: Times = (),
        level: float = 0.95,
        method: str = "corrected",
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
        method : str, default "corrected"
            As for `interval`.

        Returns
        -------
        Table
        """
        wanted = rows_for(self, quantities, at)
        return fit_table(self._fits, wanted, level, method, [one_of("side", side, SIDES)])

    def summary(
        self,
        quantities: Quantities = (),
        *,
        at: Times = (),
        level: float = 0.95,
        method: str = "transformed",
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
        method : str, default "transformed"
            As for `interval`.

        Returns
        -------
        Table

        Examples
        --------
        >>> lt.fit(lt.dataset("aircon"), "weibull").summary("B10", at=50)["quantity"]
        ['shape', 'scale', 'survival(50)', 'hazard(50)', 'B10']
        """
        wanted = rows_for(self, quantities, at)
        return fit_table(self._fits, wanted, level, method, SIDES)

    def to_dict(self) -> dict[str, Any]:
        """The whole result as strict JSON values, which `lifetest.load` reads back."""
        return document(
            "fit",
            status=self.status,
            message=self.message,
            **stored_family(self.family)
            | stored_solution(self._fits.solution)
            | self._fits.stored(),
            method=self.estimator.spec,
            params=self.params,
            se=self.se,
            loglik=self.loglik,
            criteria=self.criteria,
            cov=self.cov,
            fixed=self.fixed,
            **({} if self._fits.r_squared is None else {"r_squared": self._fits.r_squared}),
            sample=self.sample.to_dict(),
        )

    def __repr__(self) -> str:
        found = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"<Fit of {self.family.name}: {found if self.status in ESTIMATED else self.status}>"

    _first_sample, _uncertainty = sample, _fits

    def _joinable(self) -> Joinable:
        self._fits.draws("probability")
        return self._fits.estimates

    def _require_sandwich(self) -> None:
        if not theory_of(self.estimator).has_information and not self._fits.solution.is_interior[0]:
            raise NoEstimateError(PRESSED_ON)

    def _limits(
        self, quantity: QuantityLike, tail: float, method: str, sides: Sequence[str]
    ) -> list[float]:
        fits, wanted = self._fits, quantity_for(self, quantity)
        method = as_interval_method(method)
        is_classical = method == "corrected" and is_unfailed(fits.problem)[0]
        is_classical |= method == "chi_square"
        if method in ("transformed", "wald", "exact") or (
            not theory_of(self.estimator).has_information and not is_classical
        ):
            require_estimate(self)
            self._require_sandwich()
        elif not is_classical:
            limiting_member(self)
        found = fits.limits(wanted, tail, method, sides)
        if np.isnan(found.values).any():
            raise NoEstimateError(fits.why_no_limits(wanted, abs(1 - 2 * tail)))
        if method == "corrected" and not (
            found.corrected.all() or fits.is_integrated(wanted, method)[0]
        ):
            warn(fallback_note(fits, [wanted]))
        return found.values[:, 0].tolist()


def fits_of(fit: Fit) -> Fits:
    return fit._fits


def require_estimate(fit: Fit) -> None:
    if fit.status not in ESTIMATED:
        raise NoEstimateError(f"There is no estimate. {fit.message}")


def limiting_member(fit: Fit) -> Distribution:
    """The fitted member, or one so far along a levelling ridge that it equals the limit."""
    return members(fit.family, fit._fits.draws()[0][0])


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
    result = Fit(fit_many([as_sample(data)], distribution, method, fixed=fixed, seed=seed))
    if result.status not in ESTIMATED:
        warn(result.message, NoMaximumWarning)
    for caution in cautions_of(result):
        warn(caution)
    return result


def cautions_of(fit: Fit) -> list[str]:
    if not conditions_of(fit.family):
        return []
    values = fit._fits.solution.values[0]
    is_fitted = fit.status in ESTIMATED and not np.isnan(values).any()
    return cautions_on(fit.family, fit.sample, members(fit.family, values) if is_fitted else None)


def free_count(fit: Fit) -> int:
    """How many parameters were estimated."""
    return len(fit.params) - len(fit.fixed)
