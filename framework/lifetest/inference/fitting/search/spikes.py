"""Likelihoods that are unbounded only by a spike of density on one failure.

A threshold can close in on the first failure, and one component of a mixture on any. Such a spike
estimates nothing, so the search passes over it for the highest regular peak.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import (
    cumulative_hazard_by,
    domains,
    hazards_at,
    members,
    values_of,
)
from lifetest.core.families.members import by_row
from lifetest.core.families.space import MovingEnd, Space, moving_ends
from lifetest.core.families.traits import causes_of, conditions_of, structure_of
from lifetest.core.families.units import space_for
from lifetest.core.formulas.support import HIGH, LOW, span_of, support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import per_formula
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Guarded, Surface, Termination

_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_MEMBERS = 4
_GAIN = 8.0  # more than any bounded likelihood gains on five evenly spread lifetimes
_CUT_SHORT = 5.0  # and on one of them; no bounded built-in family gains over 3
_CROWDED = 3.0  # a density times the room about its failure
_HUGE = 1e8
_STEEP = 10.0  # and a hazard, at the last failure

NARROWEST_GAP = 1e-7
"""Between an end of the support and the data, in spreads of the data, short of a spike."""


class Spikes(NamedTuple):
    """On which failures a family's density can pile up without limit."""

    first: bool = False
    middle: bool = False
    last: bool = False

    def at_end(self, end: MovingEnd) -> bool:
        return self.last if end.side == HIGH else self.first

    def possible_in(self, samples: SampleBatch) -> Array:
        first, last = ~np.isnan(samples.outermost_exact) & (samples.failures > 0)
        anywhere = self.middle & samples.exact_failures.any(axis=1)
        return anywhere | (self.first & first) | (self.last & last)


def spikes_of(
    family: Any, fixed: Mapping[str, float], samples: SampleBatch | None = None
) -> Spikes:
    is_told = (
        samples is not None and causes_of(family) and not np.isin(samples.cause, ("", "?")).all()
    )
    if structure_of(family).inner_ends is not None or (
        (is_told or conditions_of(family))
        and not (structure_of(family).is_single and moving_ends(family, fixed))
    ):
        # Such a model adds no spike to those of its parts.
        sources = structure_of(family).sources()
        found = (
            spikes_of(
                part,
                {sources[n][1]: v for n, v in fixed.items() if part in sources.get(n, ())},
                samples,
            )
            for part in structure_of(family).parts
        )
        # An end that is held, or that the support of a part always has, may still move with stress.
        own = [
            Spikes(last=_may_be_infinite_at_its_top(part))
            for part in structure_of(family).parts
            if conditions_of(family)
        ]
        return Spikes(*map(any, zip(Spikes(), *own, *found, strict=True)))
    family = structure_of(family).at_reference()
    settings = [name for name, domain in domains(family).items() if domain.is_whole]
    free = _spikes(family, tuple((name, fixed.get(name, 2.0)) for name in settings))
    return _spikes(family, tuple(fixed.items())) if fixed and any(free) else free


@per_formula  # it runs several searches, and so costs many fits
def _spikes(family: Any, held: tuple[tuple[str, float], ...]) -> Spikes:
    """Heavy weight on one failure draws a climb to any spike there; the true weights confirm it."""
    fixed, moving = dict(held), moving_ends(family, dict(held))
    if len(domains(family)) - len(fixed) < (1 if moving else 3):
        return Spikes()
    probes = {name: values[:_MEMBERS] for name, values in support_of(family).probes.items()}
    truth = np.repeat(values_of(unchecked(family, probes | fixed)), 3, axis=0)
    with np.errstate(all="ignore"):
        reach = -np.expm1(-cumulative_hazard_by(member := members(family, truth), np.inf))
        time = member.inverse_cumulative_hazard(-np.log1p(-_SHARES * reach))
        rows = np.flatnonzero(np.isfinite(time).all(axis=1) & (np.diff(time) > 0).all(axis=1))
        if not rows.size:
            return Spikes()
        weights = np.ones_like(time)
        even = SampleBatch(np.nan_to_num(time), weights.copy(), 0 * weights, (None,) * len(time))
        weights[np.arange(len(time)), np.arange(len(time)) % 3 * 2] = 10
        heavy, space = attrs.evolve(even, failed=weights), space_for(family, fixed, even)
        for end in moving:
            space = space.clear_of(end, even)

        def surface(points: Array, which: Array) -> Array:
            return likelihood_at(family, space.values(points, which), heavy, which)

        optimum = climb(surface, space.points(truth[rows], rows)[:, 0], rows, max_steps=120)
        reached = np.hstack([space.values(optimum.point[:, None], rows), truth[rows]])
        terms = np.subtract(*hazards_at(members(family, reached[:, :, None]), time[rows, None]))
        gains = terms[:, 0] - terms[:, 1]
        # Where a spike needs a parameter that grows like its exponential, the floats cut it short.
        is_cut_short = (optimum.termination >= Termination.EDGE) & (gains.max(axis=1) > _CUT_SHORT)
        is_cut_short &= gains.sum(axis=1) > _CUT_SHORT / 2
        places = gains.argmax(axis=1)[(gains.sum(axis=1) > _GAIN) | is_cut_short]
    return Spikes(
        0 in places,
        bool(set(places) & {1, 2, 3}),
        4 in places
        or (not moving and _piles_up_at_one(family, fixed, truth[rows[0]], time[rows[0]])),
    )


