"""The contract of a censoring scheme: one rule for who is withdrawn, and when."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.families.distribution import Distribution, shape_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.columns import as_times
from lifetest.core.records.extras import MEANINGS, Causes, Extras, checked_causes
from lifetest.core.records.profiles import StepsAtFailures
from lifetest.core.records.recoding import merged_rows, sorted_rows
from lifetest.core.records.sample import Sample, extras_of, pooled_rows, windows_in, with_rows
from lifetest.core.simulation.course import MAX_FAILURES, LeftToChance, Moment, has_told_time, run
from lifetest.core.simulation.draws import (
    MAX_ROWS,
    Conditions,
    broadcast_truth,
    condition_columns,
    labelled,
    require_room,
    under_conditions,
)
from lifetest.core.simulation.sources import FailureSource, Listed, Pooled, Simulated
from lifetest.core.simulation.stepped import Stepped
from lifetest.core.specs.component import Component, arguments
from lifetest.core.specs.settings import Seed, as_count, as_generator, overridable
from lifetest.errors import DataError, SpecError
from lifetest.numerics.arrays import Array

_MOST_UNITS_IN_A_DRY_RUN = 100_000


class Scheme(Component):
    """The rule for running a test. Give `n`, as a field or property, and `withdraw`.

    Failures exactly at a checkpoint come before it. Tied failures are taken one after another,
    each followed by its own withdrawal.
    """

    __slots__ = ()
    kind = "scheme"
    _required: ClassVar[tuple[str, ...]] = ("n", "withdraw")

    if TYPE_CHECKING:

        @overridable
        def n(self) -> int: ...

    def withdraw(self, test: Moment) -> Array | float:
        """Say how many units leave at this moment. Withdrawing all of them ends the test."""
        raise NotImplementedError

    @overridable
    def checkpoints(self) -> tuple[float, ...]:
        """The times, besides failures, at which the rule is asked: its `lt.instant()` fields."""
        times: set[float] = set()
        for field in arguments(type(self)):
            if "checkpoint" in field.metadata:
                times.update(map(float, np.ravel(getattr(self, field.name))))
        return tuple(sorted(times - {np.inf}))

    def as_recorded(self, tests: SampleBatch) -> SampleBatch:
        """Return what is written down, if not every failure is timed. See `SampleBatch.within`."""
        return tests

    def by_chance(self, tests: SampleBatch, rng: np.random.Generator) -> SampleBatch:
        """Return the records after any loss at random. See `SampleBatch.with_causes_hidden`."""
        return tests

    def observe(
        self, failure_times: ArrayLike, *, allow_negative: bool = False, cause: Causes | None = None
    ) -> Sample:
        """Make the record of a real test that was run by this scheme.

        Parameters
        ----------
        failure_times : array_like
            The failures that were seen. The removals follow from them.
        allow_negative : bool, default False
            Whether to accept times below 0, which only a family on the whole line can fit.
        cause : array_like of str, optional
            The cause of each failure.

        Returns
        -------
        Sample

        Raises
        ------
        DataError
            If the scheme cannot have produced those failures.
        """
        unsorted = as_times(failure_times, allow_negative)
        times = np.sort(unsorted)
        test = _run(self, Listed(times), 1)
        _require_end_at_last_failure(self, test, times)
        if cause is not None and times.size:
            labels = checked_causes(cause, np.ones(times.size))
            test = _with_causes(test, labels[np.argsort(unsorted, kind="stable")])
        return self.as_recorded(test)[0]

    def censor(self, lifetimes: ArrayLike | Sample, seed: Seed = None) -> Sample:
        """Find what this scheme would have seen of `n` known lifetimes.

        Parameters
        ----------
        lifetimes : array_like or Sample
            The units of a sample keep their causes and conditions.
        seed : int or numpy.random.Generator, optional
            It decides which units are withdrawn.

        Returns
        -------
        Sample
        """
        times, extras = complete_lives(self, lifetimes)
        rng = as_generator(seed)
        source = Listed(times, rng)
        test = _run(self, source, 1)
        if extras:
            # The run only counts the units. The source knows which of them failed, and which left.
            if "cause" in extras:
                extras["cause"] = np.where(source.failed, extras["cause"], "")
            failed = source.failed[None].astype(float)
            rows = merged_rows(source.exit_times[None], failed, 1 - failed, extras)
            test = SampleBatch.of_rows(rows, (self,))
        return self.by_chance(self.as_recorded(test), rng)[0]

    def simulate(self, distribution: Distribution | str, seed: Seed = None) -> Sample:
        """Simulate one test that is run by this scheme.

        Parameters
        ----------
        distribution : Distribution or str
            The true distribution, with all its parameters.
        seed : int or numpy.random.Generator, optional
            Makes the random numbers repeatable.

        Returns
        -------
        Sample

        Examples
        --------
        >>> lt.scheme("type2(20, 8)").simulate("weibull(2, 100)", seed=1)
        <Sample of 20 units: 8 failed, 12 removed; type2(n=20, failures=8)>
        """
        return self.simulate_many(distribution, 1, seed)[0]

    def simulate_many(
        self, distribution: Distribution | str, size: int, seed: Seed = None
    ) -> SampleBatch:
        """Simulate many tests that are run by this scheme.

        Parameters
        ----------
        distribution : Distribution or str
            The true distribution. A parameter may be an array with a value for each test.
        size : int
            The number of tests.
        seed : int or numpy.random.Generator, optional
            Makes the random numbers repeatable.

        Returns
        -------
        SampleBatch
        """
        truth = Distribution.of(distribution)
        size = as_count("size", size)
        if shape_of(truth) not in ((), (size,)):
            raise SpecError(f"Each parameter must be one number, or {size}: one for each test.")
        tests = self.simulate_with(truth, size, as_generator(seed), {})
        tests = attrs.evolve(tests, schemes=(self,) * size)  # a scheme within may have made them
        if not np.isfinite(tests.last_time).all():
            raise SpecError(
                f"Under this {truth.name} some lifetimes are infinite or beyond floating-point "
                f"range, so {self} would never end. Use a time limit, or other parameters."
            )
        return tests

    def simulate_with(
        self, truth: Distribution, size: int, rng: np.random.Generator, conditions: Conditions
    ) -> SampleBatch:
        """Do the work of `simulate_many`, under some conditions.

        Few schemes need replace this: see `Wrapper` and `UnitScheme`.

        Parameters
        ----------
        truth : Distribution
            The true distribution.
        size : int
            The number of tests.
        rng : numpy.random.Generator
            The source of all the random numbers.
        conditions : mapping
            For each name, one value, or an array with one for every unit.

        Returns
        -------
        SampleBatch
        """
        # `shared` is left with the conditions that have yet to be written on the rows.
        shared: Conditions
        if any(np.ndim(value) for value in conditions.values()):
            tests = _simulate_unlike_units(self, truth, size, rng, conditions)
            shared = {}
        elif any(isinstance(value, StepsAtFailures) for value in conditions.values()):
            tests = _simulate_steps_at_failures(self, truth, size, rng, conditions)
            shared = {
                name: value
                for name, value in conditions.items()
                if not isinstance(value, StepsAtFailures)
            }
        else:
            truth = under_conditions(truth, conditions)
            tests = _simulate_like_units(self, truth, size, rng)
            shared = conditions
        tests = labelled(tests, truth, shared, rng)
        return self.by_chance(self.as_recorded(tests), rng)

    def require_units(self, sample: Sample) -> None:
        """Refuse a record whose number of units is not this scheme's."""
        if sample.n != self.n:
            raise DataError(
                f"The data hold {sample.n} units, but {self} puts {self.n} on test. "
                "Check the scheme and the removals."
            )

    def verify(self, sample: Sample) -> None:
        """Refuse a record that this rule cannot have produced."""
        Scheme.require_units(self, sample)
        if sample.failures > MAX_FAILURES:
            raise DataError(
                f"A record is checked against its scheme for at most {MAX_FAILURES:,} failures, "
                f"and this has {sample.failures:,}. Leave the scheme out: a fit does not need it."
            )
        # Retrace the test from its failures, and compare the two records.
        actual = pooled_rows(sample)
        try:
            expected = self.observe(sample.failure_times, allow_negative=True).merged()
        except LeftToChance:  # any removals may be right, so no rows are expected
            expected = with_rows(actual, np.arange(0))
        _require_same_windows(self, actual, expected)
        _require_same_removals(self, actual, expected)


