"""A batched Newton ascent that reports how each climb ended.

At a maximum, Newton's step shrinks to nothing while the curvature stays. On a ridge that rises
to a limit, the step keeps its length while slope and curvature fade together. That difference,
not a box on the parameters, tells the two apart.

Coordinates should be logarithmic: a step of 1 is taken to be long.
"""

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Guarded, Optimum, Surface, Termination, unturned_axes
from lifetest.numerics.climbing.quadratic import (
    FIRST_WIDTH,
    RESOLUTION,
    Quadratic,
    combine,
    project,
    quadratic_at,
    width_for,
)
from lifetest.numerics.climbing.trails import Trails

MAX_STEPS, _GUARD_EVERY, _REVIEW_EVERY = 400, 10, 40
_GO_ON = -1

# Thresholds on the value, as multiples of the quadratic model's resolution.
_LEVEL_STEP = 1e-3  # a fall this small still counts as a step up
_NEAR_PEAK, _AT_PEAK = 1.0, 1e-5  # the Newton decrement
_CURVED = 0.1  # the least curvature of a peak
_SPENT = 1e-3  # what is left to gain on a ridge
_SPENT_AT_EDGE = 100.0

# Thresholds on the value itself, for giving up.
_CRAWL = 1e-3  # the gain between reviews
_NEARLY_DONE, _CLEARLY = 0.05, 1e-3

# A start within a tenth of a standard error, of a peak whose standard errors are all below 2.
_BESIDE, _SHARP = 0.01, 0.25

# Thresholds on lengths.
_FLOAT_EDGE = 690.0  # exp() is about to overflow
_FIRST_RADIUS, _GROWTH = 2.0, 2.5  # the trust radius at first, and as a multiple of the last step
_SHORT_NEWTON, _TELLING_STEP, _LONG_STEP = 1e-2, 0.1, 0.5
_MISSIZED = 1.5  # the log of the stencil's width over the width that it should have had
_STUCK_RADIUS = 1e-3  # of the stencil's width
_NARROWEST = 1e-12

# Thresholds for a formula that loses digits.
_FLAT = 1e-3
_LEAST_NOISE, _MOST_NOISE = 1e-10, 1e-5
_NOISY_RISE, _CLEAR_RISE = 1e5, 1e3  # multiples of the noise
_MOST_NOISY_RISE = 1e-3

_MAX_REFINEMENTS, _MAX_CORRECTIONS = 5, 2


