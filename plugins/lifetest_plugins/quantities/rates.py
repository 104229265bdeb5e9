"""Rates of failure."""

import attrs

import lifetest as lt


@attrs.frozen
class Hazard(lt.NamedQuantity):
    """The failure rate at the age t.

    See Meeker and Escobar (1998).
    """

    name = "hazard"
    low = 0.0
    t: float = lt.number()

    @property
    def asked_at(self) -> float:
        return self.t

    def value(self, life: lt.Distribution) -> lt.Array:
        return life.hazard(self.t)


@attrs.frozen
class FailuresInTime(lt.NamedQuantity):
    """Failures in 1e9 units of time, from the hazard at t or else from the mean life.

    See Meeker and Escobar (1998).
    """

    name = "FIT"
    low = 0.0
    t: float | None = lt.number(None)

    @property
    def asked_at(self) -> float:
        return self.t or 0.0

    def value(self, life: lt.Distribution) -> lt.Array:
        return 1e9 / life.mean() if self.t is None else 1e9 * life.hazard(self.t)
