"""Lets a formula that is being traced call the distributions of scipy.stats."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from lifetest.core.formulas.symbolic.functions import UnreadableError
from lifetest.core.formulas.symbolic.opaque import (
    FROM_CUMULATIVE,
    OpaqueDistribution,
    uniquely_named,
)
from lifetest.core.formulas.symbolic.recording import Traced, has_tracer, recorded
from lifetest.numerics.arrays import Array

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

# These are written out, which is faster and keeps the digits of an argument that is near 1.
# Each takes the shape parameters and then z = (x − loc) / scale.
_CDFS: dict[str, Callable[..., Traced]] = {
    "norm": special.ndtr,
    "logistic": special.expit,
    "lognorm": lambda s, z: special.ndtr(np.log(z) / s),
    "expon": lambda z: -np.expm1(-z),
    "weibull_min": lambda c, z: -np.expm1(-(z**c)),
    "gamma": special.gammainc,
    "chi2": lambda df, z: special.gammainc(df / 2, z / 2),
    "beta": special.betainc,
}


class TraceableScipy:
    """A continuous family of scipy.stats, or a frozen member of one, whose methods take tracers."""

    def __init__(self, family: rv_continuous, *args: Traced, **options: Traced) -> None:
        self._family = family
        self._args = args
        self._options = options

    @classmethod
    def of(cls, value: Any) -> Self | Callable[..., Traced] | None:
        """Wrap such an object or one of its methods. Return None for anything else."""
        stats = sys.modules.get("scipy.stats")
        if not stats:
            return None  # it is slow to import, and a formula that uses it has done so
        if isinstance(value, stats.rv_continuous):
            return cls(value)
        if type(value).__name__ == "rv_continuous_frozen":
            # A frozen member holds a copy of its family, and the caches below need the original.
            family = getattr(stats, value.dist.name, value.dist)
            return cls(family, *value.args, **value.kwds)
        if type(value).__name__ == "method":
            owner = cls.of(value.__self__)
            if owner:
                return getattr(owner, value.__name__)
        return None

    def __call__(self, *args: Traced, **options: Traced) -> Self:
        """Freeze the parameters."""
        return type(self)(self._family, *args, **options)

    def __getattr__(self, name: str) -> Callable[..., Traced]:
        return partial(self._method, name)

    def _method(self, name: str, *args: Traced, **options: Traced) -> Traced:
        family = self._family
        args = (*args, *self._args)
        options = options | self._options
        if not has_tracer(*args, *options.values()):
            return getattr(family, name)(*args, **options)
        keys = ["x", *(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        by_key = {"loc": 0, "scale": 1} | dict(zip(keys, args, strict=False)) | options
        x, *shapes, loc, scale = (by_key[key] for key in keys)
        return _traced_call(family, name, x, shapes, loc, scale)


def _traced_call(
    family: rv_continuous, name: str, x: Traced, shapes: list[Traced], loc: Traced, scale: Traced
) -> Traced:
    if family.name == "norm" and name in ("ppf", "isf"):
        return loc + scale * special.ndtri(x if name == "ppf" else 1 - x)
    z = (x - loc) / scale

    if name in ("pdf", "logpdf"):
        if family.name == "norm":
            log_density = -(z * z + math.log(2 * math.pi)) / 2
        else:
            log_density = recorded(_log_density(family), *shapes, z)
        return log_density - np.log(scale) if name == "logpdf" else np.exp(log_density) / scale

    if name not in FROM_CUMULATIVE:
        raise UnreadableError(f"it calls stats.{family.name}.{name}")
    # A cdf that is written out is wrong before its support, which a `loc` may move past t.
    is_shifted = family.a > -np.inf and (has_tracer(loc) or loc)
    if family.name not in _CDFS or is_shifted:
        return _as_opaque(family).method(name, *shapes, z)
    cdf = _CDFS[family.name](*shapes, z)
    chance = cdf if name.endswith("cdf") else 1 - cdf
    return np.log(chance) if name.startswith("log") else chance


@cache  # for identity: two traces of a formula are equal only if they name the same functions
def _log_density(family: rv_continuous) -> Callable[..., Array]:
    def log_density(*args: Array) -> Array:
        *shapes, z = args
        return np.asarray(family.logpdf(z, *shapes))

    return uniquely_named(log_density)


@cache  # for identity too
def _as_opaque(family: rv_continuous) -> OpaqueDistribution:
    def hazards(*args: Array) -> tuple[Array, Array]:
        *shapes, z = args
        cdf = family.cdf(z, *shapes)
        cumulative = np.where(cdf < 0.5, -np.log1p(-cdf), -family.logsf(z, *shapes))
        return family.logpdf(z, *shapes) + cumulative, cumulative

    return OpaqueDistribution(hazards, family.numargs)
