"""Posteriors with several peaks, between which no sampler would move.

The space is split into one cell for each peak. The sampler runs in each cell, importance sampling
weighs the cells, and the runs are shuffled together in those shares. So any sampler will do.
"""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
from scipy.special import softmax

from lifetest.contracts.sampler import Draws
from lifetest.contracts.target import Target
from lifetest.core.families.traits import structure_of
from lifetest.inference.bayes.density import Density
from lifetest.inference.fitting.search.grid import candidates
from lifetest.inference.fitting.search.guesses import is_trusted, own_starts
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Surface, Termination
from lifetest.numerics.draws.adaptive import adapted_to, log_mass
from lifetest.numerics.draws.student import Student

_MOST = 6  # peaks
_LEAST_SHARE = 1e-3
_DEPTH = 12.0  # in log mass, by Laplace's rule, below which a peak is not weighed
_VALLEY = 1.0  # in log-density; every sampler crosses a shallower one


@attrs.frozen(eq=False)
class Cells:
    """Each point belongs to the peak whose t approximation is highest there."""

    peaks: list[Student]
    heights: Array  # (peaks, samples); -inf where a sample has fewer

    def owner(self, points: Array, rows: Array | slice) -> Array:
        claims = [
            height[rows, None] + Student.log_density(peak.take(rows).standardise(points))
            for peak, height in zip(self.peaks, self.heights, strict=True)
        ]
        return np.argmax(claims, axis=0)

    def restrict(self, target: Target, cell: Array, start: Student) -> Target:
        """The target, with each sample kept to one cell."""
        return attrs.evolve(
            target,
            within=lambda points, rows: self.owner(points, rows) == cell[rows, None],
            approximate=lambda: start,
        )


def across_peaks(
    density: Density, target: Target, run: Callable[[Target], Draws], rng: np.random.Generator
) -> tuple[Draws, Array]:
    """The draws of `run` from all the peaks, and the samples for which it left its cell."""
    rows = np.arange(len(target))
    if (cells := cells_of(density, target)) is None:
        return run(target), rows < 0
    shares, starts = _weigh(cells, target)
    if (shares[0] == 1).all():
        return run(target), rows < 0
    order = np.argsort(-shares, axis=0)[: (shares > 0).sum(axis=0).max()]
    shares = np.take_along_axis(shares, order, axis=0)
    order = np.where(shares > 0, order, order[0])
    centres, roots = (np.array([getattr(s, name) for s in starts]) for name in ("centre", "root"))
    runs, strayed = [], np.zeros(len(rows))
    for done, cell in enumerate(order):
        own = cells.restrict(target, cell, Student(centres[cell, rows], roots[cell, rows]))
        own = attrs.evolve(own, progress=partial(_advance, target, done, len(order)))
        runs.append(draws := run(own))
        points = draws.points.reshape(len(rows), -1, target.dimension)
        outside = cells.owner(points, rows) != cell[:, None]
        strayed += shares[done] * np.vecdot(outside, _weights(draws).reshape(outside.shape))
    return _shuffled(runs, shares, rng), strayed > 0.01


def _advance(target: Target, done: int, total: int, share: float) -> None:
    target.progress((done + share) / total)


def _weigh(cells: Cells, target: Target) -> tuple[Array, list[Student]]:
    """The cells' shares (peaks, samples), and a proposal for each."""
    rows, masses, starts = np.arange(len(target)), [], []
    for k, peak in enumerate(cells.peaks):
        surface = cells.restrict(target, np.full(len(rows), k), peak).log_density
        starts.append(adapted_to(surface, peak, rows))
        masses.append(log_mass(surface, starts[-1], rows, 2048 if target.batched else 65_536))
    found = np.nan_to_num(masses, nan=-np.inf, neginf=-np.inf)
    found[0] = np.maximum(found[0], -1e300)
    shares = softmax(found, axis=0)
    shares[shares < _LEAST_SHARE] = 0
    return shares / shares.sum(axis=0), starts


def _weights(draws: Draws) -> Array:
    logs = np.zeros(draws.points.shape[:3]) if draws.log_weights is None else draws.log_weights
    return softmax(logs, axis=(1, 2))


def _shuffled(runs: list[Draws], shares: Array, rng: np.random.Generator) -> Draws:
    chance = rng.random(runs[0].points.shape[:3])
    source = (chance > shares.cumsum(axis=0)[:-1, :, None, None]).sum(axis=0)[None]
    points = np.take_along_axis(np.array([run.points for run in runs]), source[..., None], 0)[0]
    if runs[0].log_weights is None:
        return Draws(points)
    return Draws(points, np.log(np.take_along_axis(np.array([*map(_weights, runs)]), source, 0)[0]))


