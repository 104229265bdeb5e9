"""How a stored result names its family.

A user's plugin may share its name with a newer built-in. So a document says which of the two it
means, and never opens as the other.
"""

from collections.abc import Mapping
from typing import Any

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import structure_of
from lifetest.core.specs.lookup import names
from lifetest.core.specs.needed_plugins import require_plugins
from lifetest.errors import SpecError


def stored_family(family: type[Distribution]) -> dict[str, object]:
    """A document's fields for a family."""
    fields: dict[str, object] = {"distribution": family.name}
    if structure_of(family).is_model:
        return fields | {"format": 2}
    if family is _unreserved_built_in(family.name):
        return fields | {"built_in": True, "format": 2}
    return fields


def family_from(stored: Mapping[str, Any]) -> type[Distribution]:
    """The family that a document was made with."""
    require_plugins(stored)
    name = stored["distribution"]
    built_in = _unreserved_built_in(name)
    if stored.get("built_in") and built_in:
        return built_in
    family = Distribution.named(name)
    if family is built_in:
        raise SpecError(
            f"it was made with a plugin called {name}, not with the built-in family of that name. "
            "Register or install that plugin first."
        )
    return family


def _unreserved_built_in(name: str) -> type[Distribution] | None:
    """The built-in family of this name, if there is one and a plugin may share its name."""
    if names().is_reserved("distribution", name):
        return None
    return names().built_in("distribution", name)
