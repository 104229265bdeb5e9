"""A short record with the same likelihood as a long one, for a sampler's many evaluations.

Near a posterior's peak, the rows' log-likelihoods are combinations of a few dozen functions of the
parameters. So a few dozen rows, with positive weights, can stand for all (Hernández, Caicedo and
Ferrer, 2017). The weights are fitted at probes, and the result is checked against the draws.
"""

from typing import Any

import numpy as np

from lifetest.contracts.sampler import Draws
from lifetest.contracts.target import Target
from lifetest.core.composer import unit_terms
from lifetest.core.families.members import records_for, with_columns
from lifetest.core.records.batch import SampleBatch, optional_columns, part_of
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks
from lifetest.numerics.draws.student import Student

_LONG = 1500  # rows
_FITTED, _WIDER = 80, 1.5  # probes for each parameter, and their spread over the posterior's
_SCOUTS, _CANDIDATES = 24, 1500  # probes to choose rows by, and the rows chosen
_PROBES, _RELEVANT, _TOLERATED = 48, 25.0, 0.005  # the last two in log-density


def condensed(target: Target) -> SampleBatch | None:
    """None unless this is one long record."""
    samples, rng = target.samples, np.random.default_rng(0)
    if len(samples) > 1 or (length := samples.time.shape[1]) < _LONG:
        return None
    from scipy.optimize import nnls

    z = _WIDER * Student.random((1, _FITTED * target.dimension, target.dimension), rng)
    z[0, 0] = 0.0
    points = target.approximation.place(z)
    totals = target.log_likelihood(points)[0]
    points, totals = points[:, np.isfinite(totals)], totals[np.isfinite(totals)]
    if len(totals) < 2 * _SCOUTS:
        return None
    kinds = _telling(_terms(target, points[:, :_SCOUTS], np.s_[:]), samples, rng)
    rows, is_survivor = kinds % length, kinds >= length
    terms = np.where(is_survivor, *np.split(_terms(target, points, rows), 2, axis=1)[::-1])
    # Far below the peak, less accuracy will do.
    care = 1 / (1 + np.abs(totals - totals[0]) / _RELEVANT) ** 2
    system = np.nan_to_num(terms - terms[0], posinf=0, neginf=0) * care[:, None]
    sizes = np.linalg.norm(system, axis=0) + 1e-300
    try:
        weights = nnls(system / sizes, (totals - totals[0]) * care)[0] / sizes
    except RuntimeError:
        return None
    # The outermost failures stay, as they may bound a support.
    is_outermost = np.isin(
        kinds, np.flatnonzero(samples.failed[0])[[0, -1] * bool(samples.failures[0])]
    )
    weights = np.where(is_outermost, np.maximum(weights, 1e-9), weights)
    kept = np.flatnonzero(weights)[np.argsort(rows[weights > 0], kind="stable")]
    rows, counts = (
        rows[kept],
        [weights[None, kept] * own[kept] for own in (~is_survivor, is_survivor)],
    )
    extras = {name: column[:, rows] for name, column in samples.extras.items()}
    return SampleBatch(samples.time[:, rows], counts[0], counts[1], (None,), extras)


def agrees(quick: Target, exact: Target, draws: Draws) -> bool:
    """Whether two densities differ only by a constant, across the draws and at their extremes."""
    points = draws.points.reshape(-1, exact.dimension)
    height = quick.log_density(points[None])[0]
    if not np.isfinite(height.max()):
        return False
    points = points[height > height.max() - _RELEVANT]
    spread = np.linspace(0, len(points) - 1, _PROBES).astype(int)
    probes = points[np.concatenate([spread, points.argmin(axis=0), points.argmax(axis=0)])][None]
    return bool(np.ptp(quick.log_density(probes) - exact.log_density(probes)) < _TOLERATED)


def _terms(target: Target, points: Array, rows: Any) -> Array:
    """(points, kinds): the log-likelihood of a failure in each row, and then of a survivor."""
    params = {name: value[:, :, None] for name, value in target.params(points).items()}
    records = part_of(records_for(target.family, target.samples, np.s_[:]), (..., rows))
    halves = []
    for part in chunks(records.time.shape[-1], CACHE_BLOCK // points.shape[1]):
        some = part_of(records, (..., part))
        member = with_columns(unchecked(target.family, params), optional_columns(some))
        halves.append(np.split(unit_terms(member, some)[0][0], 2, axis=1))
    return np.hstack([np.hstack(half) for half in zip(*halves, strict=True)])


def _telling(terms: Array, samples: SampleBatch, rng: np.random.Generator) -> Array:
    """Kinds of unit to choose from: the most unusual, and others in proportion to their number."""
    counts = np.append(samples.failed[0], samples.removed[0])
    kinds = np.flatnonzero(counts)
    changes = np.nan_to_num(terms[1:, kinds] - terms[0, kinds], posinf=0, neginf=0)
    sizes, axes = np.linalg.eigh(changes @ changes.T)
    axes = axes[:, sizes > 1e-13 * sizes[-1]] / np.sqrt(sizes[sizes > 1e-13 * sizes[-1]])
    leverage = np.square(axes.T @ changes).sum(axis=0)
    chance = _CANDIDATES / 2 * (leverage / leverage.sum() + counts[kinds] / counts.sum())
    is_chosen = rng.random(len(kinds)) < chance
    is_chosen[[0, np.count_nonzero(samples.failed[0]) - 1]] = True
    return kinds[is_chosen]
