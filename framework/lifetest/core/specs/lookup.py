"""The one way up to the registry, so that any component may be given by name.

A sample takes a scheme's name and a scheme takes a distribution's. But the registry needs every
contract, and so lies above them all. To break that cycle, `lifetest/__init__.py` hands it down.
"""

from collections.abc import Callable
from typing import Any, Protocol


class Names(Protocol):
    """What the lower tiers may ask of the registry. A class is of whichever kind is asked for."""

    def look_up(self, kind: str, name: str) -> Any:
        """The class that a user means by a name."""

    def is_known(self, kind: str, name: str) -> bool:
        """Whether the name means anything."""

    def entries(self, kind: str) -> list[Any]:
        """The catalogue's entries of a kind, each with its `component`."""

    def gives_way(self, kind: str, name: str) -> bool:
        """Whether a known name would yield to a plugin's."""

    def built_in(self, kind: str, name: str) -> Any:
        """The built-in class of that name, even if a plugin has taken the name; or else None."""

    def is_reserved(self, kind: str, name: str) -> bool:
        """Whether it is the name of a built-in that does not give way."""

    def source_of(self, kind: str, name: str) -> dict[str, str] | None:
        """The "package" or else the "module" of the plugin with that name; None for a built-in."""

    def model_behind(self, value: object, /, *args: object, **kwargs: object) -> Any:
        """The family or member that a model or its spec describes; None for anything else."""


# The only global that is injected. It is a function, since plugins load on first use.
_current: Callable[[], Names]


def take_names_from(current: Callable[[], Names]) -> None:
    global _current
    _current = current


def names() -> Names:
    return _current()