class _Iterates:
    """The climbs still under way: the best point of each, and the next point to try."""

    def __init__(self, start: Array, rows: Array) -> None:
        count, dimension = start.shape
        self.number, self.rows, self.start = np.arange(count), rows, start
        self.point, self.value = start, np.full(count, -np.inf)
        self.first_value = self.reviewed = self.value
        self.axes = unturned_axes(count, dimension)
        self.gradient = self.curvature = self.drift = self.last_newton = np.zeros_like(start)
        self.resolution, self.noise = np.full(count, RESOLUTION), np.zeros(count)
        self.trial, self.trial_axes = start, self.axes
        self.width = np.full(start.shape, FIRST_WIDTH)
        self.radius, self.boost = np.full(count, _FIRST_RADIUS), np.ones(count)
        self.step_length = self.radius
        self.corrections = self.refinements = np.zeros(count, dtype=int)

    def keep(self, which: Array) -> None:
        self.__dict__ = {name: array[which] for name, array in vars(self).items()}

    def try_next(self, surface: Surface) -> Quadratic:
        return quadratic_at(surface, self.trial, self.trial_axes, self.width, self.rows)

    def advance(self, local: Quadratic) -> Array:
        """Judge the point that each climb tried, and choose the next. Gives its termination."""
        rise = local.value - self.value
        usable, noise_bound = self._allow_for_noise(local, rise)
        better = usable & (rise >= -_LEVEL_STEP * local.resolution)
        self._accept(better, local)
        termination = self._test_convergence(better, self._propose(better), local.width)
        if noise_bound is not None:
            termination[noise_bound] = Termination.LEVEL
        if not better.all():
            shrunk = self._correct_or_shrink(better, usable, local)
            self._give_up_where_stuck(termination, shrunk, usable)
            self._start_again_where_unstarted(termination, local)
            self._stop_where_infinite(termination, local)
        return termination

    def stall_where_crawling(self, termination: Array, is_late: bool) -> None:
        if is_late:
            termination[(termination == _GO_ON) & (self.value - self.reviewed < _CRAWL)] = (
                Termination.STALLED
            )
        self.reviewed = self.value

    def abandon_where_beaten(self, termination: Array, incumbent: Array) -> None:
        # Twice what Newton's model promises is also all that is left on a slowly levelling ridge.
        left = np.where(self.curvature > 0, self.gradient**2 / self.curvature, np.inf).sum(axis=1)
        beaten = (left < _NEARLY_DONE) & (self.value + 4 * left < incumbent[self.rows] - _CLEARLY)
        termination[beaten & (termination == _GO_ON)] = Termination.STALLED

    def abandon_where_following(self, termination: Array, trails: Trails) -> None:
        follows = trails.follows(self.rows, self.number, self.point, self.value)
        self._abandon(termination, np.flatnonzero(follows & (termination == _GO_ON)))

    def _abandon(self, termination: Array, lost: Array) -> None:
        termination[lost], self.value = Termination.NOWHERE, self.value.copy()
        self.value[lost] = -np.inf

    def abandon_where_forbidden(
        self, surface: Guarded, termination: Array, under_way: bool
    ) -> None:
        asked = np.flatnonzero((termination != _GO_ON) | under_way)
        if asked.size:
            gave_up = (termination[asked] != _GO_ON) & (termination[asked] != Termination.MAXIMUM)
            lost = asked[surface.forbids(self.point[asked], self.rows[asked], gave_up)]
            self._abandon(termination, lost)

    def optimum(self, which: Array, termination: Array) -> Optimum:
        # At a maximum the planned step is the last, tiny Newton correction.
        point = np.where((termination == Termination.MAXIMUM)[:, None], self.trial, self.point)
        gain = np.where(np.isfinite(self.value), self.value - self.first_value, 0.0)
        shape = self.axes, self.curvature, self.drift, gain, self.noise, np.full(len(gain), np.inf)
        return Optimum(point, self.value, termination, *shape).take(which)

    def _allow_for_noise(self, local: Quadratic, rise: Array) -> tuple[Array, Array | None]:
        """Where the quadratic model can be believed, and where noise hides the rest of a ridge.

        A formula that loses digits along a ridge cannot be followed to the limit. The ridge is
        level once a long step changes the value by little more than the noise.
        """
        usable, noise = np.isfinite(local.resolution), local.noise
        if not noise.any():
            return usable, None
        on_ridge = (np.abs(self.curvature[:, 0]) < _FLAT) & (self.step_length >= _LONG_STEP)
        lost_in_noise = np.abs(rise) < np.minimum(_NOISY_RISE * noise, _MOST_NOISY_RISE)
        above_noise = (noise < _MOST_NOISE) | (rise > _CLEAR_RISE * noise)
        return usable & above_noise, on_ridge & (noise > _LEAST_NOISE) & lost_in_noise

    def _accept(self, better: Array, local: Quadratic) -> None:
        """Move to the points that were better, and trust a longer step from there."""
        longest = 4.0 + np.abs(local.point - self.start).max(axis=1) / 4
        # Only long steps set the drift: the shuffling at the end of a climb says nothing.
        memory = np.where(self.step_length > _TELLING_STEP, 0.5, 1.0)[:, None]
        fresh = {
            "point": local.point,
            "value": local.value,
            "gradient": local.gradient,
            "curvature": local.curvature,
            "axes": local.axes,
            "resolution": local.resolution,
            "noise": local.noise,
            "drift": self.drift * memory + (local.point - self.point),
            "radius": np.minimum(np.maximum(self.radius, _GROWTH * self.step_length), longest),
        }
        everywhere = better.all()
        for name, new in fresh.items():
            if not everywhere:
                new = np.where(better.reshape(-1, *[1] * (new.ndim - 1)), new, getattr(self, name))
            setattr(self, name, new)
        self.first_value = np.where(self.first_value == -np.inf, self.value, self.first_value)
        if everywhere:
            self.corrections = np.zeros_like(self.corrections)

    def _newton(self) -> Array:
        """Newton's step along each axis from the best point; uphill even where that is convex."""
        size = np.maximum(np.abs(self.curvature), 1e-300)
        newton, convex = self.gradient / size, self.curvature <= 0
        if not convex.any():
            return newton
        return np.where(convex, np.copysign(np.maximum(np.abs(newton), size**-0.5), newton), newton)

    def _within_radius(self, step: Array) -> tuple[Array, Array]:
        """Where a step from the best point leads, and its length, once it is cut to size."""
        radius = self.radius[:, None]
        step = np.maximum(np.minimum(step, radius), -radius)
        return self.point + combine(self.axes, step), np.abs(step).max(axis=1)

    def _propose(self, better: Array) -> Array:
        """Set the next trial from the best point, and give Newton's step."""
        newton = self._newton()
        # On an exponential slope Newton's step repeats itself, so lengthen it.
        repeats = abs(newton / project(self.axes, self.last_newton) - 1.05) < 0.35
        self.last_newton = combine(self.axes, newton)
        far_below = (self.gradient * newton).sum(axis=1) > 10
        doubled = np.minimum(2 * self.boost, np.where(far_below, 256.0, 4.0))
        self.boost = np.where(better & repeats.any(axis=1), doubled, 1)
        boosted = np.where(repeats, newton * self.boost[:, None], newton)
        self.trial, step_length = self._within_radius(boosted)
        self.step_length = np.where(better, step_length, self.step_length)
        self.trial_axes, self.width = self.axes, width_for(self.curvature, self.resolution)
        return newton

    def _test_convergence(self, better: Array, newton: Array, used_width: Array) -> Array:
        length = np.abs(newton)
        decrement = (np.abs(self.gradient) * np.minimum(length, 1)).sum(axis=1) / self.resolution
        flattest = self.curvature[:, 0] / self.resolution
        near = better & (decrement < _NEAR_PEAK) & (flattest > _CURVED)
        near &= length.max(axis=1) < _SHORT_NEWTON
        self.refinements = self.refinements + near
        termination = np.full(len(better), _GO_ON)
        spent = better & (decrement < _SPENT)
        if spent.any() or near.any():
            well_sized = np.abs(np.log(used_width / self.width)).max(axis=1) < _MISSIZED
            refined = ((decrement < _AT_PEAK) & well_sized) | (self.refinements > _MAX_REFINEMENTS)
            termination[near & refined] = Termination.MAXIMUM
            termination[spent & well_sized & (np.abs(flattest) <= _CURVED)] = Termination.LEVEL
        at_edge = np.abs(self.point).max(axis=1) > _FLOAT_EDGE
        if at_edge.any():
            # A limit approached as 1/u has slope·u left to gain.
            spent = decrement * _FLOAT_EDGE < _SPENT_AT_EDGE
            at_edge &= termination == _GO_ON
            termination[at_edge] = np.where(spent[at_edge], Termination.LEVEL, Termination.EDGE)
        return termination

    def _correct_or_shrink(self, better: Array, usable: Array, local: Quadratic) -> Array:
        """Set the next trial after a step that failed, and say which climbs shortened theirs.

        A step along a curved ridge lands beside it. Before giving the step up, go back across to
        the ridge if the stiff directions promise to recover the loss.
        """
        across = np.where(local.curvature > 0, local.gradient / local.curvature, 0.0)
        across[:, 0] = 0.0
        correct = usable & ~better & (self.corrections < _MAX_CORRECTIONS)
        correct &= local.value + (local.gradient * across).sum(axis=1) > self.value
        self.corrections = np.where(correct, self.corrections + 1, 0)

        shrink = ~better & ~correct
        self.radius = np.where(shrink, self.step_length / 4, self.radius)
        shorter, step_length = self._within_radius(self._newton())
        self.trial = np.where(shrink[:, None], shorter, self.trial)
        self.step_length = np.where(shrink, step_length, self.step_length)

        reach = self.step_length[:, None]
        on_ridge = local.point + combine(local.axes, np.clip(across, -reach, reach))
        self.trial = np.where(correct[:, None], on_ridge, self.trial)
        self.trial_axes = np.where(correct[:, None, None], local.axes, self.axes)
        width = width_for(local.curvature, local.resolution)
        self.width = np.where(correct[:, None], width, self.width)
        # Along a flat axis, the stencil of a higher point may reach past a cliff.
        clipped = (np.isnan(local.resolution) & (local.value > self.value))[:, None]
        narrower = np.maximum(local.width / 30, local.width.min(axis=1, keepdims=True))
        self.width = np.where(clipped, narrower, self.width)
        return shrink

    def _give_up_where_stuck(self, termination: Array, shrunk: Array, usable: Array) -> None:
        cornered = self.radius < _STUCK_RADIUS * self.width.min(axis=1)
        stuck = shrunk & cornered & (termination == _GO_ON)
        termination[stuck] = np.where(usable[stuck], Termination.STALLED, Termination.EDGE)

    def _start_again_where_unstarted(self, termination: Array, local: Quadratic) -> None:
        """A start may be sound while its stencil reaches past a cliff, so try a narrower one."""
        unstarted = np.isneginf(self.value)
        self.trial = np.where(unstarted[:, None], self.start, self.trial)
        self.width = np.where(unstarted[:, None], local.width / 100, self.width)
        hopeless = ~np.isfinite(local.value) | (local.width[:, 0] < _NARROWEST)
        termination[unstarted] = np.where(hopeless[unstarted], Termination.NOWHERE, _GO_ON)

    def _stop_where_infinite(self, termination: Array, local: Quadratic) -> None:
        infinite = np.isposinf(local.values.max(axis=1))
        termination[infinite] = Termination.INFINITE
        self.value = np.where(infinite, np.inf, self.value)
        self.point = np.where(infinite[:, None], local.point, self.point)


