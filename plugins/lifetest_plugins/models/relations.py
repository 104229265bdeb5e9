"""How life depends on a condition."""

from typing import Any, Self

import attrs
import numpy as np

import lifetest as lt

_KELVIN_PER_EV = 11604.518
_ZERO = {"C": 273.15, "K": 0.0}


@attrs.frozen
class Arrhenius(lt.Relation):
    """Life is proportional to exp(energy · 11604.518 / kelvin). Temperatures are in `unit`."""

    name = "arrhenius"
    meaning = "the activation energy in eV"
    example = "0.7, reference=40"
    energy: Any = lt.coefficient()
    unit: str = attrs.field(default="C", metadata={"quiet": True})

    def log_life(self, stress: lt.Array) -> lt.Array:
        return self.energy * (_KELVIN_PER_EV / (stress + _ZERO[self.unit]))

    def check(self, stress: float) -> None:
        if self.unit not in _ZERO:
            raise lt.SpecError(f"unit must be 'C' or 'K', not {self.unit!r}.")
        if stress + _ZERO[self.unit] <= 0:
            raise lt.DataError(f"in {self.unit}, that is not above absolute zero. Check the unit.")


@attrs.frozen
class Eyring(Arrhenius):
    """Life is proportional to exp(energy · 11604.518 / kelvin) / kelvin."""

    name = "eyring"

    def log_life(self, stress: lt.Array) -> lt.Array:
        return super().log_life(stress) - np.log(stress + _ZERO[self.unit])


@attrs.frozen
class Power(lt.Relation):
    """Life is proportional to stress^exponent.

    With a higher `degree`, log life is a polynomial in log(stress / reference).
    """

    name = "power"
    aliases = ("inverse_power",)
    meaning = "the exponent of the stress"
    example = "-2, reference=10"
    exponent: Any = lt.coefficient()
    degree: int = attrs.field(default=1, metadata={"quiet": True})

    def __attrs_post_init__(self) -> None:
        if self.degree not in (1, 2, 3, 4):
            raise lt.SpecError(f"degree must be from 1 to 4, not {self.degree!r}.")
        if isinstance(self.exponent, tuple):
            object.__setattr__(self, "degree", len(self.exponent))
        elif self.degree > 1:
            object.__setattr__(self, "exponent", (self.exponent, *[None] * (self.degree - 1)))

    def log_life(self, stress: lt.Array) -> lt.Array:
        x = np.log(stress / self.reference)
        if not isinstance(self.exponent, tuple):
            return self.exponent * x
        return np.asarray(sum(b * x ** (k + 1) for k, b in enumerate(self.exponent)))

    def check(self, stress: float) -> None:
        if stress <= 0:
            raise lt.DataError("power needs a stress above 0. Try linear.")


@attrs.frozen
class Linear(lt.Relation):
    """Life is proportional to exp(slope · stress)."""

    name = "linear"
    meaning = "the change in log life for each unit of stress"
    example = "-0.02, reference=40"
    slope: Any = lt.coefficient()

    def log_life(self, stress: lt.Array) -> lt.Array:
        return self.slope * stress


@attrs.frozen
class Factor(lt.Relation):
    """Each level multiplies life by a factor of its own. The first level's is given, as 1."""

    name = "factor"
    meaning = "the ratio to the first level"
    example = "A=1, B=2"
    takes_labels = True
    factor: dict[str, Any] = lt.coefficient(low=0, by_label=True)

    def __attrs_post_init__(self) -> None:
        if self.factor and self.factor.get(str(self.anchor)) is None:
            raise lt.SpecError(f"the level {self.anchor} needs a value, such as 1.")

    @property
    def anchor(self) -> str | None:
        return next(iter(self.factor), None) if self.reference is None else _label(self.reference)

    def log_life(self, stress: str) -> lt.Array:
        return np.log(self.factor[stress])

    def check(self, stress: str) -> None:
        if stress not in self.factor:
            raise lt.DataError(f"there is no such level. Choose from {', '.join(self.factor)}.")

    def settled(self, levels: list[Any]) -> Self:
        if self.factor:
            return self
        labels = [_label(level) for level in levels]
        if (first := self.anchor or labels[0]) not in labels:
            raise lt.DataError(
                f"The reference {first} is not among the levels: {', '.join(labels)}."
            )
        return type(self)({first: 1.0} | {label: None for label in labels if label != first})


def _label(level: Any) -> str:
    return level if isinstance(level, str) else repr(float(level)).removesuffix(".0")
