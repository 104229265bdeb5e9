"""A batched Newton ascent that reports how each climb ended.

At a maximum, Newton's step shrinks to nothing while the curvature stays. On a ridge that rises
to a limit, the step keeps its length while slope and curvature fade together. That difference,
not a box on the parameters, tells the two apart.

Coordinates should be logarithmic: a step of 1 is taken to be long.
"""

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.straight import climb_straight
from lifetest.numerics.climbing.summit import Ending, Guarded, Summit, Surface
from lifetest.numerics.climbing.survey import (
    FIRST_WIDTH,
    RESOLUTION,
    Survey,
    combine,
    project,
    survey,
    width_for,
)
from lifetest.numerics.climbing.thresholds import (
    AT_PEAK,
    CURVED,
    FIRST_RADIUS,
    FLOAT_EDGE,
    GROWTH,
    LEVEL_STEP,
    MISSIZED,
    NEAR_PEAK,
    SHORT_NEWTON,
    TELLING_STRIDE,
    is_repeated,
    longest_step,
)

MAX_STEPS, _GUARD_EVERY, _REVIEW_EVERY = 400, 10, 40
_GO_ON = -1

# Thresholds on the value, as multiples of the survey's resolution.
_SPENT = 1e-3  # what is left to gain on a ridge
_SPENT_AT_EDGE = 100.0

# Thresholds on the value itself, for giving up.
_CRAWL = 1e-3  # the gain between reviews
_NEARLY_DONE, _CLEARLY = 0.05, 1e-3

# Thresholds on lengths.
_LONG_STRIDE = 0.5
_STUCK_RADIUS = 1e-3  # of the stencil's width
_NARROWEST = 1e-12

# Thresholds for a formula that loses digits.
_FLAT = 1e-3
_AUDIBLE_NOISE, _LOUD_NOISE = 1e-10, 1e-5
_DROWNED_RISE, _CLEAR_RISE = 1e5, 1e3  # multiples of the noise
_MOST_DROWNED = 1e-3

_MAX_POLISHES, _MAX_DETOURS = 5, 2


