"""Arguments of a component whose number or names are the user's own."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import attrs

from lifetest.core.specs.spec import render
from lifetest.errors import SpecError

Item = TypeVar("Item")


def numbered(items: Iterable[Item]) -> dict[str, Item]:
    """Label items by their positions, as "1", "2" and so on."""
    return {str(position): item for position, item in enumerate(items, start=1)}


def is_numbered(items: Mapping[str, object]) -> bool:
    """Whether the labels are those that `numbered` gives."""
    return list(items) == list(numbered(items))


class Labelled(dict[str, Item]):
    """Arguments by label. Those that were given by position are labelled "1", "2" and so on.

    Unlike a plain dict, it can be hashed, as a component's field must, and its order counts.
    """

    def __init__(self, items: Mapping[str, Item] | None = None) -> None:
        super().__init__(items or {})

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, dict) and list(self.items()) == list(other.items())

    def __ne__(self, other: object) -> bool:
        return not self == other

    def as_arguments(self, *, by_position: bool) -> list[str]:
        """Give the values as the arguments of a spec."""
        if by_position and is_numbered(self):
            return [render(item) for item in self.values()]
        return [_as_keyword(label, item) for label, item in self.items()]


def _as_keyword(label: str, item: object) -> str:
    """Write label=item or, for a label that is no Python name, **{'label': item}."""
    if label.isascii() and label.isidentifier() and not keyword.iskeyword(label):
        return f"{label}={render(item)}"
    return f"**{{{label!r}: {render(item)}}}"


def gathered(
    convert: Callable[[Any], object],
    *,
    by_position: bool = False,
    least: int = 1,
    container: type[Labelled[Any]] = Labelled,
    **metadata: object,
) -> Any:
    """Declare a field that takes every keyword of a spec that no other field has.

    Parameters
    ----------
    convert : callable
        It is applied to each value.
    by_position : bool, default False
        Whether it takes the positional arguments too.
    least : int, default 1
        The fewest values that are allowed.
    container : class, optional
        The kind of mapping that holds them.
    **metadata
        Further metadata for the field.

    Returns
    -------
    field
    """

    def converter(items: object, field: attrs.Attribute[object]) -> Labelled[object]:
        if isinstance(items, list | tuple):
            items = numbered(items)
        if not isinstance(items, Mapping) or len(items) < least:
            raise SpecError(f"give at least {least} of its {field.name}.")
        return container({str(label): convert(item) for label, item in items.items()})

    return attrs.field(
        default=(),
        converter=attrs.Converter(converter, takes_field=True),
        metadata={"gathers": "positions" if by_position else "keywords", **metadata},
    )


def positional(convert: Callable[[Any], object], **metadata: object) -> Any:
    """Declare a field that a spec gives without its name.

    Any field before a `gathered` one must be of this kind.

    Parameters
    ----------
    convert : callable
        It is applied to the value.
    **metadata
        Further metadata for the field.

    Returns
    -------
    field
    """
    return attrs.field(converter=convert, metadata={"positional": True, **metadata})
