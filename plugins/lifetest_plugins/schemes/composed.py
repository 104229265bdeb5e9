"""Schemes made of schemes: conditions, separate arms, and pooled kinds of unit.

Here `observe` and `censor` take `Any`, since the scheme within settles the form of the data: a list
of times, a list of such lists, a mapping from each kind to its times, or a sample.
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.schemes.extended import Counts

Conditions: TypeAlias = Mapping[str, Any]
Seed: TypeAlias = int | np.random.Generator | None

_render_removals = attrs.fields(Counts).removals.metadata["render"]


def _as_removals(removals: Any) -> tuple[int, ...]:
    return Counts(removals).removals


def _as_units(count: int) -> int:
    """Check a number of units as a sample checks its counts."""
    return lt.Sample([1], [count]).n


@attrs.frozen
class Under(lt.Wrapper):
    """Any scheme, run under conditions or profiles given as keywords (Nelson, 1990)."""

    name = "under"
    phrase = "{scheme} under {conditions}"
    example = "type2(12, 7), temperature=80"
    conditions: dict[str, Any] = lt.gathered(lt.as_condition)

    def simulate_with(
        self, truth: lt.Distribution, size: int, rng: np.random.Generator, conditions: Conditions
    ) -> lt.SampleBatch:
        return self.scheme.simulate_with(truth, size, rng, {**conditions, **self.conditions})

    def observe(
        self, failure_times: Any, *, allow_negative: bool = False, cause: Any = None, **more: Any
    ) -> lt.Sample:
        record = _observed(self.scheme, failure_times, allow_negative, cause, **more)
        return self._stamped(record)

    def censor(self, lifetimes: Any, seed: Seed = None) -> lt.Sample:
        return self._stamped(self.scheme.censor(lifetimes, seed))

    def verify(self, sample: lt.Sample) -> None:
        self._require_conditions(sample, self.conditions)
        plans = {name: value for name, value in self.conditions.items() if _is_step_plan(value)}
        if plans:
            # A new record works out from its failures when the steps must have come.
            expected = _pooled_record([sample], None, plans)
            for name, steps in expected.conditions.items():
                if name in plans and (steps != sample.conditions[name]).any():
                    raise lt.DataError(f"By {self} the data's {name} would be {steps[0]}.")
        self.scheme.verify(sample)

    def _require_conditions(self, sample: lt.Sample, conditions: Conditions) -> None:
        if not _matching(sample, conditions).all():
            raise lt.DataError(f"The data's conditions are not those of {self}.")

    def _stamped(self, record: lt.Sample) -> lt.Sample:
        """Write the conditions on a record. Any that it has already must agree."""
        stated = {
            name: value for name, value in self.conditions.items() if name in record.conditions
        }
        self._require_conditions(record, stated)
        return _pooled_record([record], self, self.conditions)


@attrs.frozen
class Arms(lt.Scheme):
    """Separate tests, run side by side and analysed together (Nelson, 1990)."""

    name = "arms"
    phrase = "separate tests: {schemes}"
    example = "under(type2(12, 7), stress=1), under(type1(8, 1), stress=2)"
    schemes: dict[str, lt.Scheme] = lt.gathered(lt.Scheme.of, by_position=True)

    @property
    def n(self) -> int:
        return sum(arm.n for arm in self.schemes.values())

    @property
    def checkpoints(self) -> tuple[float, ...]:
        return tuple(sorted({time for arm in self.schemes.values() for time in arm.checkpoints}))

    def withdraw(self, test: lt.Moment) -> lt.Array:
        raise lt.SpecError("Each arm has a rule of its own, so arms cannot be run as one test.")

    def simulate_with(
        self, truth: lt.Distribution, size: int, rng: np.random.Generator, conditions: Conditions
    ) -> lt.SampleBatch:
        if any(np.ndim(value) for value in conditions.values()):
            raise lt.SpecError(
                "joint needs one rule. Put joint inside arms, not arms inside joint."
            )
        tests = [arm.simulate_with(truth, size, rng, conditions) for arm in self.schemes.values()]
        return lt.SampleBatch.side_by_side(tests)

    def observe(
        self, failure_times: Any, *, allow_negative: bool = False, cause: Any = None
    ) -> lt.Sample:
        """Make the record from a list of failure times for each arm."""
        listed = self._for_each_arm(failure_times, "failure times")
        causes = [None] * len(listed) if cause is None else self._for_each_arm(cause, "causes")
        records = [
            _observed(arm, times, allow_negative, arm_causes)
            for arm, times, arm_causes in zip(self.schemes.values(), listed, causes, strict=True)
        ]
        return _pooled_record(records, self, {})

    def censor(self, lifetimes: Any, seed: Seed = None) -> lt.Sample:
        """Censor the lifetimes of each arm, or a sample whose conditions place its units."""
        rng = np.random.default_rng(seed)
        if isinstance(lifetimes, lt.Sample):
            lifetimes = self._dealt(lifetimes, rng)
        listed = self._for_each_arm(lifetimes, "lifetimes")
        records = [
            arm.censor(lives, rng) for arm, lives in zip(self.schemes.values(), listed, strict=True)
        ]
        return _pooled_record(records, self, {})

    def _for_each_arm(self, lists: Iterable[object], what: str) -> list[Any]:
        """Check that there is one list, or one sample, for each arm."""
        listed = list(lists)
        are_lists = all(
            isinstance(item, Iterable | lt.Sample) and not isinstance(item, str) for item in listed
        )
        if len(listed) != len(self.schemes) or not are_lists:
            raise lt.DataError(f"Give a list of {what} for each of the {len(self.schemes)} arms.")
        return listed

    def _dealt(self, sample: lt.Sample, rng: np.random.Generator) -> list[lt.Sample]:
        """Deal the units at random among the arms that their conditions suit."""
        self.require_units(sample)
        windows = (sample.since, sample.entry, sample.cutoff)
        if sample.removed.any() or any(column is not None for column in windows):
            raise lt.DataError("censor() needs complete data, with every lifetime known.")

        # Each unit is named by its row.
        undealt = rng.permutation(np.repeat(np.arange(len(sample.time)), sample.failed))
        dealt = []
        for arm in self.schemes.values():
            is_taken = np.zeros(len(undealt), dtype=bool)
            for conditions, count in _makeup(arm):
                is_suited = _matching(sample, conditions)[undealt]
                chosen = np.flatnonzero(is_suited & ~is_taken)[:count]
                if len(chosen) < count:
                    raise lt.DataError(f"The data have too few units for the arm {arm}.")
                is_taken[chosen] = True
            dealt.append(_one_unit_from_each(sample, undealt[is_taken]))
            undealt = undealt[~is_taken]
        return dealt

    def verify(self, sample: lt.Sample) -> None:
        self.require_units(sample)
        arms = [arm for arm in self.schemes.values() if isinstance(arm, Under)]
        rows_by_arm = [_matching(sample, arm.conditions) for arm in arms]
        if len(arms) < len(self.schemes):
            return  # any row may belong to an arm that states no conditions
        arms_by_row = np.sum(rows_by_arm, axis=0)
        for arm, rows in zip(arms, rows_by_arm, strict=True):
            if not rows.any():
                raise lt.DataError(f"The data have no units under {arm}.")
            # Arms that share their conditions cannot be told apart in the record.
            if (arms_by_row[rows] == 1).all():
                arm.verify(sample.where(rows))


@attrs.frozen
class Joint(lt.Wrapper):
    """One rule over pooled units of several kinds, whose numbers are given as keywords.

    See Rasouli and Balakrishnan (2010).
    """

    name = "joint"
    phrase = "{scheme}, run jointly on units of {condition} {kinds}"
    example = "progressive('2, 0, 1, 0, 0, 3'), 'group', A=6, B=6"
    condition: str = lt.positional(str)
    kinds: dict[str, int] = lt.gathered(_as_units, least=2)

    @property
    def sizes(self) -> dict[str, int]:
        return self.kinds

    def __attrs_post_init__(self) -> None:
        total = sum(self.kinds.values())
        if total != self.n:
            raise lt.SpecError(f"the kinds have {total} units, but {self.scheme} has {self.n}.")

    def simulate_with(
        self, truth: lt.Distribution, size: int, rng: np.random.Generator, conditions: Conditions
    ) -> lt.SampleBatch:
        labels = np.array(list(self.kinds), dtype=object)
        kinds = np.repeat(labels, list(self.kinds.values()))
        return self.scheme.simulate_with(truth, size, rng, {**conditions, self.condition: kinds})

    def observe(
        self, failure_times: Any, *, allow_negative: bool = False, cause: Any = None, **more: Any
    ) -> lt.Sample:
        raise lt.DataError(
            "The record of a joint test must give the kind of each unit that failed or left. Use "
            f"lt.Sample(time, failed, removed, scheme, conditions={{{self.condition!r}: ...}})."
        )

    def censor(self, lifetimes: Any, seed: Seed = None) -> lt.Sample:
        """Censor a sample that gives each unit's kind, or the lifetimes of each kind."""
        record = self.scheme.censor(_by_kind(self, lifetimes), seed)
        return _pooled_record([record], self, {})

    def verify(self, sample: lt.Sample) -> None:
        _require_kinds(self, sample)
        self.scheme.verify(sample)


