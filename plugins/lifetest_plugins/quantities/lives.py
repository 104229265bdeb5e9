"""The ages by which given shares of the units fail."""

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.quantities.ages import FromAnAge


@attrs.frozen
class Quantile(FromAnAge):
    """The age by which a share p fails, of new units or those of the age `given`.

    It is infinite if too few units ever fail. See Meeker and Escobar (1998).
    """

    name = "quantile"
    low = 0.0
    is_a_time = True
    p: float = lt.number()

    def __attrs_post_init__(self) -> None:
        if not 0 < self.p < 1:
            raise lt.SpecError(f"p must lie strictly between 0 and 1, such as 0.1, not {self.p:g}.")

    @property
    def asked_at(self) -> float:
        return self.given or 0.0

    def value(self, life: lt.Distribution) -> lt.Array:
        if self.given is None:
            return life.ppf(self.p)
        return life.inverse_cumulative_hazard(self._level(life))

    def reach(self) -> lt.Quantity:
        return lt.Quantity(self._final_over_level, low=0.0)

    def _final_over_level(self, life: lt.Distribution) -> lt.Array:
        """The most that H ever comes to, over what it must come to."""
        late = life.cumulative_hazard(1e100)
        has_levelled_off = late == life.cumulative_hazard(1e200)
        return np.where(has_levelled_off, late, np.inf) / self._level(life)

    def _level(self, life: lt.Distribution) -> lt.Array:
        """H at the quantile."""
        return self.spent(life) - np.log1p(-self.p)


@attrs.frozen
class Percentile(FromAnAge):
    """The age by which any percentage fails, written as in B10 or L0.1.

    See Nelson (1990).
    """

    name = "percentile"
    aliases = ("B#", "L#")
    percent: float = lt.number()

    def __attrs_post_init__(self) -> None:
        if not 0 < self.percent < 100:
            raise lt.SpecError(f"it must lie strictly between 0 and 100, not {self.percent:g}.")

    def same_as(self) -> Quantile:
        share = float(f"{self.percent / 100:.12g}")  # so that B1.1 is quantile(0.011)
        return Quantile(share, given=self.given)


@attrs.frozen
class Median(lt.NamedQuantity):
    """The age by which half of the units fail.

    See Meeker and Escobar (1998).
    """

    name = "median"

    def same_as(self) -> Quantile:
        return Quantile(0.5)
