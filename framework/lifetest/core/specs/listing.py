"""Reads a user's list of components, and labels each as results will show it."""

from collections.abc import Iterable, Mapping

from lifetest.core.specs.component import C, Component, check_declaration
from lifetest.errors import SpecError


def by_label(base: type[C], given: object) -> dict[str, C]:
    """Build one component or several, each from a name, a spec, a class or an instance."""
    items = [given]
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        items = list(given)
    components: dict[str, C] = {}
    for item in items:
        if not isinstance(item, str):
            check_declaration(base.named(item))  # it may never have been registered
        component = base.of(item)
        label = _label(item, component)
        if type(components.setdefault(label, component)) is not type(component):
            raise SpecError(f"Two different {base.kind}s are called {label}. Rename one.")
    return components


def _label(item: object, component: Component) -> str:
    """Text stays as it was typed, unless it only spells the name in another way."""
    if isinstance(item, type):
        return component.name
    if not isinstance(item, str):
        return component.spec
    text = item.strip()
    return component.name if text.lower().replace("-", "_") == component.name.lower() else text