def cells_of(density: Density, target: Target) -> Cells | None:
    """None where every sample has one peak. The first cell is that of the density's mode."""
    structure, rows = structure_of(target.family), np.arange(len(target))
    own = own_starts(density.space, target.samples)
    is_simple = own is not None and own.shape[1] == 1 and is_trusted(target.family)
    has_rival = (density.mode.lead < _DEPTH).any()
    # A batch is searched again only on a sign of a second peak.
    if not (structure.has_order or has_rival or not (target.batched or is_simple)):
        return None
    # An order cuts off any peak at which two parts are level, so the climbs ignore it.
    surface = density.barred(attrs.evolve(target, ordered=False).log_density)
    grid = candidates(density.space, target.samples, rows)
    best = highest(surface, grid, rows, max(grid.shape[1] // 6, 1))
    count = target.dimension * (8 if structure.has_order and not target.batched else 2)
    starts = [best[:, :: max(best.shape[1] // count, 1)], *([] if own is None else [own])]
    first = target.approximation
    if not target.batched:
        strides = np.kron([[-6], [-2.5], [2.5], [6]], np.eye(target.dimension))
        starts.append(first.centre[:, None] + strides * np.maximum(np.abs(first.centre) / 2, 1))
    found = Cells([first], density.mode.value[None])
    found = _extended(found, surface, np.hstack(starts), density, reorder=True)
    if structure.has_order and not density.space.held:
        found = _extended(found, surface, _mirrors(found, density), density, reorder=False)
    return found if len(found.peaks) > 1 else None


def _relabelled(points: Array, density: Density) -> Array:
    space, rows = density.space, np.arange(len(points))
    if space.held or not structure_of(space.family).has_order:
        return points
    return space.points(structure_of(space.family).ordered(space.values(points, rows)), rows)


def _mirrors(cells: Cells, density: Density) -> Array:
    """Starts in the parts of the peaks that the order turns round, which lie far from the rest."""
    z = np.random.default_rng(0).standard_normal((1, 64, density.space.dimension))
    found = []
    for peak in cells.peaks:
        moved = _relabelled(points := peak.place(z), density)
        furthest = np.nan_to_num(np.abs(moved - points).sum(axis=2)).argmax(axis=1)
        found.append(moved[np.arange(len(moved)), furthest])
    return np.stack(found, axis=1)


def _extended(
    cells: Cells, surface: Surface, starts: Array, density: Density, reorder: bool
) -> Cells:
    """With the new peaks that climbs reach, the heaviest first."""
    count, each, dimension = starts.shape
    rows, owners = np.arange(count), np.repeat(np.arange(count), each)
    top = climb(surface, starts.reshape(-1, dimension), owners, max_steps=80)
    if reorder and structure_of(density.space.family).has_order:
        points = _relabelled(top.point.reshape(starts.shape), density)
        top = climb(surface, points.reshape(-1, dimension), owners, max_steps=30)
    curvature = np.maximum(np.abs(top.curvature), 0.05)
    roots = (top.axes / np.sqrt(curvature)[:, None]).reshape(*starts.shape, dimension)
    points, heights = top.point.reshape(starts.shape), top.value.reshape(count, each)
    masses = heights + np.linalg.slogdet(roots)[1]
    first = cells.peaks[0]
    floor = cells.heights[0] + np.linalg.slogdet(first.root)[1] - _DEPTH
    is_new = (top.termination == Termination.MAXIMUM).reshape(count, each) & (
        masses > floor[:, None]
    )
    is_new &= np.isfinite(heights)
    peaks, levels = [*cells.peaks], [*cells.heights]
    for known, level in zip(peaks, levels, strict=True):
        is_new &= _is_parted(surface, known.centre, level, points, heights)
    while is_new.any() and len(peaks) < _MOST:
        pick, has = (rows, np.where(is_new, masses, -np.inf).argmax(axis=1)), is_new.any(axis=1)
        centre = np.where(has[:, None], points[pick], first.centre)
        peaks.append(Student(centre, np.where(has[:, None, None], roots[pick], first.root)))
        levels.append(np.where(has, heights[pick], -np.inf))
        is_new &= _is_parted(surface, centre, levels[-1], points, heights)
    return Cells(peaks, np.array(levels))


def _is_parted(
    surface: Surface, centre: Array, level: Array, points: Array, heights: Array
) -> Array:
    """Whether a valley lies between a peak and each of some others."""
    rows = np.arange(len(centre))
    between = [surface(s * points + (1 - s) * centre[:, None], rows) for s in (0.2, 0.5, 0.8)]
    is_lower = np.min(between, axis=0) < np.minimum(heights, level[:, None]) - _VALLEY
    return is_lower | np.isneginf(level)[:, None]