def _refined(surface: Surface, local: Quadratic, rows: Array) -> Optimum | None:
    """Where every start lies just beside a sharp peak, Newton's steps need no safeguards."""
    first = local
    for _ in range(_MAX_REFINEMENTS):
        newton = local.gradient / local.curvature
        decrement = np.vecdot(local.gradient, newton)
        if not (decrement.max() < _BESIDE and local.curvature.min() > _SHARP) or local.noise.any():
            break
        point = local.point + combine(local.axes, newton)
        width = width_for(local.curvature, local.resolution)
        is_well_sized = np.abs(np.log(local.width / width)).max() < _MISSIZED
        if is_well_sized and (decrement / local.resolution).max() < _AT_PEAK:
            peak, lead = np.full(len(point), Termination.MAXIMUM), np.full(len(point), np.inf)
            shape = local.axes, local.curvature, point - first.point, local.value - first.value
            return Optimum(point, local.value.copy(), peak, *shape, local.noise, lead)
        local = quadratic_at(surface, point, local.axes, width, rows)
    return None


def climb(
    surface: Surface,
    start: Array,
    rows: Array,
    max_steps: int = MAX_STEPS,
    incumbent: Array | None = None,
) -> Optimum:
    """Climb from each row of `start` on the surface of the problem that `rows` names.

    `incumbent` has a value for each problem, which finished climbs raise. A climb that is about to
    top out below it is abandoned, and so is one that follows in the steps of another.
    """
    with np.errstate(all="ignore"):
        if start.size:
            axes, width = unturned_axes(*start.shape), np.full(start.shape, FIRST_WIDTH)
            first = quadratic_at(surface, start, axes, width, rows)
            if not isinstance(surface, Guarded) and (peaks := _refined(surface, first, rows)):
                return peaks
        result = Optimum.at(start)
        if len(start) == 0:
            return result
        if start.shape[1] == 0:
            result.value = surface(start[:, None, :], rows)[:, 0]
            result.termination[np.isfinite(result.value)] = Termination.MAXIMUM
            result.termination[np.isposinf(result.value)] = Termination.INFINITE
            return result
        iterates, trails = _Iterates(start, rows), Trails()
        for step in range(1, max_steps + 1):
            termination = iterates.advance(first if step == 1 else iterates.try_next(surface))
            if step == max_steps:
                termination[termination == _GO_ON] = Termination.STALLED
            if step % _REVIEW_EVERY == 0:
                iterates.stall_where_crawling(termination, step > 2 * _REVIEW_EVERY)
            if incumbent is not None:
                iterates.abandon_where_beaten(termination, incumbent)
                iterates.abandon_where_following(termination, trails)
            if isinstance(surface, Guarded):
                iterates.abandon_where_forbidden(surface, termination, step % _GUARD_EVERY == 0)
            done = termination != _GO_ON
            if done.any():
                result.put(iterates.number[done], iterates.optimum(done, termination))
                if incumbent is not None:
                    sound = done & (termination <= Termination.LEVEL) & (iterates.noise == 0)
                    np.maximum.at(incumbent, iterates.rows[sound], iterates.value[sound])
                if done.all():
                    break
                iterates.keep(~done)
    return result