class _Climbers:
    """The climbs still under way: the best point of each, and the next point to try."""

    def __init__(self, start: Array, rows: Array) -> None:
        count, dimension = start.shape
        self.number, self.rows, self.start = np.arange(count), rows, start
        self.point, self.value = start, np.full(count, -np.inf)
        self.first_value = self.reviewed = self.value
        self.axes = np.tile(np.eye(dimension), (count, 1, 1))
        self.slope = self.curvature = self.drift = self.last_newton = np.zeros_like(start)
        self.resolution, self.noise = np.full(count, RESOLUTION), np.zeros(count)
        self.trial, self.trial_axes = start, self.axes
        self.width = np.full_like(start, FIRST_WIDTH)
        self.radius, self.boost = np.full(count, FIRST_RADIUS), np.ones(count)
        self.stride = self.radius
        self.detours = self.polishes = np.zeros(count, dtype=int)

    def keep(self, which: Array) -> None:
        self.__dict__ = {name: array[which] for name, array in vars(self).items()}

    def advance(self, surface: Surface) -> Array:
        """Try one point per climb and choose the next. Gives each ending, or _GO_ON."""
        seen = survey(surface, self.trial, self.trial_axes, self.width, self.rows)
        rise = seen.value - self.value
        usable, drowned = self._allow_for_noise(seen, rise)
        better = usable & (rise >= -LEVEL_STEP * seen.resolution)
        self._accept(better, seen)
        ending = self._judge(better, self._step_on(better), seen.width)
        if drowned is not None:
            ending[drowned] = Ending.LEVEL
        if not better.all():
            retreated = self._detour_or_retreat(better, usable, seen)
            self._give_up_where_stuck(ending, retreated, usable)
            self._start_again_where_unstarted(ending, seen)
            self._stop_where_infinite(ending, seen)
        return ending

    def stall_where_crawling(self, ending: Array, is_late: bool) -> None:
        if is_late:
            ending[(ending == _GO_ON) & (self.value - self.reviewed < _CRAWL)] = Ending.STALLED
        self.reviewed = self.value

    def abandon_where_beaten(self, ending: Array, to_beat: Array) -> None:
        # Twice what Newton's model promises is also all that is left on a slowly levelling ridge.
        left = np.where(self.curvature > 0, self.slope**2 / self.curvature, np.inf).sum(axis=1)
        beaten = (left < _NEARLY_DONE) & (self.value + 4 * left < to_beat[self.rows] - _CLEARLY)
        ending[beaten & (ending == _GO_ON)] = Ending.STALLED

    def abandon_where_forbidden(self, surface: Guarded, ending: Array, under_way: bool) -> None:
        asked = np.flatnonzero((ending != _GO_ON) | under_way)
        if asked.size:
            gave_up = (ending[asked] != _GO_ON) & (ending[asked] != Ending.MAXIMUM)
            lost = asked[surface.forbids(self.point[asked], self.rows[asked], gave_up)]
            ending[lost], self.value = Ending.NOWHERE, self.value.copy()
            self.value[lost] = -np.inf

    def summit(self, which: Array, ending: Array) -> Summit:
        # At a maximum the planned step is the last, tiny Newton correction.
        point = np.where((ending == Ending.MAXIMUM)[:, None], self.trial, self.point)
        gain = np.where(np.isfinite(self.value), self.value - self.first_value, 0.0)
        local = self.axes, self.curvature, self.drift, gain, self.noise, np.full(len(gain), np.inf)
        return Summit(point, self.value, ending, *local).take(which)

    def _allow_for_noise(self, seen: Survey, rise: Array) -> tuple[Array, Array | None]:
        """Where the survey can be believed, and where noise hides the rest of a ridge.

        A formula that loses digits along a ridge cannot be followed to the limit. The ridge is
        level once a long step changes the value by little more than the noise.
        """
        usable, noise = np.isfinite(seen.resolution), seen.noise
        if not noise.any():
            return usable, None
        on_ridge = (np.abs(self.curvature[:, 0]) < _FLAT) & (self.stride >= _LONG_STRIDE)
        lost_in_noise = np.abs(rise) < np.minimum(_DROWNED_RISE * noise, _MOST_DROWNED)
        audible = (noise < _LOUD_NOISE) | (rise > _CLEAR_RISE * noise)
        return usable & audible, on_ridge & (noise > _AUDIBLE_NOISE) & lost_in_noise

    def _accept(self, better: Array, seen: Survey) -> None:
        """Move to the points that were better, and trust a longer step from there."""
        longest = longest_step(np.abs(seen.point - self.start).max(axis=1))
        # Only long steps set the drift: the shuffling at the end of a climb says nothing.
        memory = np.where(self.stride > TELLING_STRIDE, 0.5, 1.0)[:, None]
        fresh = {
            "point": seen.point,
            "value": seen.value,
            "slope": seen.slope,
            "curvature": seen.curvature,
            "axes": seen.axes,
            "resolution": seen.resolution,
            "noise": seen.noise,
            "drift": self.drift * memory + (seen.point - self.point),
            "radius": np.minimum(np.maximum(self.radius, GROWTH * self.stride), longest),
        }
        everywhere = better.all()
        for name, new in fresh.items():
            if not everywhere:
                new = np.where(better.reshape(-1, *[1] * (new.ndim - 1)), new, getattr(self, name))
            setattr(self, name, new)
        self.first_value = np.where(np.isneginf(self.first_value), self.value, self.first_value)
        if everywhere:
            self.detours = np.zeros_like(self.detours)

    def _newton(self) -> Array:
        """Newton's step along each axis from the best point; uphill even where that is convex."""
        size = np.maximum(np.abs(self.curvature), 1e-300)
        newton, convex = self.slope / size, self.curvature <= 0
        if not convex.any():
            return newton
        return np.where(convex, np.copysign(np.maximum(np.abs(newton), size**-0.5), newton), newton)

    def _within_radius(self, step: Array) -> tuple[Array, Array]:
        """Where a step from the best point leads, and its length, once it is cut to size."""
        radius = self.radius[:, None]
        step = np.maximum(np.minimum(step, radius), -radius)
        return self.point + combine(self.axes, step), np.abs(step).max(axis=1)

    def _step_on(self, better: Array) -> Array:
        """Set the next trial from the best point, and give Newton's step."""
        newton = self._newton()
        # On an exponential slope Newton's step repeats itself, so lengthen it.
        repeats = is_repeated(newton / project(self.axes, self.last_newton))
        self.last_newton = combine(self.axes, newton)
        far_below = (self.slope * newton).sum(axis=1) > 10
        doubled = np.minimum(2 * self.boost, np.where(far_below, 256.0, 4.0))
        self.boost = np.where(better & repeats.any(axis=1), doubled, 1)
        boosted = np.where(repeats, newton * self.boost[:, None], newton)
        self.trial, stride = self._within_radius(boosted)
        self.stride = np.where(better, stride, self.stride)
        self.trial_axes, self.width = self.axes, width_for(self.curvature, self.resolution)
        return newton

    def _judge(self, better: Array, newton: Array, used_width: Array) -> Array:
        length = np.abs(newton)
        promise = (np.abs(self.slope) * np.minimum(length, 1)).sum(axis=1) / self.resolution
        flattest = self.curvature[:, 0] / self.resolution
        near = better & (promise < NEAR_PEAK) & (flattest > CURVED)
        near &= length.max(axis=1) < SHORT_NEWTON
        self.polishes = self.polishes + near
        ending = np.full(len(better), _GO_ON)
        spent = better & (promise < _SPENT)
        if spent.any() or near.any():
            well_sized = np.abs(np.log(used_width / self.width)).max(axis=1) < MISSIZED
            polished = ((promise < AT_PEAK) & well_sized) | (self.polishes > _MAX_POLISHES)
            ending[near & polished] = Ending.MAXIMUM
            ending[spent & well_sized & (np.abs(flattest) <= CURVED)] = Ending.LEVEL
        at_edge = np.abs(self.point).max(axis=1) > FLOAT_EDGE
        if at_edge.any():
            # A limit approached as 1/u has slope·u left to gain.
            spent = promise * FLOAT_EDGE < _SPENT_AT_EDGE
            at_edge &= ending == _GO_ON
            ending[at_edge] = np.where(spent[at_edge], Ending.LEVEL, Ending.EDGE)
        return ending

    def _detour_or_retreat(self, better: Array, usable: Array, seen: Survey) -> Array:
        """Set the next trial after a step that failed, and say which climbs shortened theirs.

        A step along a curved ridge lands beside it. Before giving the step up, go back across to
        the ridge if the stiff directions promise to recover the loss.
        """
        across = np.where(seen.curvature > 0, seen.slope / seen.curvature, 0.0)
        across[:, 0] = 0.0
        detour = usable & ~better & (self.detours < _MAX_DETOURS)
        detour &= seen.value + (seen.slope * across).sum(axis=1) > self.value
        self.detours = np.where(detour, self.detours + 1, 0)

        retreat = ~better & ~detour
        self.radius = np.where(retreat, self.stride / 4, self.radius)
        shorter, stride = self._within_radius(self._newton())
        self.trial = np.where(retreat[:, None], shorter, self.trial)
        self.stride = np.where(retreat, stride, self.stride)

        reach = self.stride[:, None]
        on_ridge = seen.point + combine(seen.axes, np.clip(across, -reach, reach))
        self.trial = np.where(detour[:, None], on_ridge, self.trial)
        self.trial_axes = np.where(detour[:, None, None], seen.axes, self.axes)
        width = width_for(seen.curvature, seen.resolution)
        self.width = np.where(detour[:, None], width, self.width)
        return retreat

    def _give_up_where_stuck(self, ending: Array, retreated: Array, usable: Array) -> None:
        cornered = self.radius < _STUCK_RADIUS * self.width.min(axis=1)
        stuck = retreated & cornered & (ending == _GO_ON)
        ending[stuck] = np.where(usable[stuck], Ending.STALLED, Ending.EDGE)

    def _start_again_where_unstarted(self, ending: Array, seen: Survey) -> None:
        """A start may be sound while its stencil reaches past a cliff, so try a narrower one."""
        unstarted = np.isneginf(self.value)
        self.trial = np.where(unstarted[:, None], self.start, self.trial)
        self.width = np.where(unstarted[:, None], seen.width / 100, self.width)
        hopeless = ~np.isfinite(seen.value) | (seen.width[:, 0] < _NARROWEST)
        ending[unstarted] = np.where(hopeless[unstarted], Ending.NOWHERE, _GO_ON)

    def _stop_where_infinite(self, ending: Array, seen: Survey) -> None:
        infinite = np.isposinf(seen.values.max(axis=1))
        ending[infinite] = Ending.INFINITE
        self.value = np.where(infinite, np.inf, self.value)
        self.point = np.where(infinite[:, None], seen.point, self.point)


