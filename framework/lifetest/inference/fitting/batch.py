"""Fits of one family to many samples: `fit_many`, and the `FitBatch` that it returns.

`FitBatch` checks a user's arguments, and leaves the work to the internal `Fits` that it wraps.
A `Fit` in turn wraps a `FitBatch` of one sample; fit.py follows one from start to end.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import attrs
import numpy as np

from lifetest.contracts.method import MethodLike, as_method
from lifetest.core.families.distribution import Distribution, FamilyLike, domains
from lifetest.core.families.space import as_fixed
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.settings import Seed, as_probability
from lifetest.errors import one_of
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.methods.method_fits import fits_for
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.results.choice import CAREFUL, QUICK, IntervalLike
from lifetest.inference.results.conditions import Conditional
from lifetest.inference.results.protocol import SIDES, Batch, quantity_for
from lifetest.numerics.arrays import Array


@attrs.frozen(eq=False, repr=False, slots=False)
class FitBatch(Batch, Conditional[Array]):
    """The fits of one family to many samples, from `fit_many`.

    Each result is an array with a row per sample, and NaN where there is no estimate.
    """

    _fits: Fits

    def __len__(self) -> int:
        return len(self.samples)

    def __repr__(self) -> str:
        statuses, counts = np.unique(self.status, return_counts=True)
        tally = (f"{count} {status}" for status, count in zip(statuses, counts, strict=True))
        return f"<FitBatch of {self.family.name}: {', '.join(tally)}>"

    def _methods_of(self, quantity: Quantity, method: IntervalLike | None) -> str:
        shares = self._fits.choice(quantity, method or QUICK).shares
        # A sample with no estimate mostly has no limits either, whatever it was to get.
        has_member = self._fits.solution.reaches_supremum | (self.samples.failures == 0)
        return " or ".join(
            dict.fromkeys(s.method.wording for s in shares if s.where[has_member].any())
        )

    @property
    def samples(self) -> SampleBatch:
        """The data, as a `SampleBatch`."""
        return self._fits.problem.samples

    @property
    def family(self) -> type[Distribution]:
        """The family, as a class."""
        return self._fits.problem.family

    @cached_property
    def status(self) -> Array:
        """For each sample, one of "converged", "local_maximum", "no_maximum" and "failed"."""
        return self._fits.solution.status

    @cached_property
    def params(self) -> dict[str, Array]:
        """The estimates by name, each as an array with one for every sample."""
        return {name: self.estimate(name) for name in domains(self.family)}

    @cached_property
    def se(self) -> dict[str, Array]:
        """The standard errors by name: 0 if fixed, and NaN for a threshold that has none."""
        return {name: self.standard_error(name) for name in domains(self.family)}

    @cached_property
    def cov(self) -> Array:
        """The inverse of the observed information, or a distance's sandwich, in parameter order."""
        lacks_error = np.isnan(np.stack(list(self.se.values()), axis=1))  # (samples, parameters)
        root = self._fits.estimates.root
        with np.errstate(over="ignore", invalid="ignore"):
            cov = root @ root.mT
        return np.where(lacks_error[:, :, None] | lacks_error[:, None, :], np.nan, cov)

    @cached_property
    def loglik(self) -> Array:
        """The log-likelihood at the estimate or, with no maximum, the supremum approached."""
        return self._fits.loglik

    @cached_property
    def criteria(self) -> dict[str, Array]:
        """AIC, BIC, AICc and HQIC, with n the number of units put on test."""
        k = self._fits.problem.space.dimension
        return information_criteria(self.loglik, k, self.samples.n)

    def estimate(self, quantity: QuantityLike) -> Array:
        """Estimate a quantity from each sample."""
        return self._fits.estimates.estimate(quantity_for(self, quantity))

    def limit(self, quantity: QuantityLike) -> Array:
        """The estimate or, where the likelihood levels off, the value that the quantity tends to.

        That is 0 or infinite for a parameter that runs away, and NaN if it does not settle.
        """
        return self._fits.estimates.limit(quantity_for(self, quantity))

    def standard_error(self, quantity: QuantityLike) -> Array:
        """Find standard errors by the delta method. An irregular threshold counts as known."""
        return self._fits.standard_error(quantity_for(self, quantity))

    def interval(
        self, quantity: QuantityLike, level: float = 0.95, method: IntervalLike = QUICK
    ) -> tuple[Array, Array]:
        """Find the lower and the upper limits for each sample, as for a single one."""
        quantity = quantity_for(self, quantity)
        level = as_probability("level", level)
        limits = self._fits.limits(quantity, (1 - level) / 2, method)
        limits.warn()
        low, high = limits.values
        return low, high

    def bound(
        self, quantity: QuantityLike, side: str, level: float = 0.95, method: IntervalLike = CAREFUL
    ) -> Array:
        """Find a one-sided limit for each sample. `side` is "lower" or "upper"."""
        quantity = quantity_for(self, quantity)
        tail = 1 - as_probability("level", level)
        side = one_of("side", side, SIDES)
        limits = self._fits.limits(quantity, tail, method, [side])
        limits.warn()
        return limits.values[0]


Fits.batch_class = FitBatch


def information_criteria(loglik: Array, k: int, n: Array) -> dict[str, Array]:
    """The criteria for k free parameters and n units; NaN where n is too small for one.

    They are those of Akaike (1974), Schwarz (1978), Hurvich and Tsai (1989), and Hannan and Quinn
    (1979).
    """
    deviance = -2 * loglik
    with np.errstate(all="ignore"):
        return {
            "aic": deviance + 2 * k,
            "bic": deviance + k * np.log(n),
            "aicc": np.where(n > k + 1, deviance + 2 * k * n / (n - k - 1), np.nan),
            "hqic": np.where(n > 2, deviance + 2 * k * np.log(np.log(n)), np.nan),
        }


def fits_in(batch: FitBatch) -> Fits:
    """The internal object behind a batch, for the rest of the framework."""
    return batch._fits


def fit_many(
    samples: Iterable[Sample | Iterable[float]],
    distribution: FamilyLike,
    method: MethodLike = "mle",
    *,
    fixed: Mapping[str, float] | None = None,
    seed: Seed = None,
) -> FitBatch:
    """Fit a family to many samples at once.

    This is far faster than a loop over `fit`. It gives no warnings: a sample with no estimate is
    marked in `status`, and holds NaN.

    Parameters
    ----------
    samples : SampleBatch or iterable of Sample
        The records of many tests.
    distribution : str or Distribution
        The family, such as "weibull" or "accelerated(weibull, volts=power)". `lifetest plugins`
        lists the families and the models.
    method : str, Estimator, Method or callable, default "mle"
        As for `fit`.
    fixed : mapping, optional
        Parameters to hold at given values, such as ``{"shape": 2}``.
    seed : int or numpy.random.Generator, optional
        Makes the random numbers repeatable.

    Returns
    -------
    FitBatch

    Raises
    ------
    SpecError
        If a name is unknown, or the method cannot use these records.

    Examples
    --------
    >>> batch = lt.scheme("type2(20, 10)").simulate_many("weibull(2, 100)", size=500, seed=1)
    >>> lt.fit_many(batch, "weibull").estimate("B10").shape
    (500,)
    """
    family = Distribution.named(distribution)
    batch = SampleBatch.of(samples)
    # A model may leave its labels, or the reference level of a condition, to the data.
    family = structure_of(family).settled(batch)
    estimator = as_method(method)
    problem = Problem(batch, family, estimator, as_fixed(family, fixed))
    return FitBatch(fits_for(problem, seed))
