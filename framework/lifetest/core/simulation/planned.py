"""Direct draws of tests whose withdrawals are all listed ahead.

`course.run` takes a round for each withdrawal, which is slow for a record with thousands. These
draws have the same law. H is the cumulative hazard, and F the distribution function.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.records.recoding import BatchRows, sorted_rows
from lifetest.core.simulation.course import require_few_failures
from lifetest.numerics.arrays import Array, pick

_UNITS_A_ROW = 4  # up to which a draw for each unit costs less than a loop over the withdrawals
_AT_A_FAILURE = -1  # in place of a checkpoint's index


def planned_tests(
    member: Distribution,
    n: int,
    at_failure: Array,
    times: Sequence[float],
    at_time: Array,
    size: int,
    rng: np.random.Generator,
) -> BatchRows:
    """Draw `size` tests of `n` units.

    at_failure[i − 1] units leave at the i-th failure, and at_time[j] at times[j]; or all that are
    left, if those are fewer.
    """
    if not len(times):
        return _progressive_type2(member, n, at_failure, size, rng)

    # Whoever is left at the end leaves at ∞.
    checkpoints = np.append(times, np.inf)
    at_checkpoint = np.append(at_time, n)
    leave_only_by_clock = not at_failure[:-1].any()  # but for a stop at the last failure
    has_few_units = n <= _UNITS_A_ROW * (len(times) + len(at_failure))
    if not (leave_only_by_clock and has_few_units):
        return _by_stretches(member, n, at_failure, checkpoints, at_checkpoint, size, rng)

    time, failed, removed = _progressive_type1(member, n, checkpoints, at_checkpoint, size, rng)
    if at_failure.any():
        failed, removed = _stopped_at_failure(failed, removed, n, len(at_failure))
    return _padded(time, failed, removed)


@np.errstate(all="ignore")
def _progressive_type2(
    member: Distribution, n: int, at_failure: Array, size: int, rng: np.random.Generator
) -> BatchRows:
    """Draw tests from which units leave only at failures.

    The spacings of H are independent exponentials, each divided by the number of units at risk
    (Balakrishnan and Aggarwala, 2000).
    """
    at_risk = n - np.cumsum(at_failure + 1) + at_failure + 1
    spacings = rng.standard_exponential((size, len(at_risk))) / at_risk
    time = member.inverse_cumulative_hazard(np.cumsum(spacings, axis=1))
    time = np.maximum.accumulate(time, axis=1)  # rounding must not undo the order
    removed = np.tile(np.minimum(at_failure, at_risk - 1.0), (size, 1))
    return time, np.ones(time.shape), removed, {}


@np.errstate(all="ignore")
def _progressive_type1(
    member: Distribution,
    n: int,
    checkpoints: Array,
    at_checkpoint: Array,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Draw tests from which units leave only at checkpoints. Rows come in order of time.

    Let the units queue in random order, and let the withdrawals take turns. Each takes the first
    unit that is still alive, and so passes over a geometric number that have failed by then,
    whatever the other turns did.
    """
    # There are n turns in all. `chance` is F at the time of each.
    turns = np.diff(np.minimum(np.cumsum(at_checkpoint), n), prepend=0)
    checkpoints = checkpoints[turns > 0]
    turns = turns[turns > 0]
    checkpoint_of_turn = np.repeat(np.arange(len(checkpoints)), turns)
    chance = np.atleast_2d(-np.expm1(-member.cumulative_hazard(checkpoints)))[:, checkpoint_of_turn]

    # The whole part of Exp(1) / −log F is geometric. The turns end when the queue does.
    passed_over = np.fmin(rng.standard_exponential((size, n)) / np.abs(np.log(chance)), n)
    place_in_queue = np.cumsum(passed_over.astype(np.int64) + 1, axis=1)
    withdrawn = (place_in_queue <= n).sum(axis=1, keepdims=True)
    failures = n - withdrawn
    is_real = np.arange(max(failures.max(), 1)) < failures
    require_few_failures(is_real.shape[1])

    # Each failure is drawn from F, given that it came before the turn that passed over it.
    failures_so_far = np.minimum(place_in_queue - np.arange(1, n + 1), failures)
    turn = _cell_of_each(np.diff(failures_so_far, axis=1, prepend=0), is_real)
    probability = rng.random(turn.shape) * np.take_along_axis(chance, turn, axis=1)
    life = member.inverse_cumulative_hazard(-np.log1p(-probability))
    life = np.fmin(life, checkpoints[checkpoint_of_turn[turn]])
    life = np.sort(np.where(is_real, life, np.inf), axis=1)

    earlier_turns = np.cumsum(turns) - turns
    leaving = (withdrawn - earlier_turns).clip(0, turns)
    return _interleaved(life, is_real, checkpoints, leaving)


def _cell_of_each(counts: Array, is_real: Array) -> Array:
    """From counts (tests, cells), list each test's cells that many times, padded with 0."""
    tests, cells = counts.shape
    cell = np.zeros(is_real.shape, dtype=np.intp)
    cell[is_real] = np.repeat(np.tile(np.arange(cells), tests), counts.ravel())
    return cell


