"""Arguments of a component whose number or names are the user's own."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import attrs

from lifetest.core.specs.spec import render
from lifetest.errors import SpecError

Item = TypeVar("Item")


class Labelled(dict[str, Item]):
    """In order. Positional arguments are labelled "1", "2" and so on."""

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
        if by_position and list(self) == [str(i + 1) for i in range(len(self))]:
            return [render(item) for item in self.values()]
        return [
            f"{label}={render(item)}"
            if label.isascii() and label.isidentifier() and not keyword.iskeyword(label)
            else f"**{{{label!r}: {render(item)}}}"
            for label, item in self.items()
        ]


def gathered(
    convert: Callable[[Any], Any],
    *,
    by_position: bool = False,
    least: int = 1,
    container: type[Labelled[Any]] = Labelled,
    **metadata: Any,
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

    def converter(given: Any, field: attrs.Attribute[Any]) -> Any:
        if isinstance(given, list | tuple):
            given = {str(i + 1): item for i, item in enumerate(given)}
        if not isinstance(given, Mapping) or len(given) < least:
            raise SpecError(f"give at least {least} of its {field.name}.")
        return container({str(label): convert(item) for label, item in given.items()})

    return attrs.field(
        default=(),
        converter=attrs.Converter(converter, takes_field=True),
        metadata={"gathers": "positions" if by_position else "keywords", **metadata},
    )


def positional(convert: Callable[[Any], Any], **metadata: Any) -> Any:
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
