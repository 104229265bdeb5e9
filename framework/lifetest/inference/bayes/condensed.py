"""A short record with the same likelihood as a long one, for a sampler's many evaluations.

Near a posterior's peak, the rows' log-likelihoods are combinations of a few dozen functions of the
parameters. So a few dozen rows, with positive weights, can stand for all. This is empirical
cubature (Hernández, Caicedo and Ferrer, 2017). The weights are fitted at probes, by non-negative
least squares, and the result is checked against the draws.

A record of n rows has 2n kinds of unit: kind i failed in row i, and kind n + i survived it.
"""

import numpy as np

from lifetest.contracts.sampler import Draws
from lifetest.contracts.target import ALL_ROWS, Target
from lifetest.core.composer import unit_terms
from lifetest.core.families.members import records_for, with_columns
from lifetest.core.records.batch import SampleBatch, optional_columns, part_of
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks
from lifetest.numerics.draws.student import Student

_LONG_RECORD = 1500  # rows
_PROBES_PER_PARAMETER = 80  # at which the weights are fitted
_PROBE_SPREAD = 1.5  # over the posterior's
_CHOOSING_PROBES = 24  # of those, by which candidates are chosen
_CANDIDATES = 1500  # about so many kinds of unit are offered to the fit
_CHECKING_PROBES = 48  # draws at which the result is checked

_RELEVANT_DEPTH = 25.0  # below the peak, in log-density
_TOLERATED_ERROR = 0.005  # in log-density


def condensed(target: Target) -> SampleBatch | None:
    """The short record; None unless the target is of one long record, and the fit succeeds."""
    samples = target.samples
    length = samples.time.shape[1]
    if len(samples) > 1 or length < _LONG_RECORD:
        return None
    rng = np.random.default_rng(0)
    probes, log_likelihoods = _probes(target, rng)
    if len(log_likelihoods) < 2 * _CHOOSING_PROBES:
        return None

    all_terms = np.hstack(_unit_terms(target, probes[:, :_CHOOSING_PROBES], ALL_ROWS))
    kinds = _candidate_kinds(all_terms, samples, rng)
    rows = kinds % length
    is_survivor = kinds >= length
    of_failures, of_survivors = _unit_terms(target, probes, rows)
    weights = _fitted_weights(np.where(is_survivor, of_survivors, of_failures), log_likelihoods)
    if weights is None:
        return None

    if samples.failures[0]:
        # The outermost failures stay, as they may bound a support.
        outermost = np.flatnonzero(samples.failed[0])[[0, -1]]
        weights = np.where(np.isin(kinds, outermost), np.maximum(weights, 1e-9), weights)
    kept = np.flatnonzero(weights)
    kept = kept[np.argsort(rows[kept], kind="stable")]
    return _record_of(samples, rows[kept], is_survivor[kept], weights[kept])


def agrees(quick: Target, exact: Target, draws: Draws) -> bool:
    """Whether two densities differ only by a constant, across the draws and at their extremes."""
    points = draws.points.reshape(-1, exact.dimension)
    heights = quick.log_density(points[None])[0]
    if not np.isfinite(heights.max()):
        return False
    points = points[heights > heights.max() - _RELEVANT_DEPTH]
    evenly_spaced = np.linspace(0, len(points) - 1, _CHECKING_PROBES).astype(int)
    index = np.concatenate([evenly_spaced, points.argmin(axis=0), points.argmax(axis=0)])
    probes = points[index][None]
    differences = quick.log_density(probes) - exact.log_density(probes)
    return bool(np.ptp(differences) < _TOLERATED_ERROR)


def _probes(target: Target, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points about the mode, which is the first, and their log-likelihoods. All are finite."""
    shape = (1, _PROBES_PER_PARAMETER * target.dimension, target.dimension)
    z = _PROBE_SPREAD * Student.random(shape, rng)
    z[0, 0] = 0.0
    points = target.approximation.place(z)
    log_likelihoods = target.log_likelihood(points)[0]
    is_finite = np.isfinite(log_likelihoods)
    return points[:, is_finite], log_likelihoods[is_finite]


def _unit_terms(target: Target, points: Array, rows: Array | slice) -> tuple[Array, Array]:
    """The log-likelihoods of one failure and of one survivor, each of shape (points, rows)."""
    params = {name: value[:, :, None] for name, value in target.params(points).items()}
    records = part_of(records_for(target.family, target.samples, ALL_ROWS), (..., rows))
    of_failures = []
    of_survivors = []
    for part in chunks(records.time.shape[-1], CACHE_BLOCK // points.shape[1]):
        block = part_of(records, (..., part))
        member = with_columns(unchecked(target.family, params), optional_columns(block))
        failures, survivors = np.split(unit_terms(member, block)[0][0], 2, axis=1)
        of_failures.append(failures)
        of_survivors.append(survivors)
    return np.hstack(of_failures), np.hstack(of_survivors)


def _candidate_kinds(terms: Array, samples: SampleBatch, rng: np.random.Generator) -> Array:
    """Kinds of unit to choose from: half by their leverage, and half by their number."""
    counts = np.append(samples.failed[0], samples.removed[0])
    kinds = np.flatnonzero(counts)
    changes = np.nan_to_num(terms[1:, kinds] - terms[0, kinds], posinf=0, neginf=0)
    eigenvalues, axes = np.linalg.eigh(changes @ changes.T)
    is_above_rounding = eigenvalues > 1e-13 * eigenvalues[-1]
    whitening = axes[:, is_above_rounding] / np.sqrt(eigenvalues[is_above_rounding])
    leverage = np.square(whitening.T @ changes).sum(axis=0)
    chance = _CANDIDATES / 2 * (leverage / leverage.sum() + counts[kinds] / counts.sum())
    is_chosen = rng.random(len(kinds)) < chance
    last_failure = np.count_nonzero(samples.failed[0]) - 1
    is_chosen[[0, last_failure]] = True
    return kinds[is_chosen]


def _fitted_weights(terms: Array, log_likelihoods: Array) -> Array | None:
    """Weights under which the terms add up to the log-likelihood, but for a constant."""
    from scipy.optimize import nnls

    changes = log_likelihoods - log_likelihoods[0]
    # Far below the peak, less accuracy will do.
    importance = 1 / (1 + np.abs(changes) / _RELEVANT_DEPTH) ** 2
    design = np.nan_to_num(terms - terms[0], posinf=0, neginf=0) * importance[:, None]
    norms = np.linalg.norm(design, axis=0) + 1e-300
    try:
        scaled_weights, _ = nnls(design / norms, changes * importance)
    except RuntimeError:  # it did not converge
        return None
    return scaled_weights / norms


def _record_of(
    samples: SampleBatch, rows: Array, is_survivor: Array, weights: Array
) -> SampleBatch:
    """Some rows of a record, with the weights as their counts of failures or of survivors."""
    failed = weights[None] * ~is_survivor
    removed = weights[None] * is_survivor
    extras = {name: column[:, rows] for name, column in samples.extras.items()}
    return SampleBatch(samples.time[:, rows], failed, removed, (None,), extras)
