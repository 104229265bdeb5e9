"""Running integrals of a positive function, in logs, with full accuracy in both tails.

The points that are asked for cut the line into panels. Each panel gets a Clenshaw–Curtis rule, and
is halved until its error is small beside the least tail that it is part of.
"""

from collections.abc import Callable

import numpy as np

from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks

_BACKBONE = np.array([0.0, 1, 2, 4, 8, 16, 32, 64, 160, 400, 1500])
_BACKBONE = np.append(-_BACKBONE[:0:-1], _BACKBONE)
_TOLERANCE, _ROUNDS = 1e-9, 45
_PANELS_EACH = 24  # for each point in one round; an integrand that needs more is rounding noise


def _weights(order: int) -> Array:
    """On (0, 1), for Chebyshev's extreme points."""
    angles, degrees = np.pi * np.arange(order + 1) / order, np.arange(order + 1)
    moments = [0.0 if k % 2 else 1 / (1 - k * k) for k in degrees]
    return np.linalg.solve(np.cos(np.outer(degrees, angles)), moments)


_NODES = (1 - np.cos(np.pi * np.arange(17) / 16)) / 2
_RULES = np.zeros((17, 2))
_RULES[:, 0], _RULES[::2, 1] = _weights(16), _weights(8)

LogIntegrand = Callable[[Array, Array], Array]
"""From points (panels, nodes) and each panel's row."""


def running_integrals(
    integrand: LogIntegrand, points: Array, reach: tuple[Array, Array], *, both: bool
) -> tuple[Array, Array]:
    """The logs of the integrals below points (rows, k), and above them if `both`.

    Beyond the `reach` of a row and its points, the integrand is taken to fall exponentially.
    """
    rows = np.arange(len(points))
    low = np.minimum(reach[0], points.min(axis=1))[:, None]
    high = np.maximum(reach[1] if both else -np.inf, points.max(axis=1))[:, None]
    backbone = np.clip(np.median(points, axis=1, keepdims=True) + _BACKBONE, low, high)
    order = np.argsort(cuts := np.hstack([points, backbone]), axis=1)
    edges, is_asked = np.take_along_axis(cuts, order, axis=1), order < points.shape[1]
    count, size = edges.shape

    # Panel i lies below edge i. The first and the last lie beyond all the edges.
    settled = np.full((count, size + 1), -np.inf)
    settled[:, 0] = _beyond(integrand, low, rows, 1)
    settled[:, -1] = _beyond(integrand, high, rows, -1) if both else -np.inf
    row, place = np.nonzero(np.diff(edges) > 0)
    start, end, place = edges[row, place], edges[row, place + 1], place + 1
    for rounds_left in reversed(range(_ROUNDS)):
        value, error = _panels(integrand, start, end, row)
        (live, local), masses = np.unique(row, return_inverse=True), settled.copy()
        np.logaddexp.at(masses, (row, place), value)
        least = _least_tail(masses[live], is_asked[live], both)[local, place]
        # Where a function falls very steeply, its log has few digits to spare.
        is_rough = error > least + np.log(_TOLERANCE + 1e-14 * np.abs(least) ** 1.5)
        is_rough &= np.bincount(row, is_rough)[row] <= _PANELS_EACH * (points.shape[1] + 1)
        is_rough &= rounds_left > 0
        np.logaddexp.at(settled, (row[~is_rough], place[~is_rough]), value[~is_rough])
        if not is_rough.any():
            break
        start, end, middle = start[is_rough], end[is_rough], (start + end)[is_rough] / 2
        start, end = np.append(start, middle), np.append(middle, end)
        row, place = np.tile(row[is_rough], 2), np.tile(place[is_rough], 2)
    back = np.argsort(order, axis=1)[:, : points.shape[1]]
    below, above = (np.take_along_axis(own, back, axis=1) for own in _tails(settled))
    return below, above


def _tails(masses: Array) -> tuple[Array, Array]:
    below = np.logaddexp.accumulate(masses[:, :-1], axis=1)
    return below, np.logaddexp.accumulate(masses[:, :0:-1], axis=1)[:, ::-1]


def _least_tail(masses: Array, is_asked: Array, both: bool) -> Array:
    """For each panel, the least of the wanted integrals that it is part of."""
    below, above = (np.where(is_asked, own, np.inf) for own in _tails(masses))
    least = np.full(masses.shape, np.inf)
    least[:, :-1] = np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]
    if both:
        least[:, 1:] = np.minimum(least[:, 1:], np.minimum.accumulate(above, axis=1))
    return least


def _panels(integrand: LogIntegrand, start: Array, end: Array, row: Array) -> tuple[Array, Array]:
    """The logs of the integrals and of their errors. A NaN, as from an overflow, counts as 0."""
    found = np.empty((2, len(row)))
    for part in chunks(len(row), CACHE_BLOCK // len(_NODES)):
        width = end[part, None] - start[part, None]
        logs = integrand(start[part, None] + width * _NODES, row[part])
        logs = np.where(logs < np.inf, logs, -np.inf)
        top = np.maximum(logs.max(axis=1, keepdims=True), -1e300)
        fine, coarse = (np.exp(logs - top) @ _RULES * width).T
        found[:, part] = np.log([fine, np.abs(fine - coarse)]) + top.T
    return found[0], found[1]


def _beyond(integrand: LogIntegrand, edge: Array, rows: Array, inwards: int) -> Array:
    last, inner = integrand(edge + inwards * np.array([0, 0.5]), rows).T
    found = last - np.log(2 * (inner - last))
    return np.where(found < np.inf, found, -np.inf)
