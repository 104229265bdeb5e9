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
    """A condition that changes with time. `steps` and `ramp` make one."""

    __slots__ = ()

    @property
    def spec(self) -> str:
        """The spec string that rebuilds it."""
        raise NotImplementedError

    @property
    def changes(self) -> tuple[float, ...]:
        """The times at which it jumps."""
        return ()

    def at(self, time: Any) -> Any:
        """Return the level at a time. A ramp also takes an array of times."""
        raise NotImplementedError

    def __str__(self) -> str:
        return self.spec


@attrs.frozen
class Steps(Profile):
    """A step stress: `levels[i]` holds until `times[i]`, and the last level for ever."""

    levels: tuple[float | str, ...]
    times: tuple[float, ...]

    @property
    def changes(self) -> tuple[float, ...]:
        return self.times

    def at(self, time: float) -> float | str:
        """Return the level. A failure at the moment of a change belongs to the step before it."""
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
        return self.changes  # which refuses

    @property
    def spec(self) -> str:
        return f"steps({render(self.levels)}, failures={render(self.failures)})"

    def reached(self, times: Iterable[float]) -> Condition:
        """Return the steps that a test had, from the time of each change; ∞ if it never came."""
        changes = tuple(time for time in times if time < np.inf)
        if any(time < 0 for time in changes):
            raise SpecError(
                f"Under {self} the stress would change before time 0. Steps at failures need a "
                "family whose lives are positive."
            )
        # Tied failures may bring two changes at once, and the step between them has no length.
        starts = (0, *changes)
        kept = [step for step, end in enumerate(changes) if end > starts[step]]
        last_level = self.levels[len(changes)]
        if not kept:
            return last_level
        levels = (*(self.levels[step] for step in kept), last_level)
        return Steps(levels, tuple(changes[step] for step in kept))

    def in_record(self, time: Array, failed: Array) -> Condition:
        """Return the steps that a test had, from its rows in order of time."""
        rows = np.searchsorted(np.cumsum(failed), self.failures)
        times = np.append(time, np.inf)[rows]  # ∞ for a failure that never came
        return self.reached(times.tolist())

    def admits(self, condition: Condition) -> bool:
        """Say whether a test under this plan could have had that condition."""
        levels = condition.levels if isinstance(condition, Steps) else (condition,)
        return levels[0] == self.levels[0] and set(levels) <= set(self.levels)


@attrs.frozen
class Ramp(Profile):
    """A ramp stress, whose level at time t is start + rate × t."""

    rate: float
    start: float

    def at(self, time: Array | float) -> Array:
        return self.start + self.rate * np.maximum(time, 0)  # a normal life may end before 0

    @property
    def spec(self) -> str:
        if self.start:
            return f"ramp({render(self.rate)}, start={render(self.start)})"
        return f"ramp({render(self.rate)})"


Condition: TypeAlias = float | str | Profile
"""The value of a condition in one row: a number, a label or a profile."""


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
    checked_levels = tuple(
        level if isinstance(level, str) else as_number("each level", level) for level in levels
    )
    if times is not None and failures is None:
        change_times = tuple(as_number("each of times", time, 0) for time in _several(times))
        _require_changes("times", change_times, len(checked_levels))
        return Steps(checked_levels, change_times)
    if failures is not None and times is None:
        counts = tuple(as_count("each of failures", count, 0) for count in _several(failures))
        _require_changes("failures", counts, len(checked_levels))
        return StepsAtFailures(checked_levels, counts)
    raise SpecError("steps needs either times= or failures=, to say when the level changes.")


def _several(values: Iterable[float] | float) -> Iterable[float]:
    return values if isinstance(values, Iterable) else [values]


def _require_changes(name: str, changes: tuple[float, ...], levels: int) -> None:
    if len(changes) != levels - 1 or (np.diff(changes, prepend=0) <= 0).any():
        raise SpecError(
            f"steps with {levels} levels needs {levels - 1} increasing {name} above 0, at "
            f"which the level changes, not {list(changes)}."
        )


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
    """Return the number or label that a condition has at a time."""
    return condition.at(float(time)) if isinstance(condition, Profile) else condition


def levels_of(condition: Condition, times: list[float]) -> list[Any]:
    """List the levels that a condition passes through; for a ramp, those at some times."""
    if isinstance(condition, Steps):
        return list(condition.levels)
    return [level_at(condition, time) for time in times]


def as_condition(value: object) -> Condition:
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
    if call := re.match(r"\s*(steps|ramp)\s*\(", value):
        make_profile = steps if call[1] == "steps" else ramp
        spec = parse(value)
        try:
            return make_profile(*spec.args, **spec.kwargs)
        except TypeError:
            raise SpecError(
                f"Cannot read {value!r}. Write steps([2.25, 2.44], times=[96]) or ramp(10)."
            ) from None
    if not value.strip():
        raise SpecError("A condition cannot be empty.")
    return str(value).strip()
