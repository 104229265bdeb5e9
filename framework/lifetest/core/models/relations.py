"""All the conditions of a model, each with its relation.

Conditions set the *pace* at which a unit ages, which is 1 over their factor on life. The *exposure*
is the integral of the pace: the age that the unit would have at the reference conditions. This is
the cumulative exposure model (Nelson, 1980).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from lifetest.core.models.ramps import ramp_exposure
from lifetest.core.models.regression import weibull_regression
from lifetest.core.models.relation import (
    Level,
    Relation,
    effects,
    is_linear,
    log_factor,
    require_levels,
    scales_of,
)
from lifetest.core.models.wiring import centres, changed, filled, wires
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Coded, Context, label_of
from lifetest.core.records.extras import CONDITION, condition_column
from lifetest.core.records.profiles import Condition, Profile, Ramp, level_at, levels_of
from lifetest.core.records.sample import conditions_in
from lifetest.core.specs.labelled import Labelled
from lifetest.errors import DataError, SpecError, suggestion
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import ALL, Elements
from lifetest.numerics.roots import solve_increasing

_MOST_LEVELS = 200  # at which a relation is tried

# Under profiles there is no quick regression, so every coefficient is tried at these multiples of
# its scale.
_TRIAL_STEPS = (0, -1.5, 1.5, -5, 5)

Guess: TypeAlias = dict[str, dict[str, Array]]
"""Coefficients, by condition and name."""

Course: TypeAlias = dict[str, Condition]
"""What one unit goes through: its own profile, or constant level, of each changing condition."""


class Relations(Labelled[Relation]):
    """The conditions of a model, each with its relation.

    While a model's formulas run, this also knows each unit's conditions.
    """

    context = Context({})

    # For a model's formulas.

    @property
    def are_constant(self) -> bool:
        """Whether no condition changes during the test."""
        return not self._changing_columns()

    def log_factor(self) -> Array:
        """The log of the factor on life from all the conditions, of which none may be a profile."""
        if changing := self._changing_columns():
            name = next(iter(changing))
            raise SpecError(f"This needs a constant {name}. Only accelerated follows a profile.")
        return self._constant_log_factor()

    def exposure(self, t: Array) -> tuple[Array, Array]:
        """∫ du / life factor(u) from 0 to t, and the log of its rate of growth at t."""
        constant_log_pace = -self._constant_log_factor()
        changing = self._changing_columns()
        if not changing:
            return t * np.exp(constant_log_pace), constant_log_pace
        exposure, log_pace = self._exposure_under_profiles(changing, t)
        return exposure * np.exp(constant_log_pace), log_pace + constant_log_pace

    def time_at(self, exposure: Array) -> Array:
        """The time at which an exposure is reached: the inverse of `exposure`."""
        time = exposure * np.exp(self._constant_log_factor())
        changing = self._changing_columns()
        if not changing:
            return time
        if np.any(exposure < 0):  # before time 0, the first pace holds
            _, first_log_pace = self.exposure(np.zeros(()))
            time = np.where(exposure < 0, exposure * np.exp(-first_log_pace), time)
        is_during_test = (exposure > 0) & (exposure < np.inf)
        if not np.any(is_during_test):
            return time
        conditions = [condition for column in changing.values() for condition in column.levels]
        if not any(isinstance(condition, Ramp) for condition in conditions):
            return np.where(exposure > 0, self._time_over_steps(conditions, exposure), time)
        solved = np.zeros(())
        for course, rows in _courses(changing):
            solved = np.where(rows, self._time_along(course, time), solved)
        return np.where(is_during_test, solved, time)

    # For fitting.

    def guesses(self, samples: SampleBatch) -> Iterator[tuple[Guess, Array]]:
        """Coefficients to start from, each with the exposure that it gives every row."""
        columns = {name: samples.coded(CONDITION + name) for name in self}
        scales = self.scales(samples)
        for steps in self._starting_steps(samples, columns, scales):
            values = {name: centres(relation) for name, relation in self.items()}
            for ((name, coefficient), scale), step in zip(scales.items(), steps, strict=True):
                domain = next(wire.domain for wire in wires(self[name]) if wire.name == coefficient)
                values[name][coefficient] = domain.link.from_line(step * scale)
            trial = Relations()
            trial.context = Context(columns)
            guess: Guess = {}
            for name, coefficients in values.items():
                trial[name] = filled(self[name], coefficients, self.context)
                guess[name] = {key: np.ravel(value) for key, value in coefficients.items()}
            exposure, _ = trial.exposure(samples.time)
            yield guess, exposure

    def scales(self, samples: SampleBatch) -> dict[tuple[str, str], float]:
        """Find the value of each coefficient that changes life e-fold over the data."""
        scales = {}
        for name, relation in self.items():
            for coefficient, scale in scales_of(relation, _some_levels(samples, name)).items():
                scales[name, coefficient] = scale
        return scales

    def are_linear(self, samples: SampleBatch) -> bool:
        """Whether no condition changes in time, and log life is linear in the coefficients."""
        columns = [samples.coded(CONDITION + name) for name in self]
        if any(column.has_profile for column in columns):
            return False
        return all(is_linear(self[name], _some_levels(samples, name)) for name in self)

    def settled(self, samples: SampleBatch) -> Relations:
        """Check the relations against the data, and fill in their references."""
        source = next(iter(samples.sources), None)
        settled = Relations()
        for name, relation in self.items():
            levels = levels_in(samples, name)
            relation = relation.for_heading(source.heading_of(name) if source else name)
            if relation.takes_labels or all(isinstance(level, float) for level in levels):
                if relation.reference is None and not relation.takes_labels:
                    require_levels(relation, name, levels)  # before one becomes the reference
                relation = relation.settled(levels)
            require_levels(relation, name, levels)
            settled[name] = relation
        return settled

    def obstacles(self, samples: SampleBatch) -> list[str]:
        """List what the first sample lacks for an estimate of the coefficients."""
        sample = samples[0]
        obstacles = []
        design = []  # for each coefficient, its effect at each row with failures
        for name, relation in self.items():
            rows = zip(sample.conditions[name], sample.time, strict=True)
            levels = [level_at(condition, time) for condition, time in rows]
            failing = {level for level, count in zip(levels, sample.failed, strict=True) if count}
            if obstacle := _lack_of_failures(name, relation, levels_in(samples[:1], name), failing):
                obstacles.append(obstacle)
            _, unit_effects = effects(relation, Coded.of(condition_column(levels)))
            for effect in unit_effects.values():
                design.append(np.broadcast_to(effect, len(levels))[sample.failed > 0])
        if design and sample.failures and not obstacles and _is_confounded(np.array(design)):
            obstacles.append(
                f"The effects of {' and '.join(self)} are confounded: failures came at too few "
                "combinations of levels to tell them apart. Drop a term, or test at more."
            )
        return obstacles

    def _starting_steps(
        self, samples: SampleBatch, columns: dict[str, Coded], scales: dict[tuple[str, str], float]
    ) -> list[Array]:
        """For each start, the coefficients in units of their scales: (coefficients, samples, 1)."""
        if any(column.has_profile for column in columns.values()):
            return [np.full((len(scales), len(samples), 1), step) for step in _TRIAL_STEPS]
        offsets = []
        unit_effects = {}
        for name, column in columns.items():
            offset, unit_effects[name] = effects(self[name], column)
            offsets.append(offset)
        design = [unit_effects[name][inner] * scale for (name, inner), scale in scales.items()]
        slopes = weibull_regression(samples, design, sum(offsets))
        return [slopes.T[:, :, None]]

    def _changing_columns(self) -> dict[str, Coded]:
        """The conditions in which any unit has a profile."""
        columns = self.context.conditions
        if not columns:  # the reference conditions
            return {}
        return {name: columns[name] for name in self if columns[name].has_profile}

    def _constant_log_factor(self) -> Array:
        """The log of the factor on life from the other conditions."""
        columns = self.context.conditions
        total = np.zeros(())
        if not columns:
            return total
        for name, relation in self.items():
            if not columns[name].has_profile:
                total = total + log_factor(relation, columns[name])
        return total

    # From here on, exposure and pace are those of the changing conditions alone, except in
    # `_time_over_steps`.

    def _exposure_under_profiles(self, changing: dict[str, Coded], t: Array) -> tuple[Array, Array]:
        if len(changing) == 1:
            [(name, column)] = changing.items()
            if column.distinct.as_steps:
                return _exposure_over_steps(self[name], column, t)
        exposure = log_pace = np.zeros(())
        for course, rows in _courses(changing):
            course_exposure, course_log_pace = self._exposure_along(course, t)
            exposure = np.where(rows, course_exposure, exposure)
            log_pace = np.where(rows, course_log_pace, log_pace)
        return exposure, log_pace

    def _exposure_along(self, course: Course, t: Array) -> tuple[Array, Array]:
        """The exposure and the log pace at t, summed over the periods between a course's steps."""
        ramps = [condition for condition in course.values() if isinstance(condition, Ramp)]
        has_negative = np.any(t < 0)
        exposure = last_log_pace = np.zeros(())
        for start, stop in pairwise([0.0, *_step_times(list(course.values())), np.inf]):
            log_pace_in_period = partial(self._log_pace, course, stop)
            end = np.clip(t, start, stop)
            log_pace = log_pace_in_period(end)
            if ramps:
                gained = ramp_exposure(log_pace_in_period, ramps, start, end, log_pace)
            else:
                gained = (end - start) * np.exp(log_pace)
            if not (end > start).all():
                gained = np.where(end > start, gained, 0.0)
                if start == 0 and has_negative:
                    # Before time 0, as a normal life may be, the first level holds.
                    gained = np.where(t < 0, t * np.exp(log_pace), gained)
            exposure = exposure + gained
            last_log_pace = np.where(t > start, log_pace, last_log_pace) if start else log_pace
        return exposure, last_log_pace

    def _log_pace(
        self, course: Course, period_end: float, time: Array, *, which: Elements = ALL
    ) -> Array:
        """The log pace at times in one period, within which only the ramps move."""
        log_factors = []
        for name, condition in course.items():
            if isinstance(condition, Ramp):
                column = Coded(np.asarray(condition.at(time)))
            else:
                level = level_at(condition, period_end)
                column = Coded.of(level) if isinstance(level, str) else Coded(np.asarray(level))
            relation = changed(self[name], lambda _, coefficient: which.of(coefficient))
            log_factors.append(log_factor(relation, column))
        return -np.asarray(sum(log_factors))

    def _time_along(self, course: Course, exposure: Array) -> Array:
        """The inverse of `_exposure_along`, solved for log time."""

        def excess(log_time: Array) -> Array:
            reached, _ = self._exposure_along(course, np.exp(log_time))
            return np.log(reached) - goal

        with np.errstate(all="ignore"):
            goal = np.log(exposure)
            start = np.nan_to_num(goal, posinf=0, neginf=0)
            start = start + np.zeros(np.shape(excess(start)))  # one for each member
            return np.exp(solve_increasing(excess, start, reach=600.0))

    def _time_over_steps(self, conditions: list[Condition], exposure: Array) -> Array:
        """The inverse of `exposure` with no ramps: the sum of the time spent on each step."""
        changes = _step_times(conditions)
        time = reached_before = np.zeros(())
        # The last step never ends, so any later time will do to find its pace.
        for stop in [*changes, 2 * changes[-1]]:
            reached, log_pace = self.exposure(np.array(stop))
            until = exposure if stop > changes[-1] else np.minimum(exposure, reached)
            time = time + np.maximum(until - reached_before, 0) * np.exp(-log_pace)
            reached_before = reached
        return time


