"""The chance of failing within a window of time, right in both tails and however narrow it is."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log1mexp, log_exprel

_NARROW = 1e-5  # of H; under this its rise is better integrated than subtracted
_UNDERFLOW = 1e-280
_STEEP = -600.0  # of log h; above it, H underflows only because the time is tiny
_LAGUERRE = np.polynomial.laguerre.laggauss(8)

Hazards: TypeAlias = Callable[[Array], tuple[Array, Array]]


class Edge(NamedTuple):
    """One end of a window. The time may be infinite."""

    time: Array
    log_hazard: Array
    cumulative: Array

    @classmethod
    def at(cls, hazards: Hazards, time: Array, placeholder: Array) -> "Edge":
        """Formulas are given `placeholder` in place of an infinite time."""
        is_finite = np.isfinite(time)
        if not is_finite.any():
            return cls(time, np.zeros(()), np.where(time > 0, np.inf, 0.0))
        log_hazard, cumulative = hazards(np.where(is_finite, time, placeholder))
        return cls(
            time, log_hazard, np.where(is_finite, cumulative, np.where(time > 0, np.inf, 0.0))
        )


def log_chance(hazards: Hazards, start: Edge, stop: Edge) -> Array:
    """log P(start < T ≤ stop). Where the window is empty, the result is of no use."""
    rise = stop.cumulative - start.cumulative
    is_open = start.time < stop.time
    found = log1mexp(np.where(is_open, rise, 1.0))
    if (narrow := (rise < _NARROW * stop.cumulative) & is_open).any():
        mean = start.log_hazard + log_exprel(stop.log_hazard - start.log_hazard)
        log_rise = np.log(stop.time - start.time) + mean
        better = np.where(log_rise < -30, log_rise, log1mexp(np.exp(log_rise)))
        found = np.where(narrow & ~np.isnan(better), better, found)
    if (tiny := (stop.cumulative < _UNDERFLOW) & is_open & (stop.log_hazard > -np.inf)).any():
        found = np.where(tiny, _from_the_hazard(hazards, start, stop), found)
    return found - start.cumulative


def log_reversed_hazard(hazards: Hazards, edge: Edge) -> Array:
    """log(f / F). Where F underflows, f / F is near s − s′/s, for the slope s of log f."""
    time, log_hazard, cumulative = edge
    start = Edge(np.array(-np.inf), np.zeros(()), np.zeros(()))
    found = log_hazard - cumulative - log_chance(hazards, start, edge)
    if not (tiny := (cumulative < _UNDERFLOW) & (log_hazard < _STEEP)).any():
        return np.asarray(found)
    step, size = 1e-6 * np.abs(time), np.abs(log_hazard)
    # On the whole line, a time near 0 says nothing of the scale.
    step = np.where(log_hazard - hazards(time - step)[0] > 1e-13 * size, step, 1e-6)
    step = np.where(tiny, 4e-6 * size * step / (log_hazard - hazards(time - step)[0]), 0.0)
    before, after = (hazards(time + way * step)[0] - log_hazard for way in (-1, 1))
    rise = (after - before) / 2
    rate = (rise - (after + before) / rise) / step
    # That is exact for a power of time, and far out. Between them, its error could fake a peak.
    if (between := tiny & (size < 1e5) & (np.abs(after + before) < rise**2 / 100)).any():
        scale = np.where(between, 1 / rate, 0.0)
        total = sum(
            weight * np.exp(node + hazards(time - node * scale)[0] - log_hazard)
            for node, weight in zip(*_LAGUERRE, strict=True)
        )
        rate = np.where(between, rate / total, rate)
    better = np.log(rate)
    return np.where(tiny & np.isfinite(better), better, found)


def _from_the_hazard(hazards: Hazards, start: Edge, stop: Edge) -> Array:
    """Where H underflows, h rises so steeply that it is as good as a power of time."""
    time = np.where(np.isfinite(stop.time), stop.time, 1.0)
    step = 1e-6 * np.abs(time)
    slope = (stop.log_hazard - hazards(time - step)[0]) / step + (time > 0) / time
    width = np.where(start.time > 0, time * np.log(time / start.time), time - start.time)
    width = np.where(np.isneginf(start.time), np.inf, width)
    found = stop.log_hazard - np.log(slope) + log1mexp(slope * width)
    # At the very start of the support, or where h itself overflows, the chance is as good as 0.
    return np.where(found < np.inf, found, -np.inf)
