"""Schemes made of schemes: conditions, separate arms, and pooled kinds of unit."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

import lifetest as lt


def _condition(value: Any) -> Any:
    return lt.Sample([1], conditions={"the condition": [value]}).conditions["the condition"].item()


@attrs.frozen
class _Wrapper(lt.Scheme):
    scheme: lt.Scheme = lt.positional(lt.Scheme.of)

    @property
    def n(self) -> int:
        return self.scheme.n

    @property
    def checkpoints(self) -> tuple[float, ...]:
        return self.scheme.checkpoints

    def withdraw(self, test: lt.Moment) -> Any:
        return self.scheme.withdraw(test)

    def as_recorded(self, tests: lt.SampleBatch) -> lt.SampleBatch:
        return self.scheme.as_recorded(tests)


@attrs.frozen
class Under(_Wrapper):
    """Any scheme, run under conditions or profiles given as keywords."""

    name = "under"
    example = "type2(12, 7), temperature=80"
    conditions: dict[str, Any] = lt.gathered(_condition)

    def simulate_with(
        self, truth: lt.Distribution, size: int, rng: Any, conditions: Mapping[str, Any]
    ) -> lt.SampleBatch:
        return self.scheme.simulate_with(truth, size, rng, {**conditions, **self.conditions})

    def observe(self, failure_times: Any, *, allow_negative: bool = False) -> lt.Sample:
        return self._stamped(self.scheme.observe(failure_times, allow_negative=allow_negative))

    def censor(self, lifetimes: Any, seed: Any = None) -> lt.Sample:
        return self._stamped(self.scheme.censor(lifetimes, seed))

    def verify(self, sample: lt.Sample) -> None:
        if not _matching(sample, self.conditions).all():
            raise lt.DataError(f"The data's conditions are not those of {self}.")
        self.scheme.verify(sample)

    def _stamped(self, record: lt.Sample) -> lt.Sample:
        return _record([record], self, self.conditions)


@attrs.frozen
class Arms(lt.Scheme):
    """Separate tests, run side by side and analysed together."""

    name = "arms"
    example = "under(type2(12, 7), stress=1), under(type1(8, 1), stress=2)"
    schemes: dict[str, lt.Scheme] = lt.gathered(lt.Scheme.of, by_position=True)

    @property
    def n(self) -> int:
        return sum(arm.n for arm in self.schemes.values())

    @property
    def checkpoints(self) -> tuple[float, ...]:
        return tuple(sorted({time for arm in self.schemes.values() for time in arm.checkpoints}))

    def withdraw(self, test: lt.Moment) -> Any:
        raise lt.SpecError("Each arm has a rule of its own, so arms cannot be run as one test.")

    def simulate_with(
        self, truth: lt.Distribution, size: int, rng: Any, conditions: Mapping[str, Any]
    ) -> lt.SampleBatch:
        if any(np.ndim(value) for value in conditions.values()):
            raise lt.SpecError(
                "joint needs one rule. Put joint inside arms, not arms inside joint."
            )
        tests = [arm.simulate_with(truth, size, rng, conditions) for arm in self.schemes.values()]
        return lt.SampleBatch.side_by_side(tests)

    def observe(self, failure_times: Any, *, allow_negative: bool = False) -> lt.Sample:
        """The record, from a list of failure times for each arm."""
        listed = list(failure_times)
        if len(listed) != len(self.schemes) or not all(isinstance(t, Iterable) for t in listed):
            raise lt.DataError(
                f"Give a list of failure times for each of the {len(self.schemes)} arms."
            )
        pairs = zip(self.schemes.values(), listed, strict=True)
        return _record(
            [arm.observe(t, allow_negative=allow_negative) for arm, t in pairs], self, {}
        )

    def verify(self, sample: lt.Sample) -> None:
        self.require_units(sample)
        arms = [arm for arm in self.schemes.values() if isinstance(arm, Under)]
        own = [_matching(sample, arm.conditions) for arm in arms]
        for arm, rows in zip(arms, own, strict=True):
            # Arms that share their conditions cannot be told apart in the record.
            if len(arms) == len(self.schemes) and (np.sum(own, axis=0)[rows] == 1).all():
                if not rows.any():
                    raise lt.DataError(f"The data have no units under {arm}.")
                arm.verify(sample.where(rows))


@attrs.frozen
class Joint(_Wrapper):
    """One rule over pooled units of several kinds, whose numbers are given as keywords."""

    name = "joint"
    example = "progressive('2, 0, 1, 0, 0, 3'), 'group', A=6, B=6"
    condition: str = lt.positional(str)
    kinds: dict[str, int] = lt.gathered(lambda count: lt.Sample([1], [count]).n, least=2)

    def __attrs_post_init__(self) -> None:
        if (total := sum(self.kinds.values())) != self.n:
            raise lt.SpecError(f"the kinds have {total} units, but {self.scheme} has {self.n}.")

    def simulate_with(
        self, truth: lt.Distribution, size: int, rng: Any, conditions: Mapping[str, Any]
    ) -> lt.SampleBatch:
        each = np.repeat(np.array(list(self.kinds), dtype=object), list(self.kinds.values()))
        return self.scheme.simulate_with(truth, size, rng, {**conditions, self.condition: each})

    def observe(self, failure_times: Any, *, allow_negative: bool = False) -> lt.Sample:
        raise lt.DataError(
            "The record of a joint test must give the kind of each unit that failed or left. Use "
            f"lt.Sample(time, failed, removed, scheme, conditions={{{self.condition!r}: ...}})."
        )

    def censor(self, lifetimes: Any, seed: Any = None) -> lt.Sample:
        return self.observe(lifetimes)

    def verify(self, sample: lt.Sample) -> None:
        found = {str(k).removesuffix(".0"): s.n for k, s in sample.by(self.condition).items()}
        if found != dict(self.kinds):
            raise lt.DataError(f"The data hold {found} units, but {self} has {dict(self.kinds)}.")
        self.scheme.verify(sample)


def _matching(sample: lt.Sample, conditions: Mapping[str, Any]) -> lt.Array:
    for name in conditions.keys() - sample.conditions.keys():
        raise lt.DataError(f"The scheme sets {name}, so the data must give that condition too.")
    return np.all([sample.conditions[name] == value for name, value in conditions.items()], axis=0)


def _record(parts: list[lt.Sample], scheme: lt.Scheme, conditions: Mapping[str, Any]) -> lt.Sample:
    whole = lt.SampleBatch.side_by_side([lt.SampleBatch.of([part]) for part in parts])[0]
    columns = whole.time, whole.failed, whole.removed
    known = whole.conditions | dict(conditions)
    return lt.Sample(*columns, scheme, since=whole.since, conditions=known, allow_negative=True)
