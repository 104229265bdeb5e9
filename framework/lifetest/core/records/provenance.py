"""Where a sample came from."""

from collections.abc import Mapping
from typing import Any, Self

import attrs

_MOST_STATUSES = 16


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

    def __str__(self) -> str:
        used = ", ".join(f"{role} from {heading!r}" for role, heading in self.used)
        unused = f" Not used: {', '.join(map(repr, self.unused))}." if self.unused else ""
        tally = [f"{value!r} gave {units} {fate}" for value, units, fate in self.statuses]
        if len(tally) > _MOST_STATUSES:  # as where each failure has its own description
            rest = sum(units for _, units, _ in self.statuses[_MOST_STATUSES - 4 : -4])
            tally[_MOST_STATUSES - 4 : -4] = [f"other values gave {rest} units"]
        by_status = f" By status: {', '.join(tally)}." if tally else ""
        return f"Read from {self.name}: {used}.{unused}{by_status}"

    @property
    def time_label(self) -> str:
        return (self.heading or "time") + (f" ({self.unit})" if self.unit else "")

    def heading_of(self, condition: str) -> str:
        return dict(self.used).get(condition, condition)

    def to_dict(self) -> dict[str, Any]:
        return {
            k: v for k, v in attrs.asdict(self).items() if v or k not in ("statuses", "planned")
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        used = tuple((str(role), str(heading)) for role, heading in stored["used"])
        unused = tuple(map(str, stored["unused"]))
        statuses = tuple((str(v), int(n), str(fate)) for v, n, fate in stored.get("statuses", ()))
        planned = tuple(map(int, stored.get("planned", ())))
        name, heading, unit = (str(stored[key]) for key in ("name", "heading", "unit"))
        return cls(name, used, unused, heading, unit, statuses, planned)
