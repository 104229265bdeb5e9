"""Any lifetime distribution of scipy.stats as a family."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import RuntimeFamily
from lifetest.core.specs.parameters import bounded, positive, threshold
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

_FAR_LEVEL = 30.0  # of H; beyond it, some of SciPy's inverses give up and return a guess


class _Wrapped(Distribution, metaclass=RuntimeFamily):
    """The base class of the families that `scipy_family` makes."""

    __slots__ = ()
    _scipy: rv_continuous

    def hazards(self, t: Array) -> tuple[Array, Array]:
        cumulative = -self._scipy.logsf(t, **self.params)
        return self._scipy.logpdf(t, **self.params) + cumulative, cumulative

    def inverse_cumulative_hazard(self, z: Array) -> Array:
        # Without a formula of its own, SciPy inverts one value at a time.
        if type(self._scipy)._ppf.__qualname__.startswith("rv_continuous"):
            return Distribution.inverse_cumulative_hazard(self, z)
        early = self._scipy.ppf(-np.expm1(-z), **self.params)
        late = self._scipy.isf(np.exp(-np.minimum(z, _FAR_LEVEL)), **self.params)
        time = np.where(z < 1, early, late)
        is_far = z > _FAR_LEVEL
        if np.any(is_far):
            time = np.where(is_far, Distribution.inverse_cumulative_hazard(self, z), time)
        return time[()]


def scipy_family(distribution: object, name: str | None = None) -> type[Distribution]:
    """Make a family from one of SciPy's distributions.

    It has SciPy's shape parameters and `scale`, and its `loc` is 0. Where the support starts at
    `scale`, as for the Pareto, that parameter is a threshold.

    Parameters
    ----------
    distribution : scipy.stats.rv_continuous
        Such as ``scipy.stats.invgauss``.
    name : str, optional
        By default it is SciPy's name.

    Returns
    -------
    class
        Give it to `fit`, or to `register`.
    """
    from scipy.stats import rv_continuous  # slow to import, and seldom needed

    if not isinstance(distribution, rv_continuous):
        raise SpecError("Give a continuous family of scipy.stats, uncalled, as in stats.invgauss.")
    fields = _fields(distribution)
    body = {"name": name or distribution.name, "_scipy": distribution}
    if _may_have_upper_end(distribution):
        body["support"] = property(lambda member: distribution.support(**member.params))
    family: Any = attrs.make_class(body["name"], fields, (_Wrapped,), class_body=body, frozen=True)
    family.__module__ = __name__
    family.__recipe__ = (scipy_family, (distribution, name))
    return family


def _shapes(distribution: rv_continuous) -> list[str]:
    return (distribution.shapes or "").replace(",", " ").split()


def _support_at(distribution: rv_continuous, value: float) -> tuple[float, float]:
    """Return the support at a scale of 1, with every shape parameter at one value."""
    return distribution.support(*[value for _ in _shapes(distribution)])


def _fields(distribution: rv_continuous) -> dict[str, object]:
    """Declare the shape parameters, which are positive unless SciPy says otherwise, and `scale`."""
    fields = {shape: positive() for shape in _shapes(distribution)}
    shape_info = getattr(distribution, "_shape_info", None)
    if shape_info is not None:
        for shape in shape_info():
            low, high = shape.endpoints
            fields[shape.name] = bounded(float(low), float(high))
    start, _ = _support_at(distribution, 1.5)
    if start not in (0, 1):
        raise SpecError(
            f"{distribution.name} is not a lifetime distribution: it does not start at 0."
        )
    fields["scale"] = threshold() if start == 1 else positive()
    return fields


def _may_have_upper_end(distribution: rv_continuous) -> bool:
    """Try shapes of both signs: the generalised Pareto is bounded only for a negative one."""
    return any(np.isfinite(_support_at(distribution, value)[1]) for value in (-0.5, 0.5, 1.5))
