"""What happens to records from the field: lost causes, and each unit's own window of time."""

import math
from typing import Any, TypeAlias

import attrs
import numpy as np

import lifetest as lt

TimeOrLaw: TypeAlias = float | lt.Distribution
"""One time for every unit, or a distribution from which each draws its own."""


def _time_or_law(default: Any = attrs.NOTHING) -> Any:
    """Declare a field for a time, or for a distribution of times."""
    return attrs.field(default=default, converter=_as_time_or_law)


def _as_time_or_law(value: TimeOrLaw | str) -> TimeOrLaw:
    if not isinstance(value, int | float):
        return lt.Distribution.of(value)
    if not value >= 0:  # which also refuses NaN
        raise lt.SpecError(f"a time must be 0 or more, not {value}.")
    return float(value)


def _drawn(law: TimeOrLaw, shape: tuple[int, ...], rng: np.random.Generator) -> lt.Array | float:
    return law.rvs(shape, rng) if isinstance(law, lt.Distribution) else law


@attrs.frozen
class Masked(lt.Wrapper):
    """Any scheme, in which the cause of each failure is lost with the chance `share`.

    See Usher and Hodgson (1988).
    """

    name = "masked"
    phrase = "{scheme}, with a share {share} of causes masked"
    example = "type2(12, 7), share=0.3"
    share: float = lt.number(low=0, high=1)

    def by_chance(self, tests: lt.SampleBatch, rng: np.random.Generator) -> lt.SampleBatch:
        hidden = rng.binomial(tests.failed.astype(int), self.share)
        return tests.with_causes_hidden(hidden)


@attrs.frozen
class RandomCensoring(lt.UnitScheme):
    """Each unit leaves at a time of its own, drawn from `censoring`, unless it has failed.

    See Lawless (2003).
    """

    name = "random_censoring"
    phrase = "random censoring of {n} units by {censoring}"
    example = "n=15, censoring=exponential(0.2)"
    n: int = lt.count()
    censoring: TimeOrLaw = _time_or_law()

    def withdrawals(self, units: lt.Units, rng: np.random.Generator) -> lt.Array | float:
        return _drawn(self.censoring, units.life.shape, rng)


@attrs.frozen
class LateEntry(lt.UnitScheme):
    """Each unit is first seen alive at an age drawn from `entry`, and is watched for `follow`.

    See Lawless (2003).
    """

    name = "late_entry"
    phrase = "late entry of {n} units at ages from {entry}, each followed for {follow}"
    example = "n=15, entry=exponential(2), follow=3"
    n: int = lt.count()
    entry: TimeOrLaw = _time_or_law()
    follow: TimeOrLaw = _time_or_law(default=math.inf)

    def window(
        self, shape: tuple[int, int], rng: np.random.Generator
    ) -> dict[str, lt.Array | float]:
        return {"entry": _drawn(self.entry, shape, rng)}

    def withdrawals(self, units: lt.Units, rng: np.random.Generator) -> lt.Array | float:
        return units.entry + _drawn(self.follow, units.life.shape, rng)


@attrs.frozen
class RightTruncated(lt.UnitScheme):
    """Each unit is seen only because it failed by an age of its own, drawn from `cutoff`.

    See Lawless (2003).
    """

    name = "right_truncated"
    phrase = "right truncation of {n} units at ages from {cutoff}"
    example = "n=15, cutoff=exponential(0.2)"
    n: int = lt.count()
    cutoff: TimeOrLaw = _time_or_law()

    def window(
        self, shape: tuple[int, int], rng: np.random.Generator
    ) -> dict[str, lt.Array | float]:
        return {"cutoff": _drawn(self.cutoff, shape, rng)}
