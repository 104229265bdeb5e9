"""One climb that goes straight up to a peak, as most single fits do.

It takes the very steps that the batched climb would, but decides on them in plain floats: on arrays
of one row, the masks cost more than the surface does. At anything unusual it gives up, and the
batched climb starts afresh.
"""

import math

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.summit import Ending, Summit, Surface
from lifetest.numerics.climbing.survey import FIRST_WIDTH, combine, project, survey, width_for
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

_PATIENCE = 6  # steps; the batched climb accepts a peak after polishing it this often


def climb_straight(surface: Surface, start: Array, rows: Array, max_steps: int) -> Summit | None:
    if not start.size:
        return None
    point = trial = start
    axes, width = np.eye(start.size)[None], np.full(start.shape, FIRST_WIDTH)
    drift = last_newton = np.zeros(start.shape)
    radius = stride = FIRST_RADIUS
    value, first_value, polishes = -math.inf, None, 0
    for _ in range(min(max_steps, 2 * _PATIENCE)):
        seen = survey(surface, trial, axes, width, rows)
        resolution, flattest = seen.resolution.item(), seen.curvature.item(0)
        rises = seen.value.item() - value >= -LEVEL_STEP * resolution
        if not (rises and flattest / resolution > CURVED) or seen.noise.item():
            return None
        drift = drift * (0.5 if stride > TELLING_STRIDE else 1.0) + (trial - point)
        point, value, axes = trial, seen.value.item(), seen.axes
        first_value = seen.value if first_value is None else first_value
        radius = min(max(radius, GROWTH * stride), longest_step(_largest(point - start)))

        newton = seen.slope / seen.curvature
        ratios, stride = newton / project(axes, last_newton), _largest(newton)
        if stride > radius or _largest(point) > FLOAT_EDGE:
            return None
        if any(map(is_repeated, ratios[0].tolist())):
            return None
        last_newton = combine(axes, newton)
        trial, width = point + last_newton, width_for(seen.curvature, seen.resolution)

        promise = sum((seen.slope * newton)[0].tolist()) / resolution
        if promise < NEAR_PEAK and stride < SHORT_NEWTON:
            if promise < AT_PEAK and _largest(np.log(seen.width / width)) < MISSIZED:
                ending, lead = np.array([Ending.MAXIMUM.value]), np.array([np.inf])
                local = axes, seen.curvature, drift, seen.value - first_value, seen.noise, lead
                return Summit(trial, seen.value.copy(), ending, *local)
            if (polishes := polishes + 1) == _PATIENCE:
                return None
    return None


def _largest(row: Array) -> float:
    return max(map(abs, row[0].tolist()))