def _exposure_over_steps(relation: Relation, column: Coded, t: Array) -> tuple[Array, Array]:
    """A short cut for one condition with steps, which takes all the units' courses at once."""
    step_ends, step_levels = column.distinct.as_steps
    stops = step_ends.T[:, column.values]  # (steps, *rows)
    # The first level holds before time 0 too, where a normal life may end.
    last_log_pace = -log_factor(relation, step_levels[0][column.values])
    exposure = np.minimum(t, stops[0]) * np.exp(last_log_pace)
    for (start, stop), level in zip(pairwise(stops), step_levels[1:], strict=True):
        log_pace = -log_factor(relation, level[column.values])
        with np.errstate(invalid="ignore"):  # a step that a unit never has starts at infinity
            gained = (np.minimum(t, stop) - start) * np.exp(log_pace)
        is_reached = t > start
        exposure = np.where(is_reached, exposure + gained, exposure)
        last_log_pace = np.where(is_reached, log_pace, last_log_pace)
    return exposure, last_log_pace


def _step_times(conditions: list[Condition]) -> list[float]:
    """The times at which any of the conditions takes a step, in order."""
    profiles = [condition for condition in conditions if isinstance(condition, Profile)]
    return sorted({time for profile in profiles for time in profile.changes})


def _courses(columns: dict[str, Coded]) -> Iterator[tuple[Course, Array]]:
    """Each combination of profiles that occurs, with a mask of the rows that have it."""
    sizes = [len(column.levels) for column in columns.values()]
    row_codes = np.ravel_multi_index([column.values for column in columns.values()], sizes)
    for code in np.flatnonzero(np.bincount(np.ravel(row_codes))):
        places = zip(columns, np.unravel_index(code, sizes), strict=True)
        course = {name: columns[name].levels[place] for name, place in places}
        yield course, row_codes == code


