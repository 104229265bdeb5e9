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
from lifetest.inference.bayes.log_posterior import LEAST_CURVATURE, LogPosterior
from lifetest.inference.fitting.search.grid import candidates
from lifetest.inference.fitting.search.guesses import is_trusted, own_starts
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb
from lifetest.numerics.climbing.optimum import Optimum, Surface, Termination
from lifetest.numerics.draws.adaptive import adapted_to, log_mass
from lifetest.numerics.draws.student import Student

_MOST_PEAKS = 6
_LEAST_SHARE = 1e-3  # of the mass; a lighter cell is not sampled
_MOST_ESCAPED = 0.01  # of the mass, that a sampler may put outside the cells it was given
_DEPTH = 12.0  # in log mass, by Laplace's rule, below which a peak is not weighed
_VALLEY = 1.0  # in log-density; every sampler crosses a shallower one

# The draws that weigh a cell.
_WEIGHING_DRAWS = 65_536
_WEIGHING_DRAWS_IN_BATCH = 2048


@attrs.frozen(eq=False)
class Cells:
    """A partition of the space: each point belongs to the peak whose t fit is highest there."""

    peaks: list[Student]
    heights: Array  # (peaks, samples); -inf where a sample has fewer peaks

    def cell_of(self, points: Array, rows: Array | slice) -> Array:
        claims = []
        for peak, height in zip(self.peaks, self.heights, strict=True):
            z = peak.take(rows).standardise(points)
            claims.append(height[rows, None] + Student.log_density(z))
        return np.argmax(claims, axis=0)

    def restrict(self, target: Target, cell: Array, proposal: Student) -> Target:
        """The target, with each sample kept to its `cell`, and a proposal to start from there."""

        def is_within(points: Array, rows: Array | slice) -> Array:
            return self.cell_of(points, rows) == cell[rows, None]

        return attrs.evolve(target, within=is_within, approximate=lambda: proposal)


def across_peaks(
    density: LogPosterior, target: Target, run: Callable[[Target], Draws], rng: np.random.Generator
) -> tuple[Draws, Array]:
    """The draws of `run` from all the peaks, and the samples for which it left its cell."""
    cells = cells_of(density, target)
    if cells is not None:
        shares, proposals = _weigh(cells, target)
        if not (shares[0] == 1).all():
            return _run_in_cells(cells, shares, proposals, target, run, rng)
    return run(target), np.zeros(len(target), dtype=bool)


def _weigh(cells: Cells, target: Target) -> tuple[Array, list[Student]]:
    """The cells' shares of the mass, of shape (peaks, samples), and a proposal for each."""
    rows = np.arange(len(target))
    count = _WEIGHING_DRAWS_IN_BATCH if target.batched else _WEIGHING_DRAWS
    proposals = []
    estimates = []
    for cell, peak in enumerate(cells.peaks):
        surface = cells.restrict(target, np.full(len(rows), cell), peak).log_density
        proposal = adapted_to(surface, peak, rows)
        proposals.append(proposal)
        estimates.append(log_mass(surface, proposal, rows, count))
    log_masses = np.nan_to_num(estimates, nan=-np.inf, neginf=-np.inf)
    # If no cell shows any mass, that of the mode takes it all.
    log_masses[0] = np.maximum(log_masses[0], -1e300)
    shares = softmax(log_masses, axis=0)
    shares[shares < _LEAST_SHARE] = 0
    return shares / shares.sum(axis=0), proposals


