"""Another distribution inside a formula, known only by its log h and H."""

import math
import sys
from collections.abc import Callable
from functools import cache, partial
from itertools import count
from typing import Any, Self

import numpy as np
from scipy import special

from lifetest.core.formulas.symbolic.algebra import call, exp
from lifetest.core.formulas.symbolic.functions import FUNCTIONS, Function, UnreadableError
from lifetest.core.formulas.symbolic.recording import has_stand_in, recorded
from lifetest.numerics.arrays import Array

_SERIAL = count()

FROM_CUMULATIVE: dict[str, Callable[[Any], Any]] = {
    "cumulative_hazard": lambda h: h,
    "logsf": np.negative,
    "sf": lambda h: np.exp(-h),
    "cdf": lambda h: -np.expm1(-h),
    "logcdf": lambda h: np.log(-np.expm1(-h)),
}
TO_CUMULATIVE: dict[str, Callable[[Any], Any]] = {
    "cumulative_hazard": lambda h: h,
    "logsf": np.negative,
    "sf": lambda s: -np.log(s),
    "cdf": lambda f: -np.log1p(-f),
}


class Borrowed:
    """`hazards` takes `size` parameters and then the time."""

    def __init__(self, hazards: Callable[..., tuple[Array, Array]], size: int) -> None:
        def log_hazard(*args: Array) -> Array:
            return np.asarray(hazards(*args)[0])

        def cumulative(*args: Array) -> Array:
            return np.asarray(hazards(*args)[1])

        for function in (log_hazard, cumulative):
            function.__name__ += str(next(_SERIAL))  # expressions tell functions apart by name
        FUNCTIONS[cumulative] = Function(
            lambda *args: exp(call(log_hazard, *args)), (0.0, math.inf), size
        )
        self._log_hazard, self._cumulative = log_hazard, cumulative

    def method(self, name: str, *args: Any) -> Any:
        cumulative = recorded(self._cumulative, *args)
        if name in FROM_CUMULATIVE:
            return FROM_CUMULATIVE[name](cumulative)
        found = recorded(self._log_hazard, *args) - (cumulative if name.endswith("pdf") else 0)
        return found if name.startswith("log") else np.exp(found)


# These are written out, which is faster and keeps the digits of an argument that is near 1.
_SCIPY_CDFS: dict[str, Callable[..., Any]] = {
    "norm": special.ndtr,
    "logistic": special.expit,
    "lognorm": lambda s, z: special.ndtr(np.log(z) / s),
    "expon": lambda z: -np.expm1(-z),
    "weibull_min": lambda c, z: -np.expm1(-(z**c)),
    "gamma": special.gammainc,
    "chi2": lambda df, z: special.gammainc(df / 2, z / 2),
    "beta": special.betainc,
}


class ScipyStandIn:
    """A continuous family of scipy.stats, or a frozen member of one."""

    def __init__(self, family: Any, *args: Any, **options: Any) -> None:
        self._family, self._args, self._options = family, args, options

    @classmethod
    def of(cls, value: Any) -> Any:
        """For such an object or one of its methods, and otherwise None."""
        if not (stats := sys.modules.get("scipy.stats")):
            return None
        if isinstance(value, stats.rv_continuous):
            return cls(value)
        if type(value).__name__ == "rv_continuous_frozen":
            return cls(getattr(stats, value.dist.name, value.dist), *value.args, **value.kwds)
        if type(value).__name__ == "method" and (owner := cls.of(value.__self__)):
            return getattr(owner, value.__name__)
        return None

    def __call__(self, *args: Any, **options: Any) -> Self:
        return type(self)(self._family, *args, **options)

    def __getattr__(self, name: str) -> Any:
        return partial(self._method, name)

    def _method(self, name: str, *args: Any, **options: Any) -> Any:
        family, args, options = self._family, (*args, *self._args), options | self._options
        if not has_stand_in(*args, *options.values()):
            return getattr(family, name)(*args, **options)
        names = ["x", *(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0, "scale": 1} | dict(zip(names, args, strict=False)) | options
        x, *shapes, loc, scale = (given[own] for own in names)
        if family.name == "norm" and name in ("ppf", "isf"):
            return loc + scale * special.ndtri(x if name == "ppf" else 1 - x)
        z, starts_late = (x - loc) / scale, family.a > -np.inf and (has_stand_in(loc) or loc)
        if name in ("pdf", "logpdf"):
            is_normal = family.name == "norm"
            found = -(z * z + math.log(2 * math.pi)) / 2 if is_normal else None
            found = recorded(_log_density(family), *shapes, z) if found is None else found
            return found - np.log(scale) if name == "logpdf" else np.exp(found) / scale
        if name not in FROM_CUMULATIVE:
            raise UnreadableError(f"it calls stats.{family.name}.{name}")
        if family.name in _SCIPY_CDFS and not starts_late:
            failed = _SCIPY_CDFS[family.name](*shapes, z)
            chance = failed if name.endswith("cdf") else 1 - failed
            return np.log(chance) if name.startswith("log") else chance
        return _from_scipy(family).method(name, *shapes, z)


@cache
def _log_density(family: Any) -> Callable[..., Array]:
    def log_density(*args: Array) -> Array:
        return np.asarray(family.logpdf(args[-1], *args[:-1]))

    log_density.__name__ += str(next(_SERIAL))
    return log_density


@cache
def _from_scipy(family: Any) -> Borrowed:
    def hazards(*args: Array) -> tuple[Array, Array]:
        *shapes, z = args
        failed = family.cdf(z, *shapes)
        cumulative = np.where(failed < 0.5, -np.log1p(-failed), -family.logsf(z, *shapes))
        return family.logpdf(z, *shapes) + cumulative, cumulative

    return Borrowed(hazards, family.numargs)
