"""Reads the values of a study's definition, so that a mistake names its key: `methods.ML.fixed`."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

from lifetest.core.quantities.exceedance import SIDES
from lifetest.errors import LifetestError, SpecError, suggestion

Settings: TypeAlias = Mapping[str, Any]
"""A table from a TOML file, or a user's dict, whose values are yet to be checked."""


class KeyedError(SpecError):
    """A mistake that already names its key."""


@contextmanager
def at(key: str) -> Iterator[None]:
    """Put `key` before the message of any mistake within. The innermost key wins."""
    try:
        yield
    except KeyedError:
        raise
    except LifetestError as error:
        raise KeyedError(f"{key}: {error}") from None


def as_table(value: object, key: str, allowed: Collection[str] | None = None) -> Settings:
    """Check that the value at `key` is a table and, if some names are `allowed`, has no others."""
    if not isinstance(value, Mapping):
        raise KeyedError(f"{key}: must be a table of names and values, not {value!r}.")
    for name in value:
        if allowed is not None and name not in allowed:
            path = f"{key}.{name}".removeprefix(".")
            raise KeyedError(f"{path}: unknown key. {suggestion(name, allowed)}")
    return value


def as_list(value: object) -> list[Any]:
    """Return the items of a list, where a lone item stands for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def label_of(value: object) -> str:
    """Return what tables call a truth or a loss: its spec, as the user wrote it."""
    return value.strip() if isinstance(value, str) else str(value)


def for_each_arm(value: object, arm_count: int) -> list[Any]:
    """Give each arm its own setting from a strength/stress table, or else the same one."""
    if not (isinstance(value, Mapping) and value.keys() & set(SIDES)):
        return [value] * arm_count
    if arm_count != 2 or value.keys() != set(SIDES):
        raise SpecError("give both strength and stress, and only when the truth has both.")
    return [value[side] for side in SIDES]
