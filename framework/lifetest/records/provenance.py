"""Where a sample came from."""

from collections.abc import Mapping
from typing import Any, Self

import attrs


@attrs.frozen
class Provenance:
    """Which of a table's columns gave what. Results repeat this, so that a misreading shows."""

    name: str  # of the file
    used: tuple[tuple[str, str], ...]  # each role, with its column's heading
    unused: tuple[str, ...] = ()
    heading: str = ""  # of the times, without their unit
    unit: str = ""

    def __str__(self) -> str:
        used = ", ".join(f"{role} from {heading!r}" for role, heading in self.used)
        unused = f" Not used: {', '.join(map(repr, self.unused))}." if self.unused else ""
        return f"Read from {self.name}: {used}.{unused}"

    @property
    def time_label(self) -> str:
        return (self.heading or "time") + (f" ({self.unit})" if self.unit else "")

    def heading_of(self, condition: str) -> str:
        return dict(self.used).get(condition, condition)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        used = tuple((str(role), str(heading)) for role, heading in stored["used"])
        unused = tuple(map(str, stored["unused"]))
        return cls(str(stored["name"]), used, unused, str(stored["heading"]), str(stored["unit"]))
