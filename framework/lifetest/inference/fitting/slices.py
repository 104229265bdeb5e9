"""The profile of a fit's objective over a grid of one or two parameters."""

from collections.abc import Mapping

import attrs
import numpy as np

from lifetest.core.families.distribution import domains
from lifetest.core.quantities.parsing import as_quantity
from lifetest.inference.fitting.fit import Fit, fits_of, limiting_member
from lifetest.inference.fitting.problem import ESTIMATED, short_of_spikes
from lifetest.inference.fitting.search.starts import find_optimum
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.climbing.newton import climb


def profile_over(fit: Fit, grid: Mapping[str, Array]) -> Array:
    """How far below its top the objective is at each grid point, with the rest re-maximised."""
    shape = np.shape(next(iter(grid.values())))
    result, best = np.empty(np.prod(shape, dtype=int)), limiting_member(fit).params
    # An irregular end of the support stays on the data whatever the other parameters are.
    whole, solution = fits_of(fit).problem, fits_of(fit).solution
    held = [e.parameter for e in whole.moving_ends if e.is_direct and solution.irregular[0, e.side]]
    on_data = {name: best[name] for name in held}
    for part in chunks(len(result), 200_000 // len(fit.sample.time)):
        rows = np.arange(len(result[part]))
        problem = attrs.evolve(whole, samples=whole.samples[0 * rows])
        space = problem.space
        for end in problem.moving_ends:
            space = space.clear_of(end, problem.samples)
        for name, values in {**on_data, **grid}.items():
            space = space.holding(name, np.broadcast_to(values, shape).ravel()[part])
        surface = short_of_spikes(problem, space)
        with np.errstate(all="ignore"):
            start = space.points(np.tile(solution.values, (len(rows), 1, 1)), rows)[:, 0]
        result[part] = climb(surface, np.nan_to_num(start, neginf=-12.0), rows, max_steps=60).value
        if not solution.local[0]:
            far = find_optimum(surface, space, problem.samples, rows, thorough=False)
            result[part] = np.maximum(result[part], far.value)
    return (result - fit.objective).reshape(shape)


def plausible_values(fit: Fit, name: str, count: int, level: float) -> Array:
    """A grid across a parameter's profile interval, cut short on a side where that is open."""
    low, high = fit.interval(name, level, "profile")
    domain = domains(fit.family)[name]
    if fits_of(fit).estimates.is_threshold(as_quantity(name, fit.family)) and np.isfinite(
        high - low
    ):
        return np.linspace(low, high, count)
    link = domain.link
    with np.errstate(all="ignore"):
        start, centre, stop = link.to_line(np.array([low, limiting_member(fit).params[name], high]))
    if fit.status not in ESTIMATED:
        centre = start + 1 if np.isfinite(start) else stop - 1 if np.isfinite(stop) else centre
    reach = 7.0 if link.has_low or link.has_high else np.nan_to_num(8 * fit.se[name], nan=10.0)
    return link.from_line(np.linspace(max(start, centre - reach), min(stop, centre + reach), count))