def _run_in_cells(
    cells: Cells,
    shares: Array,
    proposals: list[Student],
    target: Target,
    run: Callable[[Target], Draws],
    rng: np.random.Generator,
) -> tuple[Draws, Array]:
    """Run the sampler in each sample's heaviest cell, then in its next heaviest, and so on."""
    rows = np.arange(len(target))
    run_count = (shares > 0).sum(axis=0).max()
    ranked_cells = np.argsort(-shares, axis=0)[:run_count]
    shares = np.take_along_axis(shares, ranked_cells, axis=0)
    # A sample with fewer peaks repeats its heaviest, and that run gets no share.
    ranked_cells = np.where(shares > 0, ranked_cells, ranked_cells[0])
    centres = np.array([proposal.centre for proposal in proposals])
    roots = np.array([proposal.root for proposal in proposals])

    runs = []
    escaped = np.zeros(len(rows))
    for rank, cell in enumerate(ranked_cells):
        in_cell = cells.restrict(target, cell, Student(centres[cell, rows], roots[cell, rows]))
        progress = partial(_report_progress, target, rank, len(ranked_cells))
        draws = run(attrs.evolve(in_cell, progress=progress))
        runs.append(draws)
        points = draws.points.reshape(len(rows), -1, target.dimension)
        is_outside = cells.cell_of(points, rows) != cell[:, None]
        escaped += shares[rank] * np.vecdot(is_outside, _weights(draws).reshape(is_outside.shape))
    return _shuffled(runs, shares, rng), escaped > _MOST_ESCAPED


def _report_progress(target: Target, runs_done: int, run_count: int, share_of_run: float) -> None:
    target.progress((runs_done + share_of_run) / run_count)


def _weights(draws: Draws) -> Array:
    if draws.log_weights is None:
        return softmax(np.zeros(draws.points.shape[:3]), axis=(1, 2))
    return softmax(draws.log_weights, axis=(1, 2))


def _shuffled(runs: list[Draws], shares: Array, rng: np.random.Generator) -> Draws:
    """One set of draws, each of which comes from a run that is chosen with these shares."""
    uniform = rng.random(runs[0].points.shape[:3])
    thresholds = shares.cumsum(axis=0)[:-1, :, None, None]
    chosen = (uniform > thresholds).sum(axis=0)[None]
    all_points = np.array([run.points for run in runs])
    points = np.take_along_axis(all_points, chosen[..., None], axis=0)[0]
    if runs[0].log_weights is None:
        return Draws(points)
    all_weights = np.array([_weights(run) for run in runs])
    return Draws(points, np.log(np.take_along_axis(all_weights, chosen, axis=0)[0]))


def cells_of(density: LogPosterior, target: Target) -> Cells | None:
    """Search for peaks. The first cell is the mode's; None if every sample has only that one."""
    guesses = own_starts(density.space, target.samples)
    if not _may_have_several_peaks(density, target, guesses):
        return None
    # An order cuts off any peak at which two parts are level, so the climbs ignore it.
    surface = density.with_barriers(attrs.evolve(target, ordered=False).log_density)
    starts = _starts(surface, density, target, guesses)
    cells = Cells([target.approximation], density.mode.value[None])

    has_order = structure_of(target.family).has_order
    tops = _climb_from(starts, surface, max_steps=80)
    if has_order:
        in_order = _in_order(tops.point.reshape(starts.shape), density)
        tops = _climb_from(in_order, surface, max_steps=30)
    cells = _with_new_peaks(cells, tops, surface)

    if has_order and not density.space.held:
        tops = _climb_from(_mirrored_starts(cells, density), surface, max_steps=80)
        cells = _with_new_peaks(cells, tops, surface)
    return cells if len(cells.peaks) > 1 else None


def _may_have_several_peaks(density: LogPosterior, target: Target, guesses: Array | None) -> bool:
    has_rival = (density.mode.lead < _DEPTH).any()
    if structure_of(target.family).has_order or has_rival:
        return True
    if target.batched:
        return False  # a batch is searched again only on a sign of a second peak
    has_one_sure_guess = guesses is not None and guesses.shape[1] == 1 and is_trusted(target.family)
    return not has_one_sure_guess


