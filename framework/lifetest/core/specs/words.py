"""Components in words, for titles and captions. A spec within a spec is too hard to read there."""

from collections.abc import Iterable, Mapping
from typing import Any

from lifetest.core.specs.component import Component, arguments
from lifetest.core.specs.spec import render


def in_words(item: Any) -> str:
    """A component, a family, or any value that one holds.

    A component that holds others may have a `phrase`, with its fields' names in braces.
    """
    if isinstance(item, type):
        return getattr(getattr(item, "traits", None), "words", "") or item.name  # type: ignore[attr-defined]
    if hasattr(item, "__words__"):
        return item.__words__()

    if isinstance(item, Mapping):
        is_numbered = list(item) == [str(i + 1) for i in range(len(item))]
        return listed(
            in_words(value)
            if is_numbered and not isinstance(value, int | float)
            else _labelled(label, value)
            for label, value in item.items()
        )
    if not isinstance(item, Component):
        return item if isinstance(item, str) else render(item)
    fields = {field.name: getattr(item, field.name) for field in arguments(type(item))}
    if isinstance(phrase := vars(type(item)).get("phrase"), str):  # a subclass is something else
        return phrase.format_map(
            {
                f.name: f.metadata.get("render", in_words)(fields[f.name])
                for f in arguments(type(item))
            }
        )
    if item.kind == "prior" or not any(map(_holds_others, fields.values())):
        return item.spec
    return (
        f"{item.name} of {listed(in_words(own) for own in fields.values() if _holds_others(own))}"
    )


def briefly(item: Any) -> str:
    """In words, unless it holds only numbers: that spec is short, and can be typed back in."""
    if not isinstance(item, Component) or hasattr(item, "__words__"):
        return in_words(item)
    values = (getattr(item, field.name) for field in arguments(type(item)))
    is_nested = any(isinstance(value, Mapping) or _holds_others(value) for value in values)
    return in_words(item) if is_nested else item.spec


def listed(words: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _labelled(label: str, value: Any) -> str:
    words = in_words(value)
    return f"{label} ({words})" if _holds_others(value) else f"{label} = {words}"


def _holds_others(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_others, value.values()))
    return isinstance(value, Component) or hasattr(value, "__words__")