@attrs.frozen
class BalancedJoint(lt.UnitScheme):
    """Two samples of one size, given as keywords, that stay of one size (Mondal and Kundu, 2019).

    At each failure, so many units leave that sample, and one more leaves the other. It stops at
    the failure after the last of `removals`.
    """

    name = "balanced_joint"
    phrase = "balanced joint censoring, with removals {removals}, of units of {condition} {sizes}"
    example = "'2, 0*5, 1', 'group', A=12, B=12"
    removals: tuple[int, ...] = lt.positional(_as_removals, render=_render_removals)
    condition: str = lt.positional(str)
    sizes: dict[str, int] = lt.gathered(_as_units, least=2)

    def __attrs_post_init__(self) -> None:
        needed = sum(self.removals) + len(self.removals) + 1
        sizes = list(self.sizes.values())
        if len(sizes) != 2 or not sizes[0] == sizes[1] >= needed:
            raise lt.SpecError(
                f"give two samples of the same size, which must be at least {needed}."
            )

    @property
    def n(self) -> int:
        return sum(self.sizes.values())

    def kinds(self) -> dict[str, list[str]]:
        return {self.condition: np.repeat(list(self.sizes), self.n // 2).tolist()}

    def withdrawals(self, units: lt.Units, rng: np.random.Generator) -> lt.Array:
        # In pairs of one unit from each sample, this is progressive censoring of first failures.
        pair_life = np.minimum(*np.split(units.life, 2, axis=1))
        leaves_at = np.full(pair_life.shape, np.nan)
        for count in (*self.removals, self.n):
            is_on_test = np.isnan(leaves_at)
            now = np.where(is_on_test, pair_life, np.inf).min(axis=1, keepdims=True)
            # The pairs are in random order, so the first that survive are a random choice.
            survives = is_on_test & (pair_life > now)
            is_withdrawn = survives.cumsum(axis=1) <= count
            leaves = is_on_test & ((pair_life == now) | is_withdrawn)
            leaves_at = np.where(leaves, now, leaves_at)
        return np.tile(leaves_at, 2)

    def observe(
        self, failure_times: Any, *, allow_negative: bool = False, cause: Any = None, **more: Any
    ) -> lt.Sample:
        """Make the record from a list of failure times, and of any causes, for each sample."""
        failures = len(self.removals) + 1
        lists = _each_kind(self, failure_times)
        if len(lists) != 2 or sum(map(np.size, lists)) != failures or np.ndim(lists[0]) != 1:
            raise lt.DataError(f"Give a list of times for each sample, with {failures} in all.")
        times = np.hstack(lists)
        order = np.argsort(times)
        sample_of_failure = np.repeat([0, 1], list(map(len, lists)))[order]

        # Every failure gives a row in each sample, and each sample loses as many units there.
        last_removal = self.n // 2 - sum(self.removals) - failures
        units_lost = np.add([*self.removals, last_removal], 1)
        failed = np.append(sample_of_failure == 0, sample_of_failure == 1)
        if cause is not None:
            cause = np.tile(np.hstack(_each_kind(self, cause))[order], 2)
        return lt.Sample(
            np.tile(times[order], 2),
            failed,
            np.tile(units_lost, 2) - failed,
            scheme=self,
            cause=cause,
            conditions={self.condition: np.repeat(list(self.sizes), failures)},
            allow_negative=allow_negative,
        )

    def censor(self, lifetimes: Any, seed: Seed = None) -> lt.Sample:
        return super().censor(_by_kind(self, lifetimes), seed)

    def verify(self, sample: lt.Sample) -> None:
        _require_kinds(self, sample)
        times = sample.failure_times
        # The units that each sample should have left after each failure.
        expected = np.append(self.n // 2 - np.cumsum(np.add(self.removals, 1)), 0)
        is_tied_with_next = np.diff(times, append=np.inf) == 0  # the count between is not recorded
        for group in sample.by(self.condition).values():
            units = group.failed + group.removed
            left = [units[group.time > time].sum() for time in times]
            if len(times) != len(expected) or not (is_tied_with_next | (left == expected)).all():
                raise lt.DataError(f"The data's failures and removals are not those of {self}.")


def _each_kind(scheme: Joint | BalancedJoint, values: Iterable[Any]) -> list[Any]:
    """List the values of each kind, from a mapping by kind or from a list in the scheme's order."""
    if isinstance(values, Mapping):
        return [values.get(kind, ()) for kind in scheme.sizes]
    return list(values)


def _by_kind(scheme: Joint | BalancedJoint, lifetimes: lt.Sample | Iterable[Any]) -> lt.Sample:
    """Return lifetimes as a sample that gives each unit's kind."""
    if isinstance(lifetimes, lt.Sample):
        return lifetimes
    lists = _each_kind(scheme, lifetimes)
    sizes = dict(scheme.sizes)
    if [np.size(lives) for lives in lists] != list(sizes.values()):
        raise lt.DataError(f"Give a list of lifetimes for each kind: {sizes}.")
    kinds = np.repeat(list(sizes), list(sizes.values()))
    return lt.Sample(np.hstack(lists), conditions={scheme.condition: kinds})


def _require_kinds(scheme: Joint | BalancedJoint, sample: lt.Sample) -> None:
    """Refuse a record that does not have as many units of each kind as the scheme has."""
    sizes = {_label(kind): group.n for kind, group in sample.by(scheme.condition).items()}
    if sizes != dict(scheme.sizes):
        raise lt.DataError(f"The data hold {sizes} units, but {scheme} has {dict(scheme.sizes)}.")


def _matching(sample: lt.Sample, conditions: Conditions) -> lt.Array:
    """Say which rows are under all of some conditions."""
    matches = np.ones(len(sample.time), dtype=bool)
    for name, value in conditions.items():
        if name not in sample.conditions:
            raise lt.DataError(f"The scheme sets {name}, so the data must give that condition too.")
        matches &= _is_level(sample.conditions[name], value)
    return matches


def _is_level(column: lt.Array, value: Any) -> lt.Array:
    """Say which rows of a condition have the value that a scheme gives it."""
    if isinstance(value, str) and column.dtype == float:
        # Numbered kinds are labels in a scheme, and may be numbers in the data.
        return np.array([_label(level) == value for level in column.tolist()])
    if _is_step_plan(value):
        return np.array([value.admits(level) for level in column.tolist()])
    return np.asarray(column == value)


def _is_step_plan(value: object) -> bool:
    """Say whether a condition is `lt.steps(..., failures=...)`, whose class is not public."""
    return hasattr(value, "admits")


def _label(level: object) -> str:
    return str(level).removesuffix(".0")


def _makeup(scheme: lt.Scheme) -> list[tuple[Conditions, int]]:
    """List how many units a scheme puts under each set of conditions."""
    if isinstance(scheme, Arms):
        return [part for arm in scheme.schemes.values() for part in _makeup(arm)]
    if isinstance(scheme, Under):
        return [({**scheme.conditions, **inner}, count) for inner, count in _makeup(scheme.scheme)]
    if isinstance(scheme, Joint | BalancedJoint):
        return [({scheme.condition: kind}, count) for kind, count in scheme.sizes.items()]
    if isinstance(scheme, lt.Wrapper):
        return _makeup(scheme.scheme)
    return [({}, scheme.n)]


def _one_unit_from_each(sample: lt.Sample, rows: lt.Array) -> lt.Sample:
    """Make a complete sample with one failure for each time that a row is listed."""
    return lt.Sample(
        sample.time[rows],
        cause=None if sample.cause is None else sample.cause[rows],
        conditions={name: column[rows] for name, column in sample.conditions.items()},
        allow_negative=True,
    )


def _observed(
    scheme: lt.Scheme, times: Any, allow_negative: bool, cause: object, **more: Any
) -> lt.Sample:
    """Call a scheme's `observe`, with causes only if there are any: a plugin's need take none."""
    if cause is not None:
        more["cause"] = cause
    return scheme.observe(times, allow_negative=allow_negative, **more)


def _pooled_record(
    parts: list[lt.Sample], scheme: lt.Scheme | None, conditions: Conditions
) -> lt.Sample:
    """Pool some records into one, with these conditions, and check it against a scheme."""
    pooled = lt.SampleBatch.side_by_side([lt.SampleBatch.of([part]) for part in parts])[0]
    return lt.Sample(
        pooled.time,
        pooled.failed,
        pooled.removed,
        scheme,
        since=pooled.since,
        entry=pooled.entry,
        cutoff=pooled.cutoff,
        cause=pooled.cause,
        conditions={**pooled.conditions, **conditions},
        allow_negative=True,
    )
