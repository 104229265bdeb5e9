"""What the batched climb and the straight one must agree on."""

from typing import Any

FLOAT_EDGE = 690.0
"""A coordinate beyond which exp() is about to overflow."""

# On the value, as multiples of the survey's resolution.
LEVEL_STEP = 1e-3  # a fall this small still counts as a step up
NEAR_PEAK, AT_PEAK = 1.0, 1e-5  # what is left to gain
CURVED = 0.1  # the least curvature of a peak

# On lengths.
FIRST_RADIUS, GROWTH = 2.0, 2.5  # the longest step allowed at first, and as a multiple of the last
SHORT_NEWTON = 1e-2
TELLING_STRIDE = 0.1
MISSIZED = 1.5  # the log of the stencil's width over the width that it should have had


def longest_step(distance_from_start: Any) -> Any:
    return 4.0 + distance_from_start / 4


def is_repeated(step_over_last: Any) -> Any:
    return abs(step_over_last - 1.05) < 0.35
