"""Where a sample came from."""

from collections.abc import Mapping
from typing import Any, Self

import attrs

# A longer list of statuses is cut to its first and last few, with one total for the others.
_FIRST_STATUSES = 12
_LAST_STATUSES = 4


@attrs.frozen
class Provenance:
    """Which of a table's columns gave what. Results repeat this, so that a misreading shows."""

    name: str  # of the file
    used: tuple[tuple[str, str], ...]  # each role, with its column's heading
    unused: tuple[str, ...] = ()
    heading: str = ""  # of the times, without their unit
    unit: str = ""
    statuses: tuple[tuple[str, int, str], ...] = ()  # each value, its units, and their fate
    planned: tuple[int, ...] = ()  # units at age 0 that enter service now, a period on, and so on
    reader: str = ""  # its spec, unless the file's content chose a built-in

    def __str__(self) -> str:
        used = ", ".join(f"{role} from {heading!r}" for role, heading in self.used)
        text = f"Read from {self.name}"
        if self.reader:
            text += f" by the reader {self.reader}"
        text += f": {used}." if used else "."
        if self.unused:
            text += f" Not used: {', '.join(map(repr, self.unused))}."
        if self.statuses:
            text += f" By status: {', '.join(self._tally())}."
        return text

    def _tally(self) -> list[str]:
        tally = [f"{value!r} gave {units} {fate}" for value, units, fate in self.statuses]
        if len(tally) > _FIRST_STATUSES + _LAST_STATUSES:  # as where each failure is described
            middle = slice(_FIRST_STATUSES, -_LAST_STATUSES)
            other_units = sum(units for _, units, _ in self.statuses[middle])
            tally[middle] = [f"other values gave {other_units} units"]
        return tally

    @property
    def time_label(self) -> str:
        """The label for an axis of time."""
        heading = self.heading or "time"
        return f"{heading} ({self.unit})" if self.unit else heading

    def heading_of(self, condition: str) -> str:
        """Return the heading that a condition had in the file."""
        return dict(self.used).get(condition, condition)

    def to_dict(self) -> dict[str, Any]:
        """Give the fields as JSON values."""
        stored = attrs.asdict(self)
        for optional in ("statuses", "planned", "reader"):
            if not stored[optional]:
                del stored[optional]
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild it from what `to_dict` gave."""
        return cls(
            used=tuple((str(role), str(heading)) for role, heading in stored["used"]),
            unused=tuple(map(str, stored["unused"])),
            statuses=tuple(
                (str(value), int(units), str(fate))
                for value, units, fate in stored.get("statuses", ())
            ),
            planned=tuple(map(int, stored.get("planned", ()))),
            name=str(stored["name"]),
            heading=str(stored["heading"]),
            unit=str(stored["unit"]),
            reader=str(stored.get("reader", "")),
        )
