"""Any lifetime distribution of scipy.stats as a family."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import Made
from lifetest.core.specs.parameters import bounded, positive, threshold
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

_FAR = 30.0  # of H; beyond it, some of SciPy's inverses give up and return a guess


class _Wrapped(Distribution, metaclass=Made):
    __slots__ = ()
    _scipy: Any

    def hazards(self, t: Array) -> tuple[Array, Array]:
        cumulative = -self._scipy.logsf(t, **self.params)
        return self._scipy.logpdf(t, **self.params) + cumulative, cumulative

    def inverse_cumulative_hazard(self, z: Array) -> Array:
        # Without a formula of its own, SciPy inverts one value at a time.
        if type(self._scipy)._ppf.__qualname__.startswith("rv_continuous"):
            return Distribution.inverse_cumulative_hazard(self, z)
        early = self._scipy.ppf(-np.expm1(-z), **self.params)
        found = np.where(z < 1, early, self._scipy.isf(np.exp(-np.minimum(z, _FAR)), **self.params))
        if np.any(z > _FAR):
            found = np.where(z > _FAR, Distribution.inverse_cumulative_hazard(self, z), found)
        return found[()]


def scipy_family(distribution: Any, name: str | None = None) -> type[Distribution]:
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
    from scipy.stats import rv_continuous

    if not isinstance(distribution, rv_continuous):
        raise SpecError("Give a continuous family of scipy.stats, uncalled, as in stats.invgauss.")
    shapes = (distribution.shapes or "").replace(",", " ").split()
    described: list[Any] = getattr(distribution, "_shape_info", list)()
    fields = {shape: positive() for shape in shapes}
    fields |= {
        info.name: bounded(float(info.endpoints[0]), float(info.endpoints[1])) for info in described
    }
    start = distribution.support(*[1.5] * len(shapes))[0]
    if start not in (0, 1):
        raise SpecError(
            f"{distribution.name} is not a lifetime distribution: it does not start at 0."
        )
    fields["scale"] = threshold() if start else positive()
    body = {"name": name or distribution.name, "_scipy": distribution}
    trials = (distribution.support(*[value] * len(shapes))[1] for value in (-0.5, 0.5, 1.5))
    if any(map(np.isfinite, trials)):
        body["support"] = property(lambda member: distribution.support(**member.params))
    family: Any = attrs.make_class(body["name"], fields, (_Wrapped,), class_body=body, frozen=True)
    family.__module__, family.__recipe__ = __name__, (scipy_family, (distribution, name))
    return family
