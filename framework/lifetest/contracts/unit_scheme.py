"""The contract of a scheme that treats each unit in its own way."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifetest.contracts.scheme import Scheme, blurs_failures, complete_lives
from lifetest.core.families.distribution import Distribution
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import label_of
from lifetest.core.records.columns import as_times
from lifetest.core.records.extras import CONDITION, MEANINGS, Extras, checked_causes
from lifetest.core.records.recoding import condensed, in_order
from lifetest.core.records.sample import Sample, windows_in
from lifetest.core.simulation.course import LeftToChance, Moment
from lifetest.core.simulation.draws import each_test, for_each, labelled, require_room
from lifetest.core.specs.settings import Seed, as_generator
from lifetest.errors import DataError, SpecError
from lifetest.numerics.arrays import Array

LATEST_ENTRY = 1e8  # of H; any later, and a life is lost in rounding its entry
_MOST_DRAWS = 2000  # of a window, for a unit that could not be seen in any so far


class Units(NamedTuple):
    """The units of many tests. Each array has the shape (tests, units)."""

    life: Array
    entry: Array
    """The age from which each is watched."""


class UnitScheme(Scheme):
    """The base class of schemes that treat each unit in its own way.

    Give `n` and any of `window`, `withdrawals` and `kinds`, in place of `withdraw`.

    Lifetimes are drawn within their windows, so that all `n` units are seen.
    """

    __slots__ = ()
    _required = ("n",)

    def window(self, shape: tuple[int, int], rng: np.random.Generator) -> Mapping[str, Any]:
        """Each unit's "entry" and "cutoff", if it has them: numbers, or arrays of that shape."""
        return {}

    def withdrawals(self, units: Units, rng: np.random.Generator) -> Any:
        """The age at which each unit leaves if it is still alive. It must not foresee a failure."""
        return np.inf

    def kinds(self) -> Mapping[str, ArrayLike]:
        """Any conditions that differ between the units, each with a value for every unit."""
        return {}

    def withdraw(self, test: Moment) -> Any:
        """Refuse, as there is no one rule for all the units."""
        raise SpecError(f"{self.name} treats each unit in its own way, so it is not one rule.")

    def simulate_with(
        self,
        truth: Distribution,
        size: int,
        rng: np.random.Generator,
        conditions: Mapping[str, Any],
    ) -> SampleBatch:
        """As for any scheme."""
        require_room(size, self.n)
        given = {**conditions, **{k: np.array(v, dtype=object) for k, v in self.kinds().items()}}
        extras = {CONDITION + k: for_each(v, (1, self.n)) for k, v in given.items()}
        member = each_test(truth, extras)

        def is_seen(entry: Array, cutoff: Array) -> Array:
            # In a less likely window, a drawn life would underflow.
            start, stop = member.cumulative_hazard(entry), member.cumulative_hazard(cutoff)
            return (start + 1e-280 < stop) & (start < LATEST_ENTRY)

        with np.errstate(all="ignore"):
            entry, cutoff = self._windows((size, self.n), rng, is_seen)
            start, stop = member.cumulative_hazard(entry), member.cumulative_hazard(cutoff)
            stop = np.where(np.isinf(cutoff), np.inf, stop)  # some units may never fail
            spent = start - np.log1p(rng.random(entry.shape) * np.expm1(start - stop))
            life = member.inverse_cumulative_hazard(spent).clip(np.nextafter(entry, np.inf), cutoff)
        floor = 0.0 if support_of(type(truth)).hull[0] >= 0 else -np.inf
        tests = self._records(
            life, np.where(entry > floor, entry, -np.inf), cutoff, extras, rng, floor
        )
        return self.by_chance(self.as_recorded(labelled(tests, truth, {}, rng)), rng)

    def censor(self, lifetimes: ArrayLike | Sample, seed: Seed = None) -> Sample:
        """What it would have seen of `n` known lifetimes, each within a window that holds it."""
        (times, extras), rng = complete_lives(self, lifetimes), as_generator(seed)
        order = self._dealt(extras, rng)
        life, extras = times[None, order], {k: c[None, order] for k, c in extras.items()}
        extras = {
            CONDITION + k: np.array([v], dtype=object) for k, v in self.kinds().items()
        } | extras
        entry, cutoff = self._windows(life.shape, rng, lambda a, b: (a < life) & (life <= b))
        floor = 0.0 if times[0] >= 0 else -np.inf
        tests = self._records(
            life, np.where(entry > floor, entry, -np.inf), cutoff, extras, rng, floor
        )
        return self.by_chance(self.as_recorded(tests), rng)[0]

    def observe(
        self,
        failure_times: ArrayLike,
        *,
        allow_negative: bool = False,
        cause: Any = None,
        removed_at: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> Sample:
        """The record of a real test, from its failures and whatever the scheme leaves to chance.

        `removed_at` has a time for each survivor. `entry` and `cutoff` have one for each failure
        and then for each survivor.
        """
        failures, shape = as_times(failure_times, allow_negative), (1, self.n)
        if len(failures) > self.n:
            raise DataError(f"{self} has {self.n} units, and {len(failures)} failures were given.")
        windows: dict[str, Any] = {"entry": entry, "cutoff": cutoff}
        for name in (name for name in self.window(shape, as_generator(0)) if windows[name] is None):
            windows[name] = self._certain(name, lambda rng, k=name: self.window(shape, rng)[k])  # type: ignore[misc]
        if removed_at is None and len(failures) < self.n:
            life = np.append(failures, np.full(self.n - len(failures), np.inf))
            began = np.zeros(shape) + (0 if windows["entry"] is None else windows["entry"])
            leaving = self._certain(
                "removed_at", lambda r: self.withdrawals(Units(life[None], began), r)
            )
            removed_at = leaving[len(failures) :]
            if np.isinf(removed_at).any():
                raise DataError(f"{self} sees all its {self.n} units fail. Give every failure.")
        times = np.append(failures, () if removed_at is None else removed_at)
        failed = np.arange(len(times)) < len(failures)
        if cause is not None:
            cause = np.append(checked_causes(cause, failed[failed]), [""] * int(np.sum(~failed)))
        record = Sample(
            times, failed, None, self, cause=cause, allow_negative=allow_negative, **windows
        )
        return self.as_recorded(SampleBatch.of([record]))[0]

    def verify(self, sample: Sample) -> None:
        """Refuse a record with other units, or with columns that this scheme does not produce."""
        self.require_units(sample)
        own = [*self.window((1, self.n), as_generator(0))]
        own += ["since"] * blurs_failures(self)
        for name in set(windows_in(sample)) - set(own):
            raise DataError(f"The data have {MEANINGS[name]}, which {self} does not produce.")

    def _certain(self, name: str, draw: Callable[[np.random.Generator], Any]) -> Array:
        first, second = (np.broadcast_to(draw(as_generator(k)), (1, self.n))[0] for k in (0, 1))
        if (first != second).any():
            raise LeftToChance(
                f"Under {self}, failure times alone give no record. Give {name}= too."
            )
        return first

    def _dealt(self, extras: Extras, rng: np.random.Generator) -> Array:
        """A random order of known units, in which each takes a place of its own kind."""
        order = rng.permutation(self.n)
        for name, wanted in self.kinds().items():
            if CONDITION + name in extras:
                have, want = (
                    np.array([label_of(value) for value in np.asarray(own).tolist()])
                    for own in (extras[CONDITION + name][order], wanted)
                )
                if sorted(have) != sorted(want):
                    raise DataError(f"The units do not have each {name} as often as {self} has.")
                order = order[np.argsort(have, kind="stable")][
                    np.argsort(np.argsort(want, kind="stable"))
                ]
        return order

    def _windows(
        self, shape: Any, rng: np.random.Generator, is_seen: Callable[[Array, Array], Array]
    ) -> tuple[Array, Array]:
        entry, cutoff, unseen = np.zeros(shape), np.zeros(shape), np.ones(shape, dtype=bool)
        for _ in range(_MOST_DRAWS):
            drawn = self.window(shape, rng)
            entry = np.where(unseen, drawn.get("entry", -np.inf), entry)
            cutoff = np.where(unseen, drawn.get("cutoff", np.inf), cutoff)
            if not (drawn and (unseen := ~is_seen(entry, cutoff)).any()):
                return entry, cutoff
            if unseen.all() and unseen.size > _MOST_DRAWS:
                break
        raise SpecError(f"Under {self}, some units can hardly ever be seen. Widen entry or cutoff.")

    def _records(
        self,
        life: Array,
        entry: Array,
        cutoff: Array,
        extras: Extras,
        rng: np.random.Generator,
        floor: float,
    ) -> SampleBatch:
        began = np.maximum(entry, floor)
        leaving = np.maximum(self.withdrawals(Units(life, began), rng), began)
        failed = 1.0 * (life <= leaving)
        if "cause" in extras:
            extras = extras | {"cause": np.where(failed > 0, extras["cause"], "")}
        windows = {"entry": entry, "cutoff": cutoff}
        extras = extras | {name: own for name, own in windows.items() if np.isfinite(own).any()}
        rows = (condensed if self.kinds() else in_order)(
            np.minimum(life, leaving), failed, 1 - failed, extras
        )
        return SampleBatch.of_rows(rows, (self,) * len(life))
