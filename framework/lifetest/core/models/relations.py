"""All the conditions of a model, each with its relation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from lifetest.core.models.ramps import ramp_exposure
from lifetest.core.models.regression import weibull_regression
from lifetest.core.models.relation import (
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
from lifetest.core.records.profiles import Profile, Ramp, level_at, levels_of
from lifetest.core.records.sample import conditions_in
from lifetest.core.specs.labelled import Labelled
from lifetest.errors import DataError, SpecError, suggestion
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import ALL, Elements
from lifetest.numerics.roots import solve_increasing

_MANY = 200

Guess = dict[str, dict[str, Any]]
"""Coefficients, by condition and name."""


class Relations(Labelled[Relation]):
    """The conditions of a model, each with its relation.

    While a model's formulas run, this also knows each unit's conditions.
    """

    context = Context({})

    @property
    def are_constant(self) -> bool:
        """Whether no condition changes during the test."""
        return not self._changing()

    def log_factor(self) -> Array:
        """The sum over the conditions, none of which may be a profile."""
        for name in self._changing():
            raise SpecError(f"This needs a constant {name}. Only accelerated follows a profile.")
        return self._steady()

    def exposure(self, t: Array) -> tuple[Array, Array]:
        """∫ du / life factor(u) from 0 to t, and the log of its rate of growth at t."""
        log_pace = -self._steady()
        if not (columns := self._changing()):
            return t * np.exp(log_pace), log_pace
        if len(columns) == 1 and next(iter(columns.values())).distinct.as_steps:
            spent, pace = self._along_steps(*next(iter(columns.items())), t)
            return spent * np.exp(log_pace), pace + log_pace
        total = last = np.zeros(())
        for course, is_kind in _courses(columns):
            spent, pace = self._along(course, t)
            total, last = np.where(is_kind, spent, total), np.where(is_kind, pace, last)
        return total * np.exp(log_pace), last + log_pace

    def time_at(self, exposure: Array) -> Array:
        """The inverse of `exposure`."""
        steady = exposure * np.exp(self._steady())
        if not self.are_constant and np.any(exposure < 0):
            first = self.exposure(np.zeros(()))[1]
            steady = np.where(exposure < 0, exposure * np.exp(-first), steady)
        if self.are_constant or not np.any((exposure > 0) & (exposure < np.inf)):
            return steady
        profiles = [value for column in self._changing().values() for value in column.found]
        if not any(isinstance(value, Ramp) for value in profiles):
            # Exposure is then piecewise linear, so add up the time spent on each step.
            changes = sorted({time for value in profiles for time in getattr(value, "changes", ())})
            total, before = np.zeros(()), np.zeros(())
            for stop in [*changes, 2 * changes[-1]]:
                reached, log_pace = self.exposure(np.array(stop))
                until = exposure if stop > changes[-1] else np.minimum(exposure, reached)
                total, before = total + np.maximum(until - before, 0) * np.exp(-log_pace), reached
            return np.where(exposure > 0, total, steady)
        found = np.zeros(())
        for course, is_kind in _courses(self._changing()):
            found = np.where(is_kind, self._time_along(course, steady), found)
        return np.where((exposure > 0) & (exposure < np.inf), found, steady)

    def guesses(self, samples: SampleBatch) -> Iterator[tuple[Guess, Array]]:
        """Coefficients to start from, each with the exposure that it gives every row."""
        columns = {name: samples.coded(CONDITION + name) for name in self}
        scales = self.scales(samples)
        if not any(column.has_profile for column in columns.values()):
            found = {name: effects(self[name], column) for name, column in columns.items()}
            design = [found[name][1][inner] * scale for (name, inner), scale in scales.items()]
            offset = sum(offset for offset, _ in found.values())
            tries = [weibull_regression(samples, design, offset).T[:, :, None]]
        else:
            sizes = (0, -1.5, 1.5, -5, 5)
            tries = [np.full((len(scales), len(samples), 1), size) for size in sizes]
        for steps in tries:
            values = {name: centres(relation) for name, relation in self.items()}
            for ((name, inner), scale), step in zip(scales.items(), steps, strict=True):
                domain = next(w.domain for w in wires(self[name]) if w.name == inner)
                values[name][inner] = domain.link.from_line(step * scale)
            trial = Relations({n: filled(self[n], v, self.context) for n, v in values.items()})
            trial.context = Context(columns)
            guess = {n: {k: np.ravel(v) for k, v in own.items()} for n, own in values.items()}
            yield guess, trial.exposure(samples.time)[0]

    def scales(self, samples: SampleBatch) -> dict[tuple[str, str], float]:
        """Find the value of each coefficient that changes life e-fold over the data."""
        found: dict[tuple[str, str], float] = {}
        for name, relation in self.items():
            own = scales_of(relation, _few(levels_in(samples, name)))
            found |= {(name, inner): scale for inner, scale in own.items()}
        return found

    def are_linear(self, samples: SampleBatch) -> bool:
        """Whether no condition changes in time, and log life is linear in the coefficients."""
        columns = {name: samples.coded(CONDITION + name) for name in self}
        return not any(column.has_profile for column in columns.values()) and all(
            is_linear(self[name], _few(levels_in(samples, name))) for name in self
        )

    def settled(self, samples: SampleBatch) -> Relations:
        """Check the relations against the data, and fill in their references."""
        found = Relations()
        for name, relation in self.items():
            levels, source = levels_in(samples, name), next(iter(samples.sources), None)
            relation = relation.for_heading(source.heading_of(name) if source else name)
            if relation.takes_labels or all(isinstance(level, float) for level in levels):
                if relation.reference is None and not relation.takes_labels:
                    require_levels(relation, name, levels)
                relation = relation.settled(levels)
            require_levels(relation, name, levels)
            found[name] = relation
        return found

    def obstacles(self, samples: SampleBatch) -> list[str]:
        """List what the first sample lacks for an estimate of the coefficients."""
        sample, found, design = samples[0], [], []
        for name, relation in self.items():
            levels = [
                level_at(*row) for row in zip(sample.conditions[name], sample.time, strict=True)
            ]
            failing = {level for level, count in zip(levels, sample.failed, strict=True) if count}
            spared = [label_of(v) for v in levels_in(samples[:1], name) if v not in failing]
            if wires(relation) and len(failing) == 1 and not (relation.takes_labels and spared):
                found.append(
                    f"Every failure came at {name}={label_of(min(failing))}, so nothing shows how "
                    f"life depends on {name}. Test longer at other levels, or fix the coefficient."
                )
            elif relation.takes_labels and spared:
                found.append(
                    f"No unit failed with {name}={' or '.join(spared)}, so that group's life has "
                    "a lower bound but no estimate."
                )
            steps = effects(relation, Coded.of(condition_column(levels)))[1].values()
            design += [np.broadcast_to(step, len(levels))[sample.failed > 0] for step in steps]
        if design and sample.failures and not found:
            centred = np.array(design) - np.mean(design, axis=1, keepdims=True)
            centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
            if np.linalg.matrix_rank(centred, tol=1e-8) < len(design):
                found.append(
                    f"The effects of {' and '.join(self)} are confounded: failures came at too few "
                    "combinations of levels to tell them apart. Drop a term, or test at more."
                )
        return found

    def _changing(self) -> dict[str, Coded]:
        columns = self.context.conditions or {}
        return {name: columns[name] for name in self if columns and columns[name].has_profile}

    def _steady(self) -> Array:
        columns, total = self.context.conditions or {}, np.zeros(())
        for name, relation in self.items() if columns else ():
            if not columns[name].has_profile:
                total = total + log_factor(relation, columns[name])
        return total

    def _along_steps(self, name: str, column: Coded, t: Array) -> tuple[Array, Array]:
        """`exposure` where one condition has steps, which may differ from unit to unit."""
        ends, levels = column.distinct.as_steps
        total, last, start = np.zeros(()), np.zeros(()), None
        for stop, level in zip(ends.T[:, column.values], levels, strict=True):
            pace = -log_factor(self[name], level[column.values])
            if start is None:  # before time 0, as a normal life may be, the first level holds
                total, last = np.minimum(t, stop) * np.exp(pace), pace
            else:
                with np.errstate(invalid="ignore"):
                    spent = (np.minimum(t, stop) - start) * np.exp(pace)
                total, last = (
                    np.where(t > start, total + spent, total),
                    np.where(t > start, pace, last),
                )
            start = stop
        return total, last

    def _time_along(self, course: dict[str, Any], exposure: Array) -> Array:
        """The inverse of `_along`."""
        with np.errstate(all="ignore"):
            goal = np.log(exposure)
            start = np.nan_to_num(goal, posinf=0, neginf=0)
            start = start + np.zeros(np.shape(self._along(course, np.exp(start))[0]))
            found = solve_increasing(
                lambda u: np.log(self._along(course, np.exp(u))[0]) - goal, start, reach=600.0
            )
            return np.exp(found)

    def _along(self, course: dict[str, Any], t: Array) -> tuple[Array, Array]:
        """`exposure` under one profile of each changing condition."""

        def log_pace(time: Any, within: float, which: Elements = ALL) -> Array:
            levels = {
                n: v.at(time) if isinstance(v, Ramp) else level_at(v, within)
                for n, v in course.items()
            }
            own = {n: changed(self[n], lambda _, value: which.of(value)) for n in levels}
            return -np.asarray(sum(log_factor(own[n], _column(v)) for n, v in levels.items()))

        changes = {
            c for value in course.values() if isinstance(value, Profile) for c in value.changes
        }
        total = last = np.zeros(())
        is_early = np.any(t < 0)
        for start, stop in pairwise([0.0, *sorted(changes), np.inf]):
            now = np.clip(t, start, stop)
            pace = log_pace(now, stop)
            if ramps := [value for value in course.values() if isinstance(value, Ramp)]:
                spent = ramp_exposure(partial(log_pace, within=stop), ramps, start, now, pace)
            else:
                spent = (now - start) * np.exp(pace)
            # Before time 0, as a normal life may be, the first level holds.
            before = np.where(t < 0, t * np.exp(pace), 0.0) if start == 0 and is_early else 0.0
            total = total + (spent if (now > start).all() else np.where(now > start, spent, before))
            last = np.where(t > start, pace, last) if start else pace
        return total, last


def _courses(columns: dict[str, Coded]) -> Iterator[tuple[dict[str, Any], Array]]:
    """Each combination of profiles that occurs, and the rows that have it."""
    sizes = [len(column.found) for column in columns.values()]
    kinds = np.ravel_multi_index([column.values for column in columns.values()], sizes)
    for kind in np.flatnonzero(np.bincount(np.ravel(kinds))):
        pairs = zip(columns.items(), np.unravel_index(kind, sizes), strict=True)
        yield {name: column.found[code] for (name, column), code in pairs}, kinds == kind


def _few(levels: list[Any]) -> tuple[Any, ...]:
    """Of very many numbers, enough to show how a relation bends, with both ends."""
    if len(levels) <= _MANY or isinstance(levels[-1], str):
        return tuple(levels)
    return tuple(levels[i] for i in np.linspace(0, len(levels) - 1, _MANY).astype(int))


def _column(level: Any) -> Coded:
    return Coded.of(level) if isinstance(level, str) else Coded(np.asarray(level))


def levels_in(samples: SampleBatch, name: str) -> list[Any]:
    """The distinct levels of a condition, numbers in order. A ramp stands for two of its own."""
    if CONDITION + name not in samples.extras:
        have = conditions_in(samples.extras)
        raise DataError(
            f"The model needs the condition {name!r}, which the data lack. "
            + suggestion(name, have, f"Give it, as in lt.read(file, conditions=[{name!r}]).")
        )
    column = samples.coded(CONDITION + name)
    if column.distinct is None:
        return column.found
    times = [float(f"{t:.2g}") for t in np.quantile(samples.time, [0.25, 0.75]) + 1e-300]
    levels = dict.fromkeys(level for value in column.distinct for level in levels_of(value, times))
    if column.has_profile and any(isinstance(level, str) for level in levels):
        return list(levels)  # named steps keep their order
    return sorted(levels, key=lambda level: (isinstance(level, str), level))
