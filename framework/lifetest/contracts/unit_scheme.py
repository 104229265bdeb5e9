"""The contract of a scheme that treats each unit in its own way."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifetest.contracts.scheme import Scheme, blurs_failures, complete_lives
from lifetest.core.families.distribution import Distribution
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import label_of
from lifetest.core.records.columns import as_times
from lifetest.core.records.extras import CONDITION, MEANINGS, Causes, Extras, checked_causes
from lifetest.core.records.recoding import merged_rows, sorted_rows
from lifetest.core.records.sample import Sample, windows_in
from lifetest.core.simulation.course import LeftToChance, Moment
from lifetest.core.simulation.draws import (
    Conditions,
    broadcast_truth,
    condition_columns,
    labelled,
    require_room,
)
from lifetest.core.specs.settings import Seed, as_generator
from lifetest.errors import DataError, SpecError
from lifetest.numerics.arrays import Array

LATEST_ENTRY = 1e8  # of H; any later, and a life is lost in rounding its entry
_LEAST_WINDOW = 1e-280  # of H; in a less likely window, a drawn life would underflow
_MOST_DRAWS = 2000  # of a window, for a unit that could not be seen in any so far


class Units(NamedTuple):
    """The units of many tests. Each array has the shape (tests, units)."""

    life: Array
    """The age at which each fails, unless it is withdrawn first."""
    entry: Array
    """The age from which each is watched."""


class UnitScheme(Scheme):
    """The base class of schemes that treat each unit in its own way.

    Give `n` and any of `window`, `withdrawals` and `kinds`, in place of `withdraw`.

    Lifetimes are drawn within their windows, so that all `n` units are seen.
    """

    __slots__ = ()
    _required = ("n",)

    def window(self, shape: tuple[int, int], rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        """Give each unit's "entry" and "cutoff", if any, as numbers or arrays of that shape."""
        return {}

    def withdrawals(self, units: Units, rng: np.random.Generator) -> Array | float:
        """Give the age at which each unit leaves if still alive. It must not foresee a failure."""
        return np.inf

    def kinds(self) -> Mapping[str, ArrayLike]:
        """Give any conditions that differ between the units, each with a value for every unit."""
        return {}

    def withdraw(self, test: Moment) -> Array | float:
        """Refuse, as there is no one rule for all the units."""
        raise SpecError(f"{self.name} treats each unit in its own way, so it is not one rule.")

    def simulate_with(
        self, truth: Distribution, size: int, rng: np.random.Generator, conditions: Conditions
    ) -> SampleBatch:
        """Draw a window for each unit, then a life within it, and then its withdrawal."""
        require_room(size, self.n)
        kinds = {name: np.array(values, dtype=object) for name, values in self.kinds().items()}
        extras = condition_columns({**conditions, **kinds}, (1, self.n))
        member = broadcast_truth(truth, extras)

        def can_be_seen(entry: Array, cutoff: Array) -> Array:
            at_entry = member.cumulative_hazard(entry)
            at_cutoff = member.cumulative_hazard(cutoff)
            return (at_entry + _LEAST_WINDOW < at_cutoff) & (at_entry < LATEST_ENTRY)

        with np.errstate(all="ignore"):
            entry, cutoff = _draw_windows(self, (size, self.n), rng, can_be_seen)
            life = _draw_lives_within(member, entry, cutoff, rng)
        origin = 0.0 if support_of(type(truth)).hull[0] >= 0 else -np.inf
        tests = _follow_units(self, life, entry, cutoff, extras, origin, rng)
        tests = labelled(tests, truth, {}, rng)
        return self.by_chance(self.as_recorded(tests), rng)

    def censor(self, lifetimes: ArrayLike | Sample, seed: Seed = None) -> Sample:
        """Find what it would have seen of `n` known lifetimes, each in a window that holds it."""
        times, known = complete_lives(self, lifetimes)
        rng = as_generator(seed)
        order = _deal_units(self, known, rng)
        life = times[None, order]
        extras = {
            CONDITION + name: np.array([values], dtype=object)
            for name, values in self.kinds().items()
        }
        extras |= {name: column[None, order] for name, column in known.items()}

        def can_be_seen(entry: Array, cutoff: Array) -> Array:
            return (entry < life) & (life <= cutoff)

        entry, cutoff = _draw_windows(self, (1, self.n), rng, can_be_seen)
        origin = 0.0 if times[0] >= 0 else -np.inf
        test = _follow_units(self, life, entry, cutoff, extras, origin, rng)
        return self.by_chance(self.as_recorded(test), rng)[0]

    def observe(
        self,
        failure_times: ArrayLike,
        *,
        allow_negative: bool = False,
        cause: Causes | None = None,
        removed_at: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> Sample:
        """Make the record of a real test, from its failures and whatever was left to chance.

        Parameters
        ----------
        failure_times : array_like
            The failures that were seen.
        allow_negative : bool, default False
            Whether to accept times below 0, which only a family on the whole line can fit.
        cause : array_like of str, optional
            The cause of each failure.
        removed_at : array_like, optional
            The time at which each survivor left. It is needed if the scheme draws it at random.
        entry, cutoff : array_like, optional
            An age for each failure, and then for each survivor. Likewise.

        Returns
        -------
        Sample
        """
        failures = as_times(failure_times, allow_negative)
        if len(failures) > self.n:
            raise DataError(f"{self} has {self.n} units, and {len(failures)} failures were given.")
        windows = {"entry": entry, "cutoff": cutoff}
        for name in _window_names(self):
            if windows[name] is None:
                windows[name] = _fixed_window(self, name)
        if removed_at is None:
            removed_at = _fixed_withdrawals(self, failures, windows["entry"])

        times = np.append(failures, removed_at)
        if cause is not None:
            survivors = len(times) - len(failures)
            cause = np.append(checked_causes(cause, np.ones(len(failures))), [""] * survivors)
        record = Sample(
            times,
            failed=np.arange(len(times)) < len(failures),
            scheme=self,
            entry=windows["entry"],
            cutoff=windows["cutoff"],
            cause=cause,
            allow_negative=allow_negative,
        )
        return self.as_recorded(SampleBatch.of([record]))[0]

    def verify(self, sample: Sample) -> None:
        """Refuse a record with other units, or with columns that this scheme does not produce."""
        self.require_units(sample)
        produced = _window_names(self)
        if blurs_failures(self):
            produced.append("since")
        for name in windows_in(sample):
            if name not in produced:
                raise DataError(f"The data have {MEANINGS[name]}, which {self} does not produce.")


# Simulating and censoring


def _draw_windows(
    scheme: UnitScheme,
    shape: tuple[int, int],
    rng: np.random.Generator,
    can_be_seen: Callable[[Array, Array], Array],
) -> tuple[Array, Array]:
    """Draw each unit's entry and cutoff, and draw again for any unit that they would hide."""
    entry = np.zeros(shape)
    cutoff = np.zeros(shape)
    is_hidden = np.ones(shape, dtype=bool)
    for _ in range(_MOST_DRAWS):
        window = scheme.window(shape, rng)
        entry = np.where(is_hidden, window.get("entry", -np.inf), entry)
        cutoff = np.where(is_hidden, window.get("cutoff", np.inf), cutoff)
        if not window:
            return entry, cutoff
        is_hidden = ~can_be_seen(entry, cutoff)
        if not is_hidden.any():
            return entry, cutoff
        if is_hidden.all() and is_hidden.size > _MOST_DRAWS:  # so many draws have failed already
            break
    raise SpecError(f"Under {scheme}, some units can hardly ever be seen. Widen entry or cutoff.")


def _draw_lives_within(
    member: Distribution, entry: Array, cutoff: Array, rng: np.random.Generator
) -> Array:
    """Draw lives in (entry, cutoff]. H at such a life is a truncated unit exponential."""
    at_entry = member.cumulative_hazard(entry)
    at_cutoff = member.cumulative_hazard(cutoff)
    at_cutoff = np.where(np.isinf(cutoff), np.inf, at_cutoff)  # some units may never fail
    hazard = at_entry - np.log1p(rng.random(entry.shape) * np.expm1(at_entry - at_cutoff))
    life = member.inverse_cumulative_hazard(hazard)
    return life.clip(np.nextafter(entry, np.inf), cutoff)  # rounding must not put it outside


def _follow_units(
    scheme: UnitScheme,
    life: Array,
    entry: Array,
    cutoff: Array,
    extras: Extras,
    origin: float,
    rng: np.random.Generator,
) -> SampleBatch:
    """Follow each unit until it fails or is withdrawn. Life starts at `origin`: 0 or −∞."""
    entry = np.where(entry > origin, entry, -np.inf)  # as a record holds it
    watched_from = np.maximum(entry, origin)
    withdrawal = np.maximum(scheme.withdrawals(Units(life, watched_from), rng), watched_from)
    failed = (life <= withdrawal).astype(float)

    extras = dict(extras)
    if "cause" in extras:
        extras["cause"] = np.where(failed > 0, extras["cause"], "")
    for name, column in (("entry", entry), ("cutoff", cutoff)):
        if np.isfinite(column).any():
            extras[name] = column
    arrange = merged_rows if scheme.kinds() else sorted_rows
    rows = arrange(np.minimum(life, withdrawal), failed, 1 - failed, extras)
    return SampleBatch.of_rows(rows, (scheme,) * len(life))


def _deal_units(scheme: UnitScheme, extras: Extras, rng: np.random.Generator) -> Array:
    """Return a random order of known units, in which each takes a place of its own kind."""
    order = rng.permutation(scheme.n)
    for name, kinds in scheme.kinds().items():
        if CONDITION + name not in extras:
            continue
        unit_kinds = _labels(extras[CONDITION + name][order])
        place_kinds = _labels(kinds)
        if sorted(unit_kinds) != sorted(place_kinds):
            raise DataError(f"The units do not have each {name} as often as {scheme} has.")
        # With both sorted by kind, the i-th unit takes the i-th place.
        units_by_kind = order[np.argsort(unit_kinds, kind="stable")]
        rank_of_place = np.argsort(np.argsort(place_kinds, kind="stable"))
        order = units_by_kind[rank_of_place]
    return order


def _labels(values: ArrayLike) -> Array:
    return np.array([label_of(value) for value in np.asarray(values).tolist()])


# Observing and verifying


def _window_names(scheme: UnitScheme) -> list[str]:
    """Return those of "entry" and "cutoff" that a scheme sets."""
    return list(scheme.window((1, scheme.n), as_generator(0)))


def _fixed_window(scheme: UnitScheme, name: str) -> Array:
    """Return each unit's entry or cutoff, if the scheme does not leave it to chance."""
    return _unless_random(scheme, name, lambda rng: scheme.window((1, scheme.n), rng)[name])


def _fixed_withdrawals(scheme: UnitScheme, failures: Array, entry: ArrayLike | None) -> Array:
    """Return the time at which each survivor left, if the scheme does not leave it to chance."""
    survivors = scheme.n - len(failures)
    if not survivors:
        return np.empty(0)
    life = np.append(failures, np.full(survivors, np.inf))
    watched_from = np.add(np.zeros((1, scheme.n)), 0 if entry is None else entry)
    units = Units(life[None], watched_from)
    withdrawal = _unless_random(scheme, "removed_at", lambda rng: scheme.withdrawals(units, rng))
    removed_at = withdrawal[len(failures) :]
    if np.isinf(removed_at).any():
        raise DataError(f"{scheme} sees all its {scheme.n} units fail. Give every failure.")
    return removed_at


def _unless_random(
    scheme: UnitScheme, name: str, draw: Callable[[np.random.Generator], ArrayLike]
) -> Array:
    """Return a value for each unit, or ask the user for `name` if two seeds give different ones."""
    shape = (1, scheme.n)
    first = np.broadcast_to(draw(as_generator(0)), shape)[0]
    second = np.broadcast_to(draw(as_generator(1)), shape)[0]
    if (first != second).any():
        raise LeftToChance(f"Under {scheme}, failure times alone give no record. Give {name}= too.")
    return first
