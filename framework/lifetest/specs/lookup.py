"""The one way from this floor up to the registry, so that any component may be given by name.

A sample takes a scheme's name and a scheme takes a distribution's, but the registry that knows
the names needs every contract, and so lies above them. `lifetest/__init__.py` joins the two.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

Finder: TypeAlias = Callable[[str, str], Any]
"""From a kind and a name to a component's class."""

_finder: Finder


def find_with(finder: Finder) -> None:
    global _finder
    _finder = finder


def find(kind: str, name: str) -> Any:
    return _finder(kind, name)
