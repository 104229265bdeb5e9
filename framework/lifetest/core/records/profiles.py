"""Conditions that change while a unit is on test."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.core.specs.settings import as_count, as_number
from lifetest.core.specs.spec import parse, render
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array


class Profile:
    """The base of `steps` and `ramp`."""

    __slots__ = ()

    @property
    def spec(self) -> str:
        raise NotImplementedError

    @property
    def changes(self) -> tuple[float, ...]:
        return ()

    def at(self, time: Any) -> Any:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.spec


@attrs.frozen
class Steps(Profile):
    levels: tuple[float | str, ...]
    times: tuple[float, ...]

    @property
    def changes(self) -> tuple[float, ...]:
        return self.times

    def at(self, time: float) -> float | str:
        """A failure at the moment of a change belongs to the step before it."""
        return self.levels[int(np.searchsorted(self.times, time))]

    @property
    def spec(self) -> str:
        return f"steps({render(self.levels)}, times={render(self.times)})"


@attrs.frozen
class StepsAtFailures(Profile):
    """A plan for steps, whose times are known only once the test has run."""

    levels: tuple[float | str, ...]
    failures: tuple[int, ...]

    @property
    def changes(self) -> tuple[float, ...]:
        raise SpecError(
            f"{self} has no times until a test of like units has run, under a scheme such as "
            "under(type2(50, 40), stress=...). Here, give steps with times=."
        )

    def at(self, time: Any) -> Any:
        return self.changes

    @property
    def spec(self) -> str:
        return f"steps({render(self.levels)}, failures={render(self.failures)})"

    def reached(self, times: Iterable[float]) -> Condition:
        """What a test had, given the times of the changes that it came to."""
        changes = tuple(time for time in times if time < np.inf)
        if any(time < 0 for time in changes):
            raise SpecError(
                f"Under {self} the stress would change before time 0. Steps at failures need a "
                "family whose lives are positive."
            )
        # Tied failures may bring two changes at once, and the step between them has no length.
        kept = [i for i, time in enumerate(changes) if time > (0, *changes)[i]]
        levels = tuple(self.levels[i] for i in (*kept, len(changes)))
        return Steps(levels, tuple(changes[i] for i in kept)) if kept else levels[0]

    def in_record(self, time: Array, failed: Array) -> Condition:
        """From rows in order of time."""
        places = np.searchsorted(np.cumsum(failed), self.failures)
        return self.reached(np.append(time, np.inf)[places].tolist())

    def admits(self, condition: Any) -> bool:
        """Whether a test under this plan could have had that condition."""
        levels = condition.levels if isinstance(condition, Steps) else (condition,)
        return levels[0] == self.levels[0] and set(levels) <= set(self.levels)


@attrs.frozen
class Ramp(Profile):
    rate: float
    start: float

    def at(self, time: Any) -> Any:
        return self.start + self.rate * np.maximum(time, 0)  # a normal life may end before 0

    @property
    def spec(self) -> str:
        return f"ramp({render(self.rate)}{f', start={render(self.start)}' * bool(self.start)})"


Condition: TypeAlias = float | str | Profile


def steps(
    levels: Iterable[float | str],
    times: Iterable[float] | float | None = None,
    *,
    failures: Iterable[int] | int | None = None,
) -> Profile:
    """Make a stress that moves from one level to the next during the test.

    Parameters
    ----------
    levels : iterable of float or str
        The levels, in order.
    times : iterable of float, optional
        The times of the changes.
    failures : iterable of int, optional
        In place of `times`: it changes just after the failures of these numbers. A record then
        holds the times at which it did.

    Returns
    -------
    Profile
        It is a value for a condition.

    Raises
    ------
    SpecError
        Unless there is one change fewer than there are levels, in increasing order.

    Examples
    --------
    >>> lt.steps([10, 15], times=[200]).at(250)
    15.0
    """
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        raise SpecError(f"steps needs a list of levels, such as [2.25, 2.44], not {levels!r}.")
    held = tuple(v if isinstance(v, str) else as_number("each level", v) for v in levels)
    if (times is None) == (failures is None):
        raise SpecError("steps needs either times= or failures=, to say when the level changes.")
    word, given, check = (
        ("times", times, as_number) if failures is None else ("failures", failures, as_count)
    )
    listed = given if isinstance(given, Iterable) else [given]
    changes: Any = tuple(check(f"each of {word}", own, 0) for own in listed)
    if len(changes) != len(held) - 1 or (np.diff(changes, prepend=0) <= 0).any():
        raise SpecError(
            f"steps with {len(held)} levels needs {len(held) - 1} increasing {word} above 0, at "
            f"which the level changes, not {list(changes)}."
        )
    return Steps(held, changes) if failures is None else StepsAtFailures(held, changes)


def ramp(rate: float, start: float = 0) -> Profile:
    """Make a stress that rises steadily during the test.

    Parameters
    ----------
    rate : float
        The rise in each unit of time.
    start : float, default 0
        The stress at time 0.

    Returns
    -------
    Profile
        It is a value for a condition.
    """
    return Ramp(as_number("The rate of a ramp", rate, 1e-300), as_number("start", start))


def level_at(condition: Condition, time: float) -> Any:
    return condition.at(float(time)) if isinstance(condition, Profile) else condition


def levels_of(condition: Condition, times: list[float]) -> list[Any]:
    """All that it passes through; for a ramp, those at some times."""
    if isinstance(condition, Steps):
        return list(condition.levels)
    return [level_at(condition, time) for time in times]


def as_condition(value: Any) -> Condition:
    """Check a condition's value, and give it as a record holds it.

    Parameters
    ----------
    value : float, str or Profile
        A number, a label, or a profile or its spec.

    Returns
    -------
    float, str or Profile
    """
    if isinstance(value, Profile):
        return value
    if isinstance(value, bool | np.bool_):
        return str(value)
    if not isinstance(value, str):
        return as_number("A condition that is not a label or a profile", value)
    if found := re.match(r"\s*(steps|ramp)\s*\(", value):
        spec = parse(value)
        try:
            return (steps if found[1] == "steps" else ramp)(*spec.args, **spec.kwargs)
        except TypeError:
            raise SpecError(
                f"Cannot read {value!r}. Write steps([2.25, 2.44], times=[96]) or ramp(10)."
            ) from None
    if not value.strip():
        raise SpecError("A condition cannot be empty.")
    return str(value).strip()