def climb(
    surface: Surface,
    start: Array,
    rows: Array,
    max_steps: int = MAX_STEPS,
    to_beat: Array | None = None,
) -> Summit:
    """Climb from each row of `start` on the surface of the problem that `rows` names.

    `to_beat` has a value for each problem, which finished climbs raise. A climb that is about to
    top out below it is abandoned.
    """
    with np.errstate(all="ignore"):
        is_alone = len(start) == 1 and to_beat is None and not isinstance(surface, Guarded)
        if is_alone and (peak := climb_straight(surface, start, rows, max_steps)):
            return peak
        result = Summit.at(start)
        if len(start) == 0:
            return result
        if start.shape[1] == 0:
            result.value = surface(start[:, None, :], rows)[:, 0]
            result.ending[np.isfinite(result.value)] = Ending.MAXIMUM
            result.ending[np.isposinf(result.value)] = Ending.INFINITE
            return result
        climbers = _Climbers(start, rows)
        for step in range(1, max_steps + 1):
            ending = climbers.advance(surface)
            if step == max_steps:
                ending[ending == _GO_ON] = Ending.STALLED
            if step % _REVIEW_EVERY == 0:
                climbers.stall_where_crawling(ending, step > 2 * _REVIEW_EVERY)
            if to_beat is not None:
                climbers.abandon_where_beaten(ending, to_beat)
            if isinstance(surface, Guarded):
                climbers.abandon_where_forbidden(surface, ending, step % _GUARD_EVERY == 0)
            done = ending != _GO_ON
            if done.any():
                result.put(climbers.number[done], climbers.summit(done, ending))
                if to_beat is not None:
                    sound = done & (ending <= Ending.LEVEL) & (climbers.noise == 0)
                    np.maximum.at(to_beat, climbers.rows[sound], climbers.value[sound])
                if done.all():
                    break
                climbers.keep(~done)
    return result