def _lack_of_failures(
    name: str, relation: Relation, levels: list[Level], failing: set[Level]
) -> str:
    """Why the levels at which units failed are too few for a relation; empty if they are not."""
    spared = [label_of(level) for level in levels if level not in failing]
    if relation.takes_labels and spared:
        return (
            f"No unit failed with {name}={' or '.join(spared)}, so that group's life has "
            "a lower bound but no estimate."
        )
    if wires(relation) and len(failing) == 1:
        [level] = failing
        return (
            f"Every failure came at {name}={label_of(level)}, so nothing shows how "
            f"life depends on {name}. Test longer at other levels, or fix the coefficient."
        )
    return ""


def _is_confounded(design: Array) -> bool:
    """Whether the rows of a design, together with a constant, are linearly dependent."""
    centred = design - np.mean(design, axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    return bool(np.linalg.matrix_rank(centred, tol=1e-8) < len(design))


def _some_levels(samples: SampleBatch, name: str) -> tuple[Level, ...]:
    """The levels or, of very many numbers, enough to show how a relation bends, with both ends."""
    levels = levels_in(samples, name)
    if len(levels) <= _MOST_LEVELS or isinstance(levels[-1], str):
        return tuple(levels)
    return tuple(levels[i] for i in np.linspace(0, len(levels) - 1, _MOST_LEVELS).astype(int))


def levels_in(samples: SampleBatch, name: str) -> list[Any]:
    """The distinct levels of a condition, with numbers in order and before any labels."""
    if CONDITION + name not in samples.extras:
        present = conditions_in(samples.extras)
        raise DataError(
            f"The model needs the condition {name!r}, which the data lack. "
            + suggestion(name, present, f"Give it, as in lt.read(file, conditions=[{name!r}]).")
        )
    column = samples.coded(CONDITION + name)
    if column.distinct is None:
        return column.levels
    # A ramp counts as two levels: those at round times near the quartiles of the data.
    quartiles = np.quantile(samples.time, [0.25, 0.75]) + 1e-300
    times = [float(f"{time:.2g}") for time in quartiles]
    levels = dict.fromkeys(
        level for condition in column.distinct for level in levels_of(condition, times)
    )
    if column.has_profile and any(isinstance(level, str) for level in levels):
        return list(levels)  # named steps keep their order
    return sorted(levels, key=lambda level: (isinstance(level, str), level))
