"""Tests whose withdrawals are all listed ahead, drawn in one step from each to the next."""

from collections.abc import Sequence

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.records.recoding import BatchRows, in_order
from lifetest.core.simulation.course import require_few_enough
from lifetest.numerics.arrays import Array, pick

_UNITS_A_ROW = 4  # up to which a draw for each unit costs less than a loop over the withdrawals


def planned_tests(
    member: Distribution,
    n: int,
    at_failure: Array,
    times: Sequence[float],
    at_time: Array,
    size: int,
    rng: np.random.Generator,
) -> BatchRows:
    """So many units, or all that are left, leave at each failure by number and at each time."""
    with np.errstate(all="ignore"):
        if not len(times):
            at_risk = n - np.cumsum(at_failure + 1) + at_failure + 1
            reached = np.cumsum(rng.standard_exponential((size, len(at_risk))) / at_risk, axis=1)
            time = np.maximum.accumulate(member.inverse_cumulative_hazard(reached), axis=1)
            removed = np.tile(np.minimum(at_failure, at_risk - 1.0), (size, 1))
            return time, np.ones(time.shape), removed, {}
        clock = np.append(times, np.inf)
        if not at_failure[:-1].any() and n <= _UNITS_A_ROW * (len(times) + len(at_failure)):
            rows = _by_the_clock(member, n, clock, np.append(at_time, n), size, rng)
            return _padded(*(_stopped(*rows, n, len(at_failure)) if at_failure.any() else rows))
        marks = np.broadcast_to(member.cumulative_hazard(clock), (size, len(clock)))
        high, counts, mark, leaving = _stretches(n, at_failure, marks, at_time, rng)
        is_failure = mark < 0
        stops = np.where(is_failure, member.inverse_cumulative_hazard(high), clock[mark])
        # The other failures are placed within their stretches, on rows padded to the longest test.
        totals = counts.sum(axis=1)
        require_few_enough(int(totals.max()))
        is_real = np.arange(totals.max()) < totals[:, None]
        cell = np.zeros(is_real.shape, dtype=np.intp)
        cell[is_real] = np.repeat(np.tile(np.arange(counts.shape[1]), size), counts.ravel())
        start, stop = (
            np.take_along_axis(np.pad(high, ((0, 0), (1, 0))), cell + k, 1) for k in (0, 1)
        )
        reached = start - np.log1p(rng.random(cell.shape) * np.expm1(start - stop))
        life = np.fmin(
            member.inverse_cumulative_hazard(reached), np.take_along_axis(stops, cell, 1)
        )
    failed, removed = np.hstack([is_real, is_failure]), np.hstack([0 * cell, leaving])
    return in_order(np.hstack([life, stops]), failed * 1.0, removed * 1.0, {})


def _by_the_clock(
    member: Distribution, n: int, clock: Array, at_time: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Rows in order of time, with the empty ones last, where no unit leaves at a failure.

    Let the units queue in random order. Each withdrawal takes the first that is still alive, and
    so passes over a geometric number that have failed by then, whatever the other withdrawals did.
    """
    leaving = np.diff(np.minimum(np.cumsum(at_time), n), prepend=0)
    clock, leaving = clock[leaving > 0], leaving[leaving > 0]
    mark = np.repeat(np.arange(len(clock)), leaving)
    chance = np.atleast_2d(-np.expm1(-member.cumulative_hazard(clock)))[:, mark]
    passed = np.fmin(rng.standard_exponential((size, n)) / np.abs(np.log(chance)), n)
    queued = np.cumsum(passed.astype(np.int64) + 1, axis=1)
    served = (queued <= n).sum(axis=1, keepdims=True)
    is_real = np.arange(max(n - served.min(), 1)) < n - served
    require_few_enough(is_real.shape[1])
    # The failures, each with the withdrawal that passed over it.
    failures = np.minimum(queued - np.arange(1, n + 1), n - served)
    counts = np.diff(failures, axis=1, prepend=0).ravel()
    turn = np.zeros(is_real.shape, dtype=np.intp)
    turn[is_real] = np.repeat(np.tile(np.arange(n), size), counts)
    share = rng.random(turn.shape) * np.take_along_axis(chance, turn, 1)
    life = np.fmin(member.inverse_cumulative_hazard(-np.log1p(-share)), clock[mark[turn]])
    life = np.sort(np.where(is_real, life, np.inf), axis=1)

    places = np.where(is_real, np.searchsorted(clock, life), len(clock)) + np.arange(life.shape[1])
    is_life = np.zeros((size, life.shape[1] + len(clock)), dtype=bool)
    np.put_along_axis(is_life, places, True, 1)
    time, removed, is_mark = np.empty(is_life.shape), np.zeros(is_life.shape), ~is_life
    time[is_life], time[is_mark] = life.ravel(), np.tile(clock, size)
    removed[is_mark] = (served - (np.cumsum(leaving) - leaving)).clip(0, leaving).ravel()
    np.put_along_axis(is_life, places, is_real, 1)
    return time, is_life * 1.0, removed


def _stopped(
    time: Array, failed: Array, removed: Array, n: int, last: int
) -> tuple[Array, Array, Array]:
    """With every unit that is left taken off at the failure of that number."""
    goes_on = np.cumsum(failed, axis=1) - failed < last
    failed, removed = failed * goes_on, removed * goes_on
    removed[np.arange(len(time)), goes_on.sum(axis=1) - 1] += n - (failed + removed).sum(axis=1)
    return time, failed, removed


def _padded(time: Array, failed: Array, removed: Array) -> BatchRows:
    lengths = np.count_nonzero(failed + removed, axis=1)
    end, kept = pick(time, lengths - 1)[:, None], np.s_[:, : lengths.max()]
    return np.minimum(time[kept], end), failed[kept].copy(), removed[kept].copy(), {}


def _stretches(
    n: int, at_failure: Array, marks: Array, at_time: Array, rng: np.random.Generator
) -> list[Array]:
    """(tests, stretches): H at each one's end, the failures before that, its mark, and who leaves.

    The mark is −1 where a stretch ends at a failure. Of the k failures due by the next mark, the
    d-th lies at a beta(d, k − d + 1) share of the chance of failing by then.
    """
    numbers = np.append(np.flatnonzero(at_failure) + 1, n + 1)
    by_failure, by_clock = np.append(at_failure[at_failure > 0], 0), np.append(at_time, n)
    test, alive, now = np.arange(len(marks)), np.full(len(marks), n), np.zeros(len(marks))
    failures, stage, passed = np.zeros((3, len(marks)), dtype=np.int64)
    log = []
    while alive.any():
        high = marks[test, passed]
        chance = np.fmax(-np.expm1(now - high), 0)
        due, needed = rng.binomial(alive, chance), numbers[stage] - failures
        leaving, mark, before = by_clock[passed], passed.copy(), due
        if (early := due >= needed).any():
            share = rng.beta(needed[early], (due - needed + 1)[early])
            high[early] = now[early] - np.log1p(-share * chance[early])
            leaving[early], mark[early] = by_failure[stage[early]], -1
            due, stage = np.minimum(due, needed), stage + early
            before = due - early
        leaving = np.minimum(leaving, alive - due)
        alive, failures, now = alive - due - leaving, failures + due, high
        passed = np.minimum(passed + ~early, len(at_time))
        log.append((high, before, mark, leaving))
    return [np.array(column).T for column in zip(*log, strict=True)]