def _run(scheme: Scheme, source: FailureSource, size: int) -> SampleBatch:
    time, failed, removed = run(scheme.withdraw, scheme.n, scheme.checkpoints, source, size)
    return SampleBatch(time, failed, removed, (scheme,) * size)


# Observing and censoring


def _require_end_at_last_failure(scheme: Scheme, test: SampleBatch, times: Array) -> None:
    """Refuse failure times that are too few to end the test, or that go on after its end."""
    still_running = scheme.n - int(test.n[0])
    if still_running:
        raise DataError(
            f"{scheme} cannot end with these {len(times)} failures: {still_running} units would "
            "still be on test, waiting for another failure. Add the missing times, or "
            "check the scheme."
        )
    seen = int(test.failures[0])
    if seen < len(times):
        raise DataError(
            f"{scheme} cannot give failure {seen + 1} at time {times[seen]:g}: the test ends at "
            f"time {test.last_time[0]:g}, after {seen} failures. Give only the failures "
            "seen, or use censor() on complete data."
        )


def _with_causes(test: SampleBatch, labels: Array) -> SampleBatch:
    """Give a test's failures their causes, which come in order of time."""
    latest_failure = np.cumsum(test.failed, axis=1, dtype=int) - 1
    cause = np.where(test.failed > 0, labels[latest_failure], "")
    return attrs.evolve(test, extras={"cause": cause})


