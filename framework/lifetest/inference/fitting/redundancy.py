"""Parameters that the hazards cannot tell apart, where a peak rests on an end."""

import numpy as np

from lifetest.core.families.distribution import hazards_at, members
from lifetest.core.families.members import columns_for, with_columns
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination

_NEARBY = (-0.3, -0.03, 0.0, 0.03, 0.3)  # of the data's spread
_NUDGE = 1e-6  # a typical change in log h and log H, between rounding and bending
_DEPENDENT = 1e-6  # the least singular value of changes that have length 1


def mark_redundancy(problem: Problem, solution: Solution) -> None:
    """Finds a level ridge through a peak on an end, where no climb can step aside.

    There is one if some parameters can move together and change no hazard near the data.
    """
    rows = np.flatnonzero(solution.converged & ~solution.is_interior)
    # A parameter that is itself an end is told by the support.
    others = problem.space.dimension - sum(end.is_direct for end in problem.moving_ends)
    if not rows.size or others < 2:
        return
    # With no conditions or causes, the answer is the family's own, whatever the sample.
    asked = rows if columns_for(problem.family, problem.samples, rows) else rows[:1]
    values = solution.values[asked]
    steps = _NUDGE * np.where(values == 0, problem.samples.mean_life[asked, None], np.abs(values))
    steps = steps[:, problem.space.columns]
    for _ in range(2):
        sizes = np.abs(_changes(problem, values, steps, asked)[0])
        typical = np.ma.median(np.ma.masked_where(~(sizes > 1e-14) | np.isinf(sizes), sizes), 2)
        steps *= _NUDGE / typical.filled(_NUDGE / 1000)
    # A peak may lie just where two effects agree to first order, so look a little way off.
    free = values[:, problem.space.columns]
    aside = np.fmin(steps / _NUDGE, np.where(free == 0, np.inf, np.abs(free))) / 20
    values[:, problem.space.columns] += np.where(free > 0, -aside, aside)
    changes, bends = _changes(problem, values, steps, asked)
    changes = np.where((np.abs(bends) < 1e-9).all(axis=1, keepdims=True), changes, 0.0)
    lengths = np.linalg.norm(changes, axis=2)
    ways, sizes, _ = np.linalg.svd(changes / np.maximum(lengths, 1e-99)[..., None], False)
    is_level = (sizes[:, -1] < _DEPENDENT) & lengths.all(axis=1)
    moves = np.zeros_like(values)
    moves[:, problem.space.columns] = np.where(np.abs(ways[..., -1]) > 1e-4, steps / _NUDGE, 0)
    level = rows[np.broadcast_to(is_level, rows.shape)]
    solution.termination[level], solution.runaway[level] = Termination.LEVEL, 0
    solution.behind[level] = (solution.values[rows] + moves)[np.isin(rows, level)]


def _changes(problem: Problem, values: Array, steps: Array, rows: Array) -> tuple[Array, Array]:
    """First and second differences of log h and log H, as (rows, free parameters, places)."""
    samples, family = problem.samples, problem.family
    moves = steps[..., None] * np.eye(values.shape[1])[problem.space.columns]
    points = values[:, None] + np.concatenate([0 * moves[:, :1], moves, -moves], axis=1)
    time, spread = samples.time[rows, None], samples.centre_and_spread[1][rows, None, None]
    if not (columns := columns_for(family, samples, (rows, None))):
        time = time[..., :: 1 + time.shape[2] // 32]
    member = with_columns(members(family, points[:, :, None]), columns, causes=True)
    found: list[Array] = []
    for offset in _NEARBY:
        log_hazard, cumulative = hazards_at(member, time + offset * spread)
        found += np.broadcast_arrays(log_hazard, np.log(cumulative))
    logs = np.concatenate(found, axis=2)
    up, down = np.split(logs[:, 1:] - logs[:, :1], 2, axis=1)
    return (up - down) / 2, up + down
