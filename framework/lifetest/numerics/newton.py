"""A batched Newton ascent that reports how each climb ended.

At a maximum, Newton's step shrinks to nothing while the curvature stays. On a ridge that rises
to a limit, the step keeps its length while slope and curvature fade together. That difference,
not a box on the parameters, tells the two apart.

Derivatives come from a stencil laid along the Hessian's own axes and scaled to its curvature,
so neither units nor correlation affect their accuracy. Coordinates should be logarithmic: a
step of 1 is taken to be long.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Self, TypeAlias

import attrs
import numpy as np

from lifetest.numerics.arrays import Array, Rows
from lifetest.numerics.stencil import stencil

Surface: TypeAlias = Callable[[Array, Array], Array]
"""Maps points (rows, k, dimension) and the rows' problem numbers to values (rows, k)."""

FLOAT_EDGE = 690.0
"""A coordinate beyond which exp() is about to overflow."""

# The stencil is sized so that its second differences are this large: far above rounding error,
# yet only 0.001 standard errors wide. Every tolerance below is a multiple of it.
_RESOLUTION = 1e-6
_MAX_STEPS = 400


class Ending(IntEnum):
    MAXIMUM = 0
    LEVEL = 1  # the surface flattened out with no peak
    INFINITE = 2  # it took the value +inf
    EDGE = 3  # it was still rising where floating-point numbers end
    STALLED = 4
    NOWHERE = 5  # the start had no finite value


@attrs.define
class Summit(Rows):
    """Where each climb ended. Every field has one row per climb."""

    point: Array
    value: Array
    ending: Array
    axes: Array  # the Hessian's eigenvectors in columns, flattest first
    curvature: Array  # minus its eigenvalues
    drift: Array  # the direction of the last few steps
    gain: Array  # how far the value rose
    noise: Array  # the value's rounding error, where the formula loses digits

    @classmethod
    def at(cls, point: Array) -> Self:
        count, dimension = point.shape
        return cls(
            point=point.copy(),
            value=np.full(count, -np.inf),
            ending=np.full(count, Ending.NOWHERE),
            axes=np.tile(np.eye(dimension), (count, 1, 1)),
            curvature=np.zeros_like(point),
            drift=np.zeros_like(point),
            gain=np.zeros(count),
            noise=np.zeros(count),
        )

    @property
    def root(self) -> Array:
        """L with L Lᵀ equal to the inverse of minus the Hessian; NaN where there is no peak."""
        peak = (self.ending == Ending.MAXIMUM)[:, None]
        return self.axes / np.sqrt(np.where(peak, self.curvature, np.nan))[:, None, :]


