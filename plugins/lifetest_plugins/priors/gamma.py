"""Priors of the form x^(shape − 1) exp(−rate · x)."""

import math
from typing import Any

import attrs
import numpy as np
from scipy.special import gammaln

import lifetest as lt
from lifetest_plugins.priors import POSITIVE


class GammaForm(lt.Prior):
    """A prior that is a gamma density, or a limit of one. A subclass gives `gamma_form`."""

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def gamma_form(self) -> tuple[Any, Any]:
        raise NotImplementedError

    def logpdf(self, x: lt.Array) -> lt.Array:
        shape, rate = self.gamma_form
        return (shape - 1) * np.log(x) - rate * x + _log_constant(shape, rate)


def _log_constant(shape: lt.Array | float, rate: lt.Array | float) -> lt.Array | float:
    """log(rate^shape / Γ(shape)), or 0 for an improper prior, which has no such constant."""
    if isinstance(shape, float) and isinstance(rate, float):
        if shape == 0 or rate == 0:
            return 0.0
        return shape * math.log(rate) - math.lgamma(shape)
    return np.nan_to_num(shape * np.log(rate) - gammaln(shape), neginf=0.0)


@attrs.frozen
class Gamma(GammaForm):
    """p(x) ∝ x^(shape − 1) · exp(−rate · x) (Gelman et al., 2013).

    Give shape and rate, or mean and variance. gamma(0, 0) is the reciprocal prior.
    """

    name = "gamma"
    example = "shape=2, rate=3"
    shape: Any = lt.hyperparameter(None, low=0)
    rate: Any = lt.hyperparameter(None, low=0)
    mean: Any = lt.hyperparameter(None, low=POSITIVE)
    variance: Any = lt.hyperparameter(None, low=POSITIVE)

    def __attrs_post_init__(self) -> None:
        stated = {name for name, value in attrs.asdict(self).items() if value is not None}
        if stated not in ({"shape", "rate"}, {"mean", "variance"}):
            raise lt.SpecError("Give shape and rate, or else mean and variance.")

    @property
    def gamma_form(self) -> tuple[Any, Any]:
        if self.mean is None:
            return self.shape, self.rate
        shape = self.mean**2 / self.variance
        rate = self.mean / self.variance
        return shape, rate


@attrs.frozen
class Exponential(GammaForm):
    """p(x) = rate · exp(−rate · x) (Gelman et al., 2013)."""

    name = "exponential"
    rate: Any = lt.hyperparameter(low=POSITIVE)

    @property
    def gamma_form(self) -> tuple[Any, Any]:
        return 1.0, self.rate


@attrs.frozen
class Reciprocal(GammaForm):
    """p(x) ∝ 1/x (Jeffreys, 1961). It is improper, and for some families so is the posterior."""

    name = "reciprocal"

    @property
    def gamma_form(self) -> tuple[float, float]:
        return 0.0, 0.0
