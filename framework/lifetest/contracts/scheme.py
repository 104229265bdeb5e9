"""The contract of a censoring scheme: one rule for who is withdrawn, and when."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.families.distribution import Distribution, shape_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.columns import as_times
from lifetest.core.records.extras import CONDITION, MEANINGS, Extras, checked_causes
from lifetest.core.records.profiles import StepsAtFailures
from lifetest.core.records.recoding import condensed, in_order
from lifetest.core.records.sample import Sample, extras_of, pooled_rows, windows_in, with_rows
from lifetest.core.simulation.course import (
    MAX_FAILURES,
    LeftToChance,
    Listed,
    Moment,
    Pooled,
    Simulated,
    Source,
    run,
)
from lifetest.core.simulation.draws import (
    MAX_ROWS,
    each_test,
    for_each,
    labelled,
    require_room,
    seen_under,
)
from lifetest.core.simulation.stepped import Stepped
from lifetest.core.specs.component import Component, arguments
from lifetest.core.specs.settings import Seed, as_count, as_generator
from lifetest.errors import DataError, SpecError
from lifetest.numerics.arrays import Array

_MOST_WATCHED = 100_000  # units


class Scheme(Component):
    """The rule for running a test. Give `n`, as a field or property, and `withdraw`.

    Failures exactly at a checkpoint come before it. Tied failures are taken one after another,
    each followed by its own withdrawal.
    """

    __slots__ = ()
    kind = "scheme"
    _required: ClassVar[tuple[str, ...]] = ("n", "withdraw")

    if TYPE_CHECKING:

        @property
        def n(self) -> int: ...

    def withdraw(self, test: Moment) -> Any:
        """How many units leave at this moment. Withdrawing all of them ends the test."""
        raise NotImplementedError

    @property
    def checkpoints(self) -> tuple[float, ...]:
        """The times, besides failures, at which the rule is asked: its `lt.instant()` fields."""
        fields = [field for field in arguments(type(self)) if "checkpoint" in field.metadata]
        times = {float(time) for field in fields for time in np.ravel(getattr(self, field.name))}
        return tuple(sorted(times - {np.inf}))

    def as_recorded(self, tests: SampleBatch) -> SampleBatch:
        """What is written down, if not every failure is timed. See `SampleBatch.within`."""
        return tests

    def by_chance(self, tests: SampleBatch, rng: np.random.Generator) -> SampleBatch:
        """What is left of the records after any loss at random. See `with_causes_hidden`."""
        return tests

    def observe(
        self, failure_times: ArrayLike, *, allow_negative: bool = False, cause: Any = None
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
        given = as_times(failure_times, allow_negative)
        times = np.sort(given)
        batch = self._run(Listed(times), 1)
        seen, running = int(batch.failures[0]), self.n - int(batch.n[0])
        if running:
            raise DataError(
                f"{self} cannot end with these {len(times)} failures: {running} units would "
                "still be on test, waiting for another failure. Add the missing times, or "
                "check the scheme."
            )
        if seen < len(times):
            raise DataError(
                f"{self} cannot give failure {seen + 1} at time {times[seen]:g}: the test ends at "
                f"time {batch.last_time[0]:g}, after {seen} failures. Give only the failures "
                "seen, or use censor() on complete data."
            )
        if cause is not None and seen:
            labels = checked_causes(cause, np.ones(seen))[np.argsort(given, kind="stable")]
            each = labels[np.cumsum(batch.failed, axis=1, dtype=int) - 1]
            batch = attrs.evolve(batch, extras={"cause": np.where(batch.failed > 0, each, "")})
        return self.as_recorded(batch)[0]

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
        batch = self._run(source := Listed(times, rng := as_generator(seed)), 1)
        if extras:
            if "cause" in extras:
                extras["cause"] = np.where(source.failed, extras["cause"], "")
            failed = 1.0 * source.failed[None]
            rows = condensed(source.exits[None], failed, 1 - failed, extras)
            batch = SampleBatch.of_rows(rows, (self,))
        return self.by_chance(self.as_recorded(batch), rng)[0]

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
        truth, size = Distribution.of(distribution), as_count("size", size)
        if shape_of(truth) not in ((), (size,)):
            raise SpecError(f"Each parameter must be one number, or {size}: one for each test.")
        batch = self.simulate_with(truth, size, as_generator(seed), {})
        batch = attrs.evolve(batch, schemes=(self,) * size)
        if not np.isfinite(batch.last_time).all():
            raise SpecError(
                f"Under this {truth.name} some lifetimes are infinite or beyond floating-point "
                f"range, so {self} would never end. Use a time limit, or other parameters."
            )
        return batch

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, Any],
    ) -> SampleBatch:
        """`simulate_many` under conditions, each one value or an array with one for every unit.

        Few schemes need replace this: see `Wrapper` and `UnitScheme`.
        """
        if any(np.ndim(value) for value in conditions.values()):
            batch, conditions = self._of_unlike_units(truth, size, rng, conditions), {}
        elif any(isinstance(value, StepsAtFailures) for value in conditions.values()):
            if blurs_failures(self):
                raise SpecError(
                    f"{self.name} does not time every failure, so the stress cannot change at one. "
                    "Give the steps with times=."
                )
            batch = self._run(source := Stepped(truth, conditions, size, rng), size)
            columns = {k: for_each(c[:, None], batch.time.shape) for k, c in source.columns.items()}
            batch = attrs.evolve(batch, extras=columns)
            conditions = {k: v for k, v in conditions.items() if k not in source.plans}
        else:
            truth = seen_under(truth, conditions)
            if size > 1 and size * self.n > MAX_ROWS:
                pilot = self._run(Simulated(truth, np.random.default_rng(0)), 1)
                require_room(size, pilot.time.shape[1])
            batch = self._run(Simulated(truth, rng), size)
        return self.by_chance(self.as_recorded(labelled(batch, truth, conditions, rng)), rng)

    def _of_unlike_units(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, Any],
    ) -> SampleBatch:
        require_room(size, self.n)
        extras = {CONDITION + k: for_each(v, (1, self.n)) for k, v in conditions.items()}
        member = each_test(truth, extras)
        lives = member.inverse_cumulative_hazard(rng.standard_exponential((size, self.n)))
        source = Pooled(lives, rng)
        run(self.withdraw, self.n, self.checkpoints, source, size)
        failed = source.failed * 1.0
        return SampleBatch.of_rows(
            in_order(source.exits, failed, 1 - failed, extras), (self,) * size
        )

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
        given = pooled_rows(sample)
        try:
            expected = self.observe(sample.failure_times, allow_negative=True).merged()
        except LeftToChance:
            expected = with_rows(given, np.arange(0))
        self._require_same_windows(given, expected)
        times = np.unique(expected.time)
        planned, found = _removed_at(times, expected), _removed_at(times, given)
        for row in np.flatnonzero(planned != found):
            raise DataError(
                f"{self} withdraws {planned[row]} units at time {times[row]:g}, but the data have "
                f"{found[row]} there. Check the scheme and the removals."
            )

    def _require_same_windows(self, given: Sample, expected: Sample) -> None:
        for name in set(windows_in(given)) - set(windows_in(expected)):
            raise DataError(
                f"The data have {MEANINGS[name]}, which {self} does not produce. Leave the scheme "
                "out, or for inspections use progressive_interval."
            )
        if expected.since is not None and not (
            given.since is not None
            and np.array_equal(given.since[given.failed > 0], expected.since[expected.failed > 0])
        ):
            raise DataError(
                f"{self} finds failures within intervals, and the data do not have those "
                "intervals. Give `since` (in a file, lower and upper), or use observe()."
            )

    def _run(self, source: Source, size: int) -> SampleBatch:
        return SampleBatch(
            *run(self.withdraw, self.n, self.checkpoints, source, size), (self,) * size
        )


def complete_lives(scheme: Scheme, lifetimes: ArrayLike | Sample) -> tuple[Array, Extras]:
    """One for each of a scheme's units, in order, with any causes and conditions."""
    extras: Extras = {}
    is_checked = isinstance(lifetimes, Sample)
    if isinstance(lifetimes, Sample):
        if lifetimes.removed.any():
            raise DataError("censor() needs complete data, but this sample has removals.")
        for name in windows_in(lifetimes):
            raise DataError(f"censor() needs complete data, but these have {MEANINGS[name]}.")
        extras = {k: np.repeat(c, lifetimes.failed) for k, c in extras_of(lifetimes).items()}
        lifetimes = lifetimes.failure_times
    times = np.sort(as_times(lifetimes, allow_negative=is_checked))
    if len(times) != scheme.n:
        raise DataError(
            f"{scheme} puts {scheme.n} units on test, but {len(times)} lifetimes were given. "
            "Give one for every unit, or use observe() on the failures seen."
        )
    return times, extras