class _Climbers:
    """The climbs still under way: the best point of each, and the next point to try."""

    def __init__(self, start: Array, rows: Array) -> None:
        count, dimension = start.shape
        self.number, self.rows, self.start = np.arange(count), rows, start
        self.point, self.value = start, np.full(count, -np.inf)
        self.first_value = self.value
        self.axes = np.tile(np.eye(dimension), (count, 1, 1))
        self.slope = self.curvature = self.drift = self.last_newton = np.zeros_like(start)
        self.resolution, self.noise = np.full(count, _RESOLUTION), np.zeros(count)
        self.trial, self.trial_axes = start, self.axes
        self.width = np.full_like(start, 1e-4)
        self.radius, self.boost = np.full(count, 2.0), np.ones(count)
        self.stride = self.radius
        self.detours = self.polishes = np.zeros(count, dtype=int)

    def keep(self, which: Array) -> None:
        self.__dict__ = {name: array[which] for name, array in vars(self).items()}

    def advance(self, surface: Surface) -> Array:
        """Try one point per climb and choose the next. Gives each ending, or −1 to go on."""
        values, slope, curvature, axes, resolution, noise = self._survey(surface)
        centre = values[:, 0]
        usable, rise = np.isfinite(resolution), centre - self.value
        drowned = None
        if noise.any():
            # A formula that loses digits along a ridge cannot be followed to the limit. The ridge
            # is level once a long step changes the value by little more than the noise.
            flat = (np.abs(self.curvature[:, 0]) < 1e-3) & (self.stride >= 0.5)
            drowned = flat & (noise > 1e-10) & (np.abs(rise) < np.minimum(1e5 * noise, 1e-3))
            usable &= (noise < 1e-5) | (rise > 1e3 * noise)
        better = usable & (rise >= -1e-3 * resolution)
        self._accept(better, centre, slope, curvature, axes, resolution, noise)

        used_width, trial = self.width, self.trial
        newton = self._plan(better)
        self.trial_axes, self.width = self.axes, _width(self.curvature, self.resolution)
        ending = self._judge(better, newton, used_width)
        if drowned is not None:
            ending[drowned] = Ending.LEVEL
        if better.all():
            return ending

        # A step along a curved ridge lands beside it. Before giving the step up, go back
        # across to the ridge if the stiff directions promise to recover the loss.
        across = np.where(curvature > 0, slope / curvature, 0.0)
        across[:, 0] = 0.0
        hopeful = usable & ~better & (self.detours < 2)
        hopeful &= centre + (slope * across).sum(axis=1) > self.value
        self.detours = np.where(hopeful, self.detours + 1, 0)
        retreat = ~better & ~hopeful
        self.radius = np.where(retreat, self.stride / 4, self.radius)
        self._plan(better, retreat)
        detour = trial + _combine(
            axes, np.clip(across, -self.stride[:, None], self.stride[:, None])
        )
        self.trial = np.where(hopeful[:, None], detour, self.trial)
        self.trial_axes = np.where(hopeful[:, None, None], axes, self.axes)
        self.width = np.where(hopeful[:, None], _width(curvature, resolution), self.width)

        stuck = retreat & (ending < 0) & (self.radius < 1e-3 * self.width.min(axis=1))
        ending[stuck] = np.where(usable[stuck], Ending.STALLED, Ending.EDGE)
        unstarted = np.isneginf(self.value)
        self.trial = np.where(unstarted[:, None], self.start, self.trial)
        self.width = np.where(unstarted[:, None], used_width / 100, self.width)
        hopeless: Array = ~np.isfinite(centre) | (used_width[:, 0] < 1e-12)
        ending = np.where(unstarted, np.where(hopeless, Ending.NOWHERE, -1), ending)
        infinite = np.isposinf(values.max(axis=1))
        ending[infinite] = Ending.INFINITE
        self.value = np.where(infinite, np.inf, self.value)
        self.point = np.where(infinite[:, None], trial, self.point)
        return ending

    def summit(self, which: Array, ending: Array) -> Summit:
        # At a maximum the planned step is the last, tiny Newton correction.
        point = np.where((ending == Ending.MAXIMUM)[:, None], self.trial, self.point)
        gain = np.where(np.isfinite(self.value), self.value - self.first_value, 0.0)
        local = self.axes, self.curvature, self.drift, gain, self.noise
        return Summit(point, self.value, ending, *local).take(which)

    def _survey(self, surface: Surface) -> tuple[Array, ...]:
        count, dimension = self.trial.shape
        offsets, weights = stencil(dimension)
        frame = self.trial_axes.transpose(0, 2, 1) * self.width[:, :, None]
        values = surface(self.trial[:, None, :] + offsets @ frame, self.rows)
        found = (values[:, 1:] - values[:, :1]) @ weights
        gradient = found[:, :dimension] / self.width
        bend = found[:, dimension:-1].reshape(count, dimension, dimension)
        bend = bend / (self.width[:, :, None] * -self.width[:, None, :])
        resolution = np.maximum(1e-9 * np.abs(values[:, 0]), _RESOLUTION)
        noise = np.abs(found[:, -1])
        noise = noise * (noise > 1e-5 * (resolution + np.abs(found[:, dimension:-1]).max(axis=1)))
        # Noise calls for a wider stencil, so that it does not pass for a peak.
        resolution = np.maximum(resolution, np.minimum(1e5 * noise, 1e-2))
        broken = ~np.isfinite(bend.sum(axis=(1, 2)) + noise)
        if broken.any():
            bend[broken], resolution[broken] = 0.0, np.nan
        curvature, turn = np.linalg.eigh(bend)
        axes = self.trial_axes @ turn
        return values, _project(turn, gradient), curvature, axes, resolution, noise

    def _accept(self, better: Array, centre: Array, *local: Array) -> None:
        names: tuple[str, ...] = ("value", "slope", "curvature", "axes", "resolution", "noise")
        names += ("point", "drift", "radius")
        limit = 4.0 + np.abs(self.trial - self.start).max(axis=1) / 4
        radius = np.minimum(np.maximum(self.radius, 2.5 * self.stride), limit)
        # Only long steps set the drift: the shuffling at the end of a climb says nothing.
        drift = self.drift * np.where(self.stride > 0.1, 0.5, 1.0)[:, None] + (
            self.trial - self.point
        )
        fresh = (centre, *local, self.trial, drift, radius)
        everywhere = better.all()
        for name, new in zip(names, fresh, strict=True):
            if not everywhere:
                new = np.where(better.reshape(-1, *[1] * (new.ndim - 1)), new, getattr(self, name))
            setattr(self, name, new)
        self.first_value = np.where(np.isneginf(self.first_value), self.value, self.first_value)
        if everywhere:
            self.detours = np.zeros_like(self.detours)

    def _plan(self, better: Array, retreat: Array | None = None) -> Array:
        """Set the next trial from the best point, and give Newton's step along each axis."""
        size = np.maximum(np.abs(self.curvature), 1e-300)
        newton = self.slope / size
        convex = self.curvature <= 0
        if convex.any():
            escape = np.copysign(np.maximum(np.abs(newton), size**-0.5), newton)
            newton = np.where(convex, escape, newton)
        step = newton
        if retreat is None:
            # On an exponential slope Newton's step repeats itself, so lengthen it.
            repeats = np.abs(newton / _project(self.axes, self.last_newton) - 1.05) < 0.35
            self.last_newton = _combine(self.axes, newton)
            most = np.where((self.slope * newton).sum(axis=1) > 10, 256.0, 4.0)
            self.boost = np.where(better & repeats.any(axis=1), np.minimum(2 * self.boost, most), 1)
            step = np.where(repeats, newton * self.boost[:, None], newton)
        radius = self.radius[:, None]
        step = np.maximum(np.minimum(step, radius), -radius)
        trial, stride = self.point + _combine(self.axes, step), np.abs(step).max(axis=1)
        if retreat is None:
            self.trial, self.stride = trial, np.where(better, stride, self.stride)
        else:
            self.trial = np.where(retreat[:, None], trial, self.trial)
            self.stride = np.where(retreat, stride, self.stride)
        return newton

    def _judge(self, better: Array, newton: Array, used_width: Array) -> Array:
        length = np.abs(newton)
        promise = (np.abs(self.slope) * np.minimum(length, 1)).sum(axis=1) / self.resolution
        flattest = self.curvature[:, 0] / self.resolution
        near = better & (promise < 1) & (flattest > 0.1) & (length.max(axis=1) < 1e-2)
        self.polishes = self.polishes + near
        ending = np.full(len(better), -1)
        spent = better & (promise < 1e-3)
        if spent.any() or near.any():
            well_sized = np.abs(np.log(used_width / self.width)).max(axis=1) < 1.5
            ending[near & (((promise < 1e-5) & well_sized) | (self.polishes > 5))] = Ending.MAXIMUM
            ending[spent & well_sized & (np.abs(flattest) <= 0.1)] = Ending.LEVEL
        at_edge = np.abs(self.point).max(axis=1) > FLOAT_EDGE
        if at_edge.any():
            # A limit approached as 1/u has slope·u left to gain.
            spent = promise * FLOAT_EDGE < 100
            at_edge &= ending < 0
            ending[at_edge] = np.where(spent[at_edge], Ending.LEVEL, Ending.EDGE)
        return ending