def _interleaved(
    life: Array, is_real: Array, checkpoints: Array, leaving: Array
) -> tuple[Array, Array, Array]:
    """Merge each test's sorted failures with the checkpoints, with no further sort."""
    tests, width = life.shape
    earlier_checkpoints = np.where(is_real, np.searchsorted(checkpoints, life), len(checkpoints))
    row_of_life = earlier_checkpoints + np.arange(width)
    is_life = np.zeros((tests, width + len(checkpoints)), dtype=bool)
    np.put_along_axis(is_life, row_of_life, True, axis=1)
    is_checkpoint = ~is_life

    time = np.empty(is_life.shape)
    time[is_life] = life.ravel()
    time[is_checkpoint] = np.tile(checkpoints, tests)
    failed = np.zeros(is_life.shape)
    failed[is_life] = is_real.ravel()
    removed = np.zeros(is_life.shape)
    removed[is_checkpoint] = leaving.ravel()
    return time, failed, removed


def _stopped_at_failure(failed: Array, removed: Array, n: int, last: int) -> tuple[Array, Array]:
    """Return the counts with every unit that is left taken off at failure number `last`."""
    earlier_failures = np.cumsum(failed, axis=1) - failed
    is_reached = earlier_failures < last
    failed = failed * is_reached
    removed = removed * is_reached
    last_row = is_reached.sum(axis=1) - 1
    removed[np.arange(len(failed)), last_row] += n - (failed + removed).sum(axis=1)
    return failed, removed


def _padded(time: Array, failed: Array, removed: Array) -> BatchRows:
    """Turn the empty rows, which must come last, into padding."""
    lengths = np.count_nonzero(failed + removed, axis=1)
    width = lengths.max()
    last_time = pick(time, lengths - 1)
    time = np.minimum(time[:, :width], last_time[:, None])
    return time, failed[:, :width].copy(), removed[:, :width].copy(), {}


class _Stretches(NamedTuple):
    """The stretches from one withdrawal to the next. Each array is (tests, stretches)."""

    end: Array  # H at its end
    failures: Array  # within it, apart from one that ends it
    checkpoint: Array  # the index of the one that ends it, or _AT_A_FAILURE
    leaving: Array  # the units that are withdrawn at its end


@np.errstate(all="ignore")
def _by_stretches(
    member: Distribution,
    n: int,
    at_failure: Array,
    checkpoints: Array,
    at_checkpoint: Array,
    size: int,
    rng: np.random.Generator,
) -> BatchRows:
    """Draw any plan: first when the withdrawals come, and then the failures between them."""
    hazards = np.broadcast_to(member.cumulative_hazard(checkpoints), (size, len(checkpoints)))
    stretches = _draw_stretches(n, at_failure, hazards, at_checkpoint, rng)
    ends_at_failure = stretches.checkpoint == _AT_A_FAILURE
    end_time = np.where(
        ends_at_failure,
        member.inverse_cumulative_hazard(stretches.end),
        checkpoints[stretches.checkpoint],
    )

    totals = stretches.failures.sum(axis=1)
    require_few_failures(int(totals.max()))
    is_real = np.arange(totals.max()) < totals[:, None]
    stretch = _cell_of_each(stretches.failures, is_real)

    # Within its stretch, H at a failure is a truncated unit exponential.
    edges = np.pad(stretches.end, ((0, 0), (1, 0)))
    start = np.take_along_axis(edges, stretch, axis=1)
    end = np.take_along_axis(edges, stretch + 1, axis=1)
    hazard = start - np.log1p(rng.random(stretch.shape) * np.expm1(start - end))
    life = member.inverse_cumulative_hazard(hazard)
    life = np.fmin(life, np.take_along_axis(end_time, stretch, axis=1))

    time = np.hstack([life, end_time])
    failed = np.hstack([is_real, ends_at_failure], dtype=float)
    removed = np.hstack([np.zeros(life.shape), stretches.leaving])
    return sorted_rows(time, failed, removed, {})


def _draw_stretches(
    n: int, at_failure: Array, hazards: Array, at_checkpoint: Array, rng: np.random.Generator
) -> _Stretches:
    """Step every test from each withdrawal to the next. `hazards` is H at the checkpoints.

    The number k of failures that are due by the next checkpoint is binomial. If units leave at the
    d-th of them, it comes at a beta(d, k − d + 1) share of the chance of failing by then.
    """
    # The failures at which units leave, by number, with a last one that never comes.
    stage_failure = np.append(np.flatnonzero(at_failure) + 1, n + 1)
    at_stage = np.append(at_failure[at_failure > 0], 0)

    size, checkpoint_count = hazards.shape
    test = np.arange(size)
    alive = np.full(size, n)
    now = np.zeros(size)
    failures = np.zeros(size, dtype=np.int64)
    stage = np.zeros(size, dtype=np.int64)
    passed = np.zeros(size, dtype=np.int64)
    drawn = []
    while alive.any():
        end = hazards[test, passed]
        chance = np.fmax(-np.expm1(now - end), 0)
        due = rng.binomial(alive, chance)
        leaving = at_checkpoint[passed]
        checkpoint = passed.copy()
        within = due

        needed = stage_failure[stage] - failures
        is_early = due >= needed  # a failure ends the stretch before the checkpoint can
        if is_early.any():
            share = rng.beta(needed[is_early], (due - needed + 1)[is_early])
            end[is_early] = now[is_early] - np.log1p(-share * chance[is_early])
            leaving[is_early] = at_stage[stage[is_early]]
            checkpoint[is_early] = _AT_A_FAILURE
            due = np.minimum(due, needed)
            within = due - is_early
            stage = stage + is_early

        leaving = np.minimum(leaving, alive - due)
        drawn.append((end, within, checkpoint, leaving))
        alive = alive - due - leaving
        failures = failures + due
        now = end
        passed = np.minimum(passed + ~is_early, checkpoint_count - 1)
    return _Stretches(*(np.array(column).T for column in zip(*drawn, strict=True)))