def _starts(
    surface: Surface, density: LogPosterior, target: Target, guesses: Array | None
) -> Array:
    """Points to climb from, of shape (samples, starts, dimension)."""
    rows = np.arange(len(target))
    # An even selection from the best sixth of the search's grid.
    grid = candidates(density.space, target.samples, rows)
    best = highest(surface, grid, rows, max(grid.shape[1] // 6, 1))
    is_thorough = structure_of(target.family).has_order and not target.batched
    count = target.dimension * (8 if is_thorough else 2)
    starts = [best[:, :: max(best.shape[1] // count, 1)]]
    if guesses is not None:
        starts.append(guesses)
    if not target.batched:
        # Long strides from the mode, both ways along each coordinate.
        mode = target.approximation.centre
        strides = np.kron([[-6], [-2.5], [2.5], [6]], np.eye(target.dimension))
        starts.append(mode[:, None] + strides * np.maximum(np.abs(mode) / 2, 1))
    return np.hstack(starts)


def _in_order(points: Array, density: LogPosterior) -> Array:
    """The points, with the parts of a mixture relabelled to keep its order."""
    space = density.space
    if space.held:
        return points  # a fixed parameter anchors the labels
    rows = np.arange(len(points))
    return space.points(structure_of(space.family).ordered(space.values(points, rows)), rows)


def _mirrored_starts(cells: Cells, density: LogPosterior) -> Array:
    """Starts in the parts of the peaks that the order turns round, which lie far from the rest."""
    z = np.random.default_rng(0).standard_normal((1, 64, density.space.dimension))
    starts = []
    for peak in cells.peaks:
        points = peak.place(z)
        relabelled = _in_order(points, density)
        furthest = np.nan_to_num(np.abs(relabelled - points).sum(axis=2)).argmax(axis=1)
        starts.append(relabelled[np.arange(len(relabelled)), furthest])
    return np.stack(starts, axis=1)


def _climb_from(starts: Array, surface: Surface, max_steps: int) -> Optimum:
    """Climb from every start of every sample. The result has a row for each such pair."""
    count, start_count, dimension = starts.shape
    rows = np.repeat(np.arange(count), start_count)
    return climb(surface, starts.reshape(-1, dimension), rows, max_steps=max_steps)


def _with_new_peaks(cells: Cells, tops: Optimum, surface: Surface) -> Cells:
    """Add the peaks that some climbs reached, the heaviest first, if valleys part them."""
    mode = cells.peaks[0]
    count, dimension = mode.centre.shape
    rows = np.arange(count)
    points = tops.point.reshape(count, -1, dimension)
    heights = tops.value.reshape(count, -1)
    curvature = np.maximum(np.abs(tops.curvature), LEAST_CURVATURE)
    roots = (tops.axes / np.sqrt(curvature)[:, None]).reshape(*points.shape, dimension)

    # By Laplace's rule, a peak's mass is in proportion to its height times its volume.
    log_masses = heights + np.linalg.slogdet(roots).logabsdet
    least_log_mass = cells.heights[0] + np.linalg.slogdet(mode.root).logabsdet - _DEPTH
    is_new = (tops.termination == Termination.MAXIMUM).reshape(count, -1)
    is_new &= log_masses > least_log_mass[:, None]
    is_new &= np.isfinite(heights)
    for peak, height in zip(cells.peaks, cells.heights, strict=True):
        is_new &= _is_parted(surface, peak.centre, height, points, heights)

    peaks = list(cells.peaks)
    peak_heights = list(cells.heights)
    while is_new.any() and len(peaks) < _MOST_PEAKS:
        heaviest = np.where(is_new, log_masses, -np.inf).argmax(axis=1)
        # A sample with no further peak repeats its mode, at a height that wins no point.
        has_peak = is_new.any(axis=1)
        centre = np.where(has_peak[:, None], points[rows, heaviest], mode.centre)
        root = np.where(has_peak[:, None, None], roots[rows, heaviest], mode.root)
        height = np.where(has_peak, heights[rows, heaviest], -np.inf)
        peaks.append(Student(centre, root))
        peak_heights.append(height)
        is_new &= _is_parted(surface, centre, height, points, heights)
    return Cells(peaks, np.array(peak_heights))


def _is_parted(
    surface: Surface, peak: Array, peak_height: Array, others: Array, other_heights: Array
) -> Array:
    """Whether a valley lies on the straight line between a peak and each of some others."""
    rows = np.arange(len(peak))
    between = [surface(s * others + (1 - s) * peak[:, None], rows) for s in (0.2, 0.5, 0.8)]
    lower_top = np.minimum(other_heights, peak_height[:, None])
    has_valley = np.min(between, axis=0) < lower_top - _VALLEY
    return has_valley | np.isneginf(peak_height)[:, None]
