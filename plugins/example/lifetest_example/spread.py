import attrs

import lifetest as lt


@attrs.frozen
class Spread(lt.NamedQuantity):
    """The life by which all but a share p have failed, over that by which p have."""

    name = "spread"
    p: float = lt.number(low=0, high=0.5)

    def value(self, life: lt.Distribution) -> lt.Array:
        return life.ppf(1 - self.p) / life.ppf(self.p)
