"""Components in words, for titles and captions. A spec within a spec is too hard to read there."""

from collections.abc import Iterable, Mapping

from lifetest.core.specs.component import Component, arguments
from lifetest.core.specs.labelled import is_numbered
from lifetest.core.specs.spec import render


def in_words(item: object) -> str:
    """Describe a component, a family, or any value that one holds.

    An object may give its own words by `__words__`. A component that holds others may have a
    `phrase`, with its fields' names in braces.
    """
    if isinstance(item, type) and issubclass(item, Component):
        traits = getattr(item, "traits", None)
        return getattr(traits, "words", "") or item.name  # only a model's family has `words`
    if hasattr(item, "__words__"):
        return item.__words__()
    if isinstance(item, Mapping):
        return _mapping_in_words(item)
    if isinstance(item, Component):
        return _component_in_words(item)
    return item if isinstance(item, str) else render(item)


def briefly(item: object) -> str:
    """In words, unless it holds only numbers: that spec is short, and can be typed back in."""
    if not isinstance(item, Component) or hasattr(item, "__words__"):
        return in_words(item)
    values = _field_values(item)
    is_nested = any(isinstance(value, Mapping) or _holds_component(value) for value in values)
    return in_words(item) if is_nested else item.spec


def listed(words: Iterable[str]) -> str:
    """Join words as in "a, b and c"."""
    *others, last = list(words) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _mapping_in_words(items: Mapping[str, object]) -> str:
    """List items with their labels. A label that is only a position is kept only for a number."""
    is_by_position = is_numbered(items)
    phrases = []
    for label, value in items.items():
        words = in_words(value)
        if is_by_position and not isinstance(value, int | float):
            phrases.append(words)
        elif _holds_component(value):
            phrases.append(f"{label} ({words})")
        else:
            phrases.append(f"{label} = {words}")
    return listed(phrases)


def _component_in_words(component: Component) -> str:
    # A phrase is not inherited, since a subclass is something else.
    phrase = vars(type(component)).get("phrase")
    if isinstance(phrase, str):
        words = {}
        for field in arguments(type(component)):
            write = field.metadata.get("render", in_words)
            words[field.name] = write(getattr(component, field.name))
        return phrase.format_map(words)
    nested = [value for value in _field_values(component) if _holds_component(value)]
    if component.kind == "prior" or not nested:
        return component.spec
    return f"{component.name} of {listed(map(in_words, nested))}"


def _field_values(component: Component) -> list[object]:
    return [getattr(component, field.name) for field in arguments(type(component))]


def _holds_component(value: object) -> bool:
    """Whether a value is a component, or has words of its own, or is a mapping with such a one."""
    if isinstance(value, Mapping):
        return any(map(_holds_component, value.values()))
    return isinstance(value, Component) or hasattr(value, "__words__")
