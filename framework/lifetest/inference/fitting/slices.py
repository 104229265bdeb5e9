"""The profile of a fit's objective over a grid of one or two parameters."""

from collections.abc import Mapping

import attrs
import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.quantities.parsing import as_quantity
from lifetest.inference.fitting.fit import Fit, fits_of, fitted_or_limiting_member
from lifetest.inference.fitting.problem import ESTIMATED, Problem, Solution, short_of_spikes
from lifetest.inference.fitting.search.starts import find_optimum
from lifetest.inference.results.choice import PROFILE
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.climbing.newton import climb

_BLOCK = 200_000  # grid points × rows of the record that are climbed together
_NEAR_END = -12.0  # the coordinate at which a climb starts, for an estimate on an end of its range

# How far a grid may reach from the estimate: on a log or logit scale, in standard errors, or else.
_REACH_OF_LOG = 7.0
_REACH_IN_ERRORS = 8
_REACH_WITHOUT_ERROR = 10.0


def profile_over(fit: Fit, grid: Mapping[str, Array]) -> Array:
    """How far below its top the objective is at each grid point, with the rest re-maximised."""
    problem = fits_of(fit).problem
    solution = fits_of(fit).solution
    estimates = fitted_or_limiting_member(fit).params
    # An irregular end of the support stays on the data whatever the other parameters are.
    on_data = {
        end.parameter: estimates[end.parameter]
        for end in problem.moving_ends
        if end.is_direct and solution.irregular[0, end.side]
    }
    shape = np.shape(next(iter(grid.values())))
    held = {
        name: np.broadcast_to(values, shape).ravel() for name, values in {**on_data, **grid}.items()
    }
    heights = np.empty(np.prod(shape, dtype=int))
    for part in chunks(len(heights), _BLOCK // len(fit.sample.time)):
        block = {name: values[part] for name, values in held.items()}
        heights[part] = _maxima_holding(problem, solution, block, len(heights[part]))
    return (heights - fit.objective).reshape(shape)


def _maxima_holding(
    problem: Problem, solution: Solution, held: Mapping[str, Array], count: int
) -> Array:
    """The objective's maximum for each of `count` values of the parameters that are held."""
    # Each grid point gets a copy of the sample, so that they all climb as one batch.
    rows = np.arange(count)
    copies = attrs.evolve(problem, samples=problem.samples[np.zeros_like(rows)])
    space = copies.space
    for end in copies.moving_ends:
        space = space.clear_of(end, copies.samples)
    for name, values in held.items():
        space = space.holding(name, values)
    surface = short_of_spikes(copies, space)
    with np.errstate(all="ignore"):
        start = space.points(np.tile(solution.values, (count, 1, 1)), rows)[:, 0]
    nearby = climb(surface, np.nan_to_num(start, neginf=_NEAR_END), rows, max_steps=60).value
    if solution.local[0]:
        return nearby  # a wider search would head for the spike
    anywhere = find_optimum(surface, space, copies.samples, rows, thorough=False).value
    return np.maximum(nearby, anywhere)


def plausible_values(fit: Fit, name: str, count: int, level: float) -> Array:
    """A grid across a parameter's profile interval, cut short on a side where that is open."""
    low, high = fit.interval(name, level, PROFILE)
    is_threshold = fits_of(fit).estimates.is_threshold(as_quantity(name, fit.family))
    if is_threshold and np.isfinite(high - low):
        return np.linspace(low, high, count)

    link = domains(fit.family)[name].link
    estimate = fitted_or_limiting_member(fit).params[name]
    with np.errstate(all="ignore"):
        start, centre, stop = link.to_line(np.array([low, estimate, high]))
    if fit.status not in ESTIMATED:
        # The member lies far along a ridge, so keep near whichever limit is finite.
        if np.isfinite(start):
            centre = start + 1
        elif np.isfinite(stop):
            centre = stop - 1
    if link.has_low or link.has_high:
        reach = _REACH_OF_LOG
    else:
        reach = np.nan_to_num(_REACH_IN_ERRORS * fit.se[name], nan=_REACH_WITHOUT_ERROR)
    start = max(start, centre - reach)
    stop = min(stop, centre + reach)
    return link.from_line(np.linspace(start, stop, count))