def _width(curvature: Array, resolution: Array) -> Array:
    resolution = resolution[:, None]
    widest = np.minimum(20 * np.sqrt(resolution), 0.5)
    return np.minimum(np.sqrt(resolution / np.abs(curvature)), widest)


def _project(axes: Array, vectors: Array) -> Array:
    return np.einsum("rij,ri->rj", axes, vectors)


def _combine(axes: Array, lengths: Array) -> Array:
    return np.einsum("rij,rj->ri", axes, lengths)


def climb(surface: Surface, start: Array, rows: Array, max_steps: int = _MAX_STEPS) -> Summit:
    """Climb from each row of `start` on the surface of the problem that `rows` names."""
    result = Summit.at(start)
    with np.errstate(all="ignore"):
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
                ending[ending < 0] = Ending.STALLED
            done = ending >= 0
            if done.any():
                result.put(climbers.number[done], climbers.summit(done, ending))
                if done.all():
                    break
                climbers.keep(~done)
    return result


def derivatives_at(surface: Surface, point: Array, rows: Array) -> tuple[Array, Array]:
    """The gradient and Hessian at each point, once the stencil has settled to the curvature."""
    with np.errstate(all="ignore"):
        probe = _Climbers(point, rows)
        for _ in range(4):
            _, slope, curvature, axes, resolution, _ = probe._survey(surface)
            probe.trial_axes, probe.width = axes, _width(curvature, resolution)
    return _combine(axes, slope), -(axes * curvature[:, None, :]) @ axes.mT
