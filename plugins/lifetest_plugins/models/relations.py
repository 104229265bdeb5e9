"""How life depends on a condition."""

import re
from typing import Any, Self, TypeVar

import attrs
import numpy as np

import lifetest as lt

_KELVIN_PER_EV = 11604.518  # 1 over Boltzmann's constant
# For each unit: how far its 0 lies above absolute zero, and how many of its degrees make a kelvin.
_TEMPERATURE_SCALES = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 1.8)}

_UNIT_IN_HEADING = re.compile(
    r"(?:[(\[/,_ ] ?(?:°|º|deg\.? ?)?|°|º|deg)"  # a separator or a sign for degrees,
    r"(?P<letter>[CKF])[)\]]?$"  # and then a last letter, as in "Temp (°C)" or "temp_K";
    r"|(?P<word>celsius|kelvin|fahrenheit)",  # or else the unit's name, anywhere
    re.IGNORECASE,
)

Temperature = TypeVar("Temperature", float, lt.Array)


@attrs.frozen
class Arrhenius(lt.Relation):
    """Life is proportional to exp(energy · 11604.518 / kelvin) (Nelson, 1990).

    `unit` is C, K or F. By default it is the one in the column's heading, or else C.
    """

    name = "arrhenius"
    example = "0.7, reference=40"
    is_stress = True
    energy: lt.Array = lt.coefficient()
    unit: str | None = None

    def log_life(self, stress: lt.Array) -> lt.Array:
        return self.energy * (_KELVIN_PER_EV / self.kelvin(stress))

    def kelvin(self, stress: Temperature) -> Temperature:
        """Convert from the relation's own unit."""
        unit = self.unit or "C"
        if unit not in _TEMPERATURE_SCALES:
            raise lt.SpecError(f"unit must be 'C', 'K' or 'F', not {self.unit!r}.")
        zero, degrees_per_kelvin = _TEMPERATURE_SCALES[unit]
        return (stress + zero) / degrees_per_kelvin

    def check(self, stress: float) -> None:
        if self.kelvin(stress) <= 0:
            raise lt.DataError(
                f"in {self._symbol}, that is not above absolute zero. Check the unit."
            )

    def for_heading(self, heading: str) -> Self:
        written = _unit_in(heading)
        if written in (None, self.unit or "C"):
            return self
        if self.unit or self.reference is not None:
            raise lt.DataError(
                f"The heading {heading!r} disagrees with {self}, which is in {self._symbol}. Set "
                f"unit='{written}', or correct the heading."
            )
        return attrs.evolve(self, unit=written)

    def caution(self, name: str, levels: list[float], heading: str) -> str:
        if self.unit or _unit_in(heading):
            return ""
        # Tests from −20 to 330 °C, written in kelvin.
        is_usual = 253 <= levels[0] < 475 and levels[-1] < 605
        is_converted = all(round(level % 1, 6) == 0.15 for level in levels)  # whole °C + 273.15
        if not (is_usual or is_converted):
            return ""
        return (
            f"{name} runs from {levels[0]:g} to {levels[-1]:g}. It was taken to be in °C, but "
            f"looks like kelvin. Say which, with {self.name}(unit='K') or {self.name}(unit='C')."
        )

    @property
    def meaning(self) -> str:
        return f"the activation energy in eV, with temperatures in {self._symbol}"

    @property
    def _symbol(self) -> str:
        return "kelvin" if self.unit == "K" else f"°{self.unit or 'C'}"


def _unit_in(heading: str) -> str | None:
    """The unit of temperature that a heading gives, as C, K or F."""
    match = _UNIT_IN_HEADING.search(heading.strip())
    if not match:
        return None
    return (match["letter"] or match["word"])[0].upper()


@attrs.frozen
class Eyring(Arrhenius):
    """Life is proportional to exp(energy · 11604.518 / kelvin) / kelvin (Nelson, 1990)."""

    name = "eyring"

    def log_life(self, stress: lt.Array) -> lt.Array:
        return super().log_life(stress) - np.log(self.kelvin(stress))


@attrs.frozen
class Power(lt.Relation):
    """Life is proportional to stress^exponent (Nelson, 1990).

    With a higher `degree`, log life is a polynomial in log(stress / reference).
    """

    name = "power"
    aliases = ("inverse_power",)
    example = "-2, reference=10"
    is_stress = True
    exponent: lt.Array | tuple[lt.Array, ...] = lt.coefficient()
    degree: int = attrs.field(default=1, metadata={"quiet": True})

    def __attrs_post_init__(self) -> None:
        if self.degree not in (1, 2, 3, 4):
            raise lt.SpecError(f"degree must be from 1 to 4, not {self.degree!r}.")
        if isinstance(self.exponent, tuple):
            object.__setattr__(self, "degree", len(self.exponent))
        elif self.degree > 1:
            object.__setattr__(self, "exponent", (self.exponent, *[None] * (self.degree - 1)))

    @property
    def meaning(self) -> str:
        return "the exponent of the stress"

    def log_life(self, stress: lt.Array) -> lt.Array:
        log_ratio = np.log(stress / self.reference)
        if not isinstance(self.exponent, tuple):
            return self.exponent * log_ratio
        terms = (exponent * log_ratio**k for k, exponent in enumerate(self.exponent, start=1))
        return np.asarray(sum(terms))

    def check(self, stress: float) -> None:
        if stress <= 0:
            raise lt.DataError("power needs a stress above 0. Try linear.")


@attrs.frozen
class Linear(lt.Relation):
    """Life is proportional to exp(slope · stress) (Nelson, 1990)."""

    name = "linear"
    example = "-0.02, reference=40"
    slope: lt.Array = lt.coefficient()

    @property
    def meaning(self) -> str:
        return "the change in log life for each unit of stress"

    def log_life(self, stress: lt.Array) -> lt.Array:
        return self.slope * stress


@attrs.frozen
class Factor(lt.Relation):
    """Each level multiplies life by a factor of its own. The first level's is given, as 1.

    See Nelson (1990).
    """

    name = "factor"
    example = "A=1, B=2"
    takes_labels = True
    factor: dict[str, Any] = lt.coefficient(low=0, by_label=True)  # each None, a number or an array

    def __attrs_post_init__(self) -> None:
        if self.factor and self.factor.get(str(self.anchor)) is None:
            raise lt.SpecError(f"the level {self.anchor} needs a value, such as 1.")

    @property
    def anchor(self) -> str | None:
        if self.reference is None:
            return next(iter(self.factor), None)
        return _label(self.reference)

    @property
    def meaning(self) -> str:
        return "the ratio to the first level"

    def log_life(self, stress: str) -> lt.Array:
        return np.log(self.factor[stress])

    def check(self, stress: str) -> None:
        if stress not in self.factor:
            raise lt.DataError(f"there is no such level. Choose from {', '.join(self.factor)}.")

    def settled(self, levels: list[float | str]) -> Self:
        if self.factor:
            return self
        labels = [_label(level) for level in levels]
        first = self.anchor or labels[0]
        if first not in labels:
            raise lt.DataError(
                f"The reference {first} is not among the levels: {', '.join(labels)}."
            )
        others = [label for label in labels if label != first]
        return type(self)({first: 1.0} | dict.fromkeys(others))  # None leaves a factor open


def _label(level: float | str) -> str:
    """Groups may be numbered; 1.0 is then the label "1"."""
    return level if isinstance(level, str) else repr(float(level)).removesuffix(".0")