def _removed_at(times: Array, sample: Sample) -> Array:
    so_far = np.append(0, np.cumsum(sample.removed))
    before, after = (np.searchsorted(sample.time, times, side) for side in ("left", "right"))  # type: ignore[call-overload]
    return so_far[after] - so_far[before]


def blurs_failures(scheme: Scheme) -> bool:
    """Whether its records may hold a failure's interval in place of its time."""
    return type(scheme).as_recorded is not Scheme.as_recorded


def times_every_failure(scheme: Scheme) -> bool:
    """Whether it is one rule, whose records are just what happened."""
    hooks = ("as_recorded", "by_chance", "simulate_with")
    return all(getattr(type(scheme), name) is getattr(Scheme, name) for name in hooks)


def fixed_removals(scheme: Scheme) -> Array | None:
    """The removals at each failure if the rule never looks at the clock: progressive Type-II."""
    if scheme.checkpoints or not times_every_failure(scheme):
        return None
    looked = []

    def watched(test: Moment) -> Any:
        withdrawn = scheme.withdraw(test)
        looked.append("time" in vars(test))
        return withdrawn

    try:
        _, _, removed = run(watched, scheme.n, (), Listed(np.arange(float(scheme.n))), 1)
    except LeftToChance:
        return None
    return None if any(looked) else removed[0].astype(np.int64)


def is_blind_to_time(scheme: Scheme) -> bool:
    """Whether its removals, though perhaps random, never depend on the clock."""
    looked = []

    def watched(test: Moment) -> Any:
        withdrawn = scheme.withdraw(test)
        looked.append("time" in vars(test))
        return withdrawn

    if scheme.checkpoints or scheme.n > _MOST_WATCHED:
        return not scheme.checkpoints
    try:
        run(watched, scheme.n, (), Listed(np.arange(float(scheme.n)), np.random.default_rng(0)), 1)
    except SpecError:  # it is not one rule
        return False
    return not any(looked)