def _may_be_infinite_at_its_top(family: Any) -> bool:
    if conditions_of(family):
        return any(map(_may_be_infinite_at_its_top, structure_of(family).parts))
    support = support_of(family)
    if not (isinstance(top := support.ends[HIGH], float) and top < np.inf):
        return False
    with np.errstate(all="ignore"):
        return bool(np.isposinf(unchecked(family, support.probes).logpdf(top)).any())


def _piles_up_at_one(family: Any, fixed: dict[str, float], start: Array, time: Array) -> bool:
    """A power of time makes a spike that floats can follow only if the last failure is near 1.

    It is put just beyond 1, so that a spike that can stand nowhere else does not count.
    """
    if not support_of(family).is_plain:
        return False
    time, ones = time / time[-1] * (1 + 14 / _HUGE), np.ones((1, len(time)))
    even = SampleBatch(time[None], ones, 0 * ones, (None,))
    space, row = space_for(family, fixed, even), np.arange(1)
    centre, huge = space.points(np.array([[start[0], 0 * start[0] + _HUGE]]), row)[0]
    far = np.eye(space.dimension, dtype=bool)

    def held(points: Array, which: Array) -> Array:
        """Each parameter in turn is made huge, and is held there while the others settle."""
        points = np.where(far[which, None], huge, points)
        return likelihood_at(family, space.values(points, 0 * which), even, 0 * which)

    found = climb(held, np.tile(centre, (len(far), 1)), np.arange(len(far)), max_steps=30)
    values = space.values(np.where(far, huge, found.point)[None], row)[0]
    gains = np.subtract(*hazards_at(members(family, values[:, None]), time))
    gains = gains + np.log(len(time) * np.gradient(time))
    return bool(((gains.sum(axis=1) > _GAIN) & (gains[:, :-1].max(axis=1) < 2)).any())


def without_spikes(surface: Surface, space: Space, samples: SampleBatch, spikes: Spikes) -> Surface:
    """The surface, on which climbs that head for a spike are abandoned."""
    if not (space.dimension and any(spikes) and spikes.possible_in(samples).any()):
        return surface
    moving = [e for e in moving_ends(space.family, space.held) if spikes.at_end(e)]
    within = spikes.middle or spikes.first + spikes.last > len(moving)
    room = _room(samples, support_of(space.family).hull) if within else None

    def is_spike(points: Array, rows: Array, gave_up: Array) -> Array:
        member = by_row(space.family, space.values(points[:, None], rows)[:, 0], samples, rows)
        found = np.zeros(len(rows), dtype=bool)
        for end in moving:
            gap = np.abs(span_of(member)[end.side] - end.nearest(samples)[rows, None])[:, 0]
            narrow = np.where(gave_up, 1e-3, 2 * NARROWEST_GAP)
            found |= gap < narrow * samples.centre_and_spread[1][rows]
        if room is not None:
            log_hazard, spent = hazards_at(member, samples.time[rows])
            found |= (log_hazard - spent + np.log(room[rows]) > np.log(_CROWDED)).any(axis=1)
            if spikes.last:
                # The floats may run out while few enough survive to keep the density low.
                width = np.fmax(room[rows], samples.centre_and_spread[1][rows, None] / 3)
                is_last = (samples.time[rows] == samples.last_time[rows, None]) & (room[rows] > 0)
                found |= gave_up & (is_last & (log_hazard > np.log(_STEEP / width))).any(axis=1)
        return found

    return Guarded(surface, is_spike)


def _room(samples: SampleBatch, hull: tuple[float, float]) -> Array:
    """From each failure to the second nearest other time: a regular peak spans three."""
    room = np.zeros_like(samples.time)
    for row, (time, failed) in enumerate(zip(samples.time, samples.exact_failures, strict=True)):
        distinct, place = np.unique(time, return_inverse=True)
        padded = np.pad(distinct, 2, constant_values=(-np.inf, np.inf))
        distances = np.abs([padded[2 + k :][: len(distinct)] - distinct for k in (-2, -1, 1, 2)])
        nearest = np.minimum(np.sort(distances, axis=0)[1][place], time - hull[LOW])
        room[row] = np.where(failed > 0, np.minimum(nearest, hull[HIGH] - time), 0.0)
    return room