def complete_lives(scheme: Scheme, lifetimes: ArrayLike | Sample) -> tuple[Array, Extras]:
    """Return a sorted lifetime for each of a scheme's units, with any causes and conditions."""
    extras: Extras = {}
    if isinstance(lifetimes, Sample):
        if lifetimes.removed.any():
            raise DataError("censor() needs complete data, but this sample has removals.")
        if windows := windows_in(lifetimes):
            raise DataError(f"censor() needs complete data, but these have {MEANINGS[windows[0]]}.")
        for name, column in extras_of(lifetimes).items():
            extras[name] = np.repeat(column, lifetimes.failed)
        times = lifetimes.failure_times
    else:
        times = np.sort(as_times(lifetimes))
    if len(times) != scheme.n:
        raise DataError(
            f"{scheme} puts {scheme.n} units on test, but {len(times)} lifetimes were given. "
            "Give one for every unit, or use observe() on the failures seen."
        )
    return times, extras


# Simulating


def _simulate_like_units(
    scheme: Scheme, truth: Distribution, size: int, rng: np.random.Generator
) -> SampleBatch:
    """Simulate units that share one distribution, so that only the failures need be drawn."""
    if size > 1 and size * scheme.n > MAX_ROWS:
        # A test may have far fewer rows than units. The pilot leaves the caller's generator alone.
        pilot = _run(scheme, Simulated(truth, np.random.default_rng(0)), 1)
        require_room(size, pilot.time.shape[1])
    return _run(scheme, Simulated(truth, rng), size)


def _simulate_unlike_units(
    scheme: Scheme, truth: Distribution, size: int, rng: np.random.Generator, conditions: Conditions
) -> SampleBatch:
    """Simulate units whose conditions differ, by drawing a lifetime for each."""
    require_room(size, scheme.n)
    extras = condition_columns(conditions, (1, scheme.n))
    member = broadcast_truth(truth, extras)
    lives = member.inverse_cumulative_hazard(rng.standard_exponential((size, scheme.n)))
    source = Pooled(lives, rng)
    _run(scheme, source, size)  # the source notes what becomes of each unit
    failed = source.failed.astype(float)
    rows = sorted_rows(source.exit_times, failed, 1 - failed, extras)
    return SampleBatch.of_rows(rows, (scheme,) * size)


