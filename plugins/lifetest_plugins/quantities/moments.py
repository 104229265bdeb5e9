"""Means over the whole of life. One that the tail is too heavy for is infinite."""

import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Mean(lt.NamedQuantity):
    """The mean life.

    See Meeker and Escobar (1998).
    """

    name = "mean"
    aliases = ("MTTF", "MTBF")
    low = 0.0
    is_a_time = True

    def value(self, life: lt.Distribution) -> lt.Array:
        return life.mean()


@attrs.frozen
class Variance(lt.NamedQuantity):
    """The variance of the lifetimes.

    See Meeker and Escobar (1998).
    """

    name = "variance"
    low = 0.0

    def value(self, life: lt.Distribution) -> lt.Array:
        mean = life.mean()
        return np.where(np.isinf(mean), np.inf, self.moment_of(life, 2, about=mean))[()]


@attrs.frozen
class Cv(lt.NamedQuantity):
    """The coefficient of variation: the standard deviation over the mean.

    See Meeker and Escobar (1998).
    """

    name = "cv"

    def value(self, life: lt.Distribution) -> lt.Array:
        return np.sqrt(Variance().value(life)) / life.mean()


@attrs.frozen
class ResidualLife(lt.NamedQuantity):
    """The mean life that is left to a unit of the age t.

    It is 0 beyond the end of the support. See Lawless (2003).
    """

    name = "residual_life"
    low = 0.0
    t: float = lt.number()

    @property
    def asked_at(self) -> float:
        return self.t

    def value(self, life: lt.Distribution) -> lt.Array:
        spent = life.cumulative_hazard(self.t)
        with np.errstate(divide="ignore"):
            left = self.moment_of(life, 1, about=self.t, given=self.t)
            # So late, what is left is lost in rounding t, and the hazard barely changes over it.
            left = np.where(spent > 1e8, 1 / life.hazard(self.t), left)
        return np.where(np.isinf(spent), 0.0, left)[()]


@attrs.frozen
class PerformanceIndex(lt.NamedQuantity):
    """The lifetime performance index: the mean less `limit`, in standard deviations.

    See Montgomery (1985).
    """

    name = "performance_index"
    limit: float = lt.number()

    def value(self, life: lt.Distribution) -> lt.Array:
        return (life.mean() - self.limit) / np.sqrt(Variance().value(life))


@attrs.frozen
class Entropy(lt.NamedQuantity):
    """The entropy of the lifetimes: the mean of minus the log-density.

    It is NaN if some units never fail. See Shannon (1948).
    """

    name = "entropy"

    def value(self, life: lt.Distribution) -> lt.Array:
        return self.entropy_of(life)
