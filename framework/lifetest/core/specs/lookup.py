"""The one way from this floor up to the registry, so that any component may be given by name.

A sample takes a scheme's name and a scheme takes a distribution's, but the registry that knows
the names needs every contract, and so lies above them. Likewise a family may be named by a model,
which is built on families. `lifetest/__init__.py` joins them.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

Finder: TypeAlias = Callable[[str, str], Any]
"""From a kind and a name to a component's class."""

_finder: Finder
_claims: Finder
_describer: Callable[[Any], Any]
_edition: Callable[[], object]


def find_with(
    finder: Finder, claims: Finder, edition: Callable[[], object], describer: Callable[[Any], Any]
) -> None:
    global _finder, _claims, _edition, _describer
    _finder, _claims, _edition, _describer = finder, claims, edition, describer


def edition() -> object:
    """A key that is replaced whenever a name may come to mean something else."""
    return _edition()


def find(kind: str, name: str) -> Any:
    return _finder(kind, name)


def is_known(kind: str, name: str) -> bool:
    return bool(_claims(kind, name))


def gives_way(kind: str, name: str) -> bool:
    """Whether a known name is a built-in's, which yields to any plugin."""
    return _claims(kind, name)[0].gives_way


def describe(model: Any) -> Any:
    """The family or member that a model describes."""
    return _describer(model)