def _simulate_steps_at_failures(
    scheme: Scheme, truth: Distribution, size: int, rng: np.random.Generator, conditions: Conditions
) -> SampleBatch:
    """Simulate tests whose stress changes at failures, and note the steps that each had."""
    if blurs_failures(scheme):
        raise SpecError(
            f"{scheme.name} does not time every failure, so the stress cannot change at one. "
            "Give the steps with times=."
        )
    source = Stepped(truth, conditions, size, rng)
    tests = _run(scheme, source, size)
    extras = {
        name: np.broadcast_to(steps[:, None], tests.time.shape)
        for name, steps in source.columns.items()
    }
    return attrs.evolve(tests, extras=extras)


# Verifying


def _require_same_windows(scheme: Scheme, actual: Sample, expected: Sample) -> None:
    for name in windows_in(actual):
        if name not in windows_in(expected):
            raise DataError(
                f"The data have {MEANINGS[name]}, which {scheme} does not produce. Leave the "
                "scheme out, or for inspections use progressive_interval."
            )
    if expected.since is None:
        return
    intervals = expected.since[expected.failed > 0]
    if actual.since is None or not np.array_equal(actual.since[actual.failed > 0], intervals):
        raise DataError(
            f"{scheme} finds failures within intervals, and the data do not have those "
            "intervals. Give `since` (in a file, lower and upper), or use observe()."
        )


def _require_same_removals(scheme: Scheme, actual: Sample, expected: Sample) -> None:
    times = np.unique(expected.time)
    planned = _removed_at(times, expected)
    recorded = _removed_at(times, actual)
    mismatches = np.flatnonzero(planned != recorded)
    if mismatches.size:
        row = mismatches[0]
        raise DataError(
            f"{scheme} withdraws {planned[row]} units at time {times[row]:g}, but the data have "
            f"{recorded[row]} there. Check the scheme and the removals."
        )


def _removed_at(times: Array, sample: Sample) -> Array:
    """Count the units that a sample removes at exactly each of some times."""
    removed_so_far = np.append(0, np.cumsum(sample.removed))
    before = np.searchsorted(sample.time, times, "left")
    after = np.searchsorted(sample.time, times, "right")
    return removed_so_far[after] - removed_so_far[before]


# What kind of scheme it is, for methods that hold only under some kinds


def blurs_failures(scheme: Scheme) -> bool:
    """Say whether a scheme's records may hold a failure's interval in place of its time."""
    return type(scheme).as_recorded is not Scheme.as_recorded


def is_plain_rule(scheme: Scheme) -> bool:
    """Say whether a scheme is one rule, whose records are just what happened."""
    hooks = ("as_recorded", "by_chance", "simulate_with")
    return all(getattr(type(scheme), name) is getattr(Scheme, name) for name in hooks)


def fixed_removals(scheme: Scheme) -> Array | None:
    """Return the removals at each failure if a scheme is progressive Type-II, and else None."""
    if scheme.checkpoints or not is_plain_rule(scheme):
        return None
    try:
        removed, reads_time = _dry_run(scheme, rng=None)
    except LeftToChance:
        return None
    return None if reads_time else removed.astype(np.int64)


def ignores_the_clock(scheme: Scheme) -> bool:
    """Say whether a scheme's removals, though perhaps random, never depend on the clock."""
    if scheme.checkpoints:
        return False
    if scheme.n > _MOST_UNITS_IN_A_DRY_RUN:
        return True  # it is judged by its checkpoints alone
    try:
        _, reads_time = _dry_run(scheme, np.random.default_rng(0))
    except SpecError:  # it is not one rule
        return False
    return not reads_time


def _dry_run(scheme: Scheme, rng: np.random.Generator | None) -> tuple[Array, bool]:
    """Run a rule on made-up lifetimes. Return its removals, and whether it ever read the time."""
    reads_time = False

    def watched_rule(test: Moment) -> Array | float:
        nonlocal reads_time
        withdrawn = scheme.withdraw(test)
        reads_time |= has_told_time(test)
        return withdrawn

    lifetimes = np.arange(float(scheme.n))
    _, _, removed = run(watched_rule, scheme.n, (), Listed(lifetimes, rng), 1)
    return removed[0], reads_time
