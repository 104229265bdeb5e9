"""Slow, plain definitions: scalar code, differences and SciPy's adaptive quadrature.

They ask a family for nothing but H at one time and, where it has causes, the causes' shares there.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from lifetest.contracts.unit_scheme import LATEST_ENTRY
from lifetest.core.families.causes import share_at
from lifetest.core.families.distribution import Distribution, hazards_at
from lifetest.core.families.traits import breaks_of, causes_of, conditions_of
from lifetest.core.formulas.support import span_of
from lifetest.core.records.extras import MASKED, WINDOWS, blank
from lifetest.core.records.sample import Sample, extras_of, groups_of
from lifetest.core.simulation.draws import under_conditions
from lifetest.testing.laws.case import only_if

_SHARES = (1e-12, 1e-8, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1 - 1e-4, 1 - 1e-8, 1 - 1e-13)


@attrs.frozen(slots=False)
class Plainly:
    """A member under constant conditions or profiles, whose `changes` are given."""

    member: Distribution
    changes: tuple[float, ...] = ()

    def spent(self, t: float) -> float:
        if math.isinf(t):
            return math.inf if t > 0 else 0.0
        return float(self.member.cumulative_hazard(t))

    def hazard(self, t: float) -> float:
        """By differences of H, on the scale on which it changes, and short of any kink."""
        room = min(abs(t - edge) for edge in (*span_of(self.member), *self.changes, t + 1 + abs(t)))
        only_if(room > 1e-7 * abs(t))

        def slope(step: float) -> float:
            return (self.spent(t + step) - self.spent(t - step)) / (2 * step)

        pace = slope(1e-5 * room) / max(self.spent(t), 1e-300)
        step = 1e-3 * min(room, 1 / max(pace, 1e-300))
        return (4 * slope(step) - slope(2 * step)) / 3

    def share(self, cause: str, t: float) -> float:
        return (
            1.0
            if cause in ("", MASKED)
            else float(np.squeeze(share_at(self.member, cause, np.array([t]))))
        )

    def quantile(self, p: float) -> float:
        span = span_of(self.member)

        def excess(u: float) -> float:
            spent = self.spent(float(span.time_at(u)))  # SciPy's may be NaN far out
            return float(np.nan_to_num(spent, nan=1e300 * (u > 0), posinf=1e300)) + math.log1p(-p)

        if not excess(-600) < 0 < excess(600):
            return math.inf if excess(600) <= 0 else float(span.low)
        return float(span.time_at(brentq(excess, -600, 600, xtol=1e-14, maxiter=300)))

    @cached_property
    def _landmarks(self) -> list[float]:
        reach = -math.expm1(-self.spent(1e300))
        return [self.quantile(reach * share) for share in _SHARES]

    def integral(self, function: Callable[[float], float], low: float, high: float) -> float:
        """Over the times between, less the outermost 1e-12 of the lifetimes."""
        only_if(self._landmarks[-1] < math.inf)  # a very heavy tail outruns the floats
        low, high = max(low, self._landmarks[0]), min(high, self._landmarks[-1])
        marks = sorted(
            {low, high, *(t for t in (*self._landmarks, *self.changes) if low < t < high)}
        )
        total = 0.0
        for start, stop in pairwise(marks):
            if start > 0:  # in log time, which suits a power law
                start, stop, each = (
                    math.log(start),
                    math.log(stop),
                    lambda u: function(math.exp(u)) * math.exp(u),
                )
            else:
                each = function
            total += quad(each, start, stop, epsabs=0, epsrel=1e-8, limit=40, full_output=1)[0]
        return total if low < high else 0.0

    def density(self, t: float) -> float:
        log_hazard, cumulative = hazards_at(self.member, np.array(t))
        return float(np.nan_to_num(np.exp(log_hazard - cumulative), posinf=0))

    def chance(self, since: float, until: float, cause: str) -> float:
        return self.integral(lambda t: self.density(t) * self.share(cause, t), since, until)

    def log_chance(self, since: float, until: float, cause: str = "") -> float:
        """A late entry may be so late that the chance itself underflows."""
        if cause in ("", MASKED):
            before = self.spent(since)
            return float(np.log(-np.expm1(before - self.spent(until)))) - before
        return float(np.log(self.chance(since, until, cause)))

    def mean_of(self, function: Callable[[float], float], given: float = -math.inf) -> float:
        """NaN if the tail beyond the landmarks may matter."""
        total = self.integral(lambda t: function(t) * self.density(t), given, math.inf)
        left_out = max(
            abs(function(t)) for t in (max(self._landmarks[0], given), self._landmarks[-1])
        )
        # Beside an infinite density, floats may be too coarse to come within 1e-12 of the end.
        beyond = max(math.exp(-self.spent(math.nextafter(self._landmarks[-1], 0))), 1e-12)
        beyond = max(beyond, self.spent(math.nextafter(self._landmarks[0], math.inf)))
        is_whole = beyond * left_out < 1e-8 * abs(total) and self.spent(1e300) > 40
        return total / math.exp(-self.spent(given)) if is_whole else math.nan


def plainly(truth: Distribution, conditions: Mapping[str, Any]) -> Plainly:
    changes = (time for value in conditions.values() for time in getattr(value, "changes", ()))
    member = under_conditions(truth, conditions)
    kinks = (float(np.squeeze(time)) for time in breaks_of(member))
    return Plainly(member, (*changes, *filter(math.isfinite, kinks)))


def plain_log_likelihood(truth: Distribution, sample: Sample) -> float:
    total = 0.0
    for conditions, group in groups_of(sample, conditions_of(type(truth))):
        lives = plainly(truth, conditions)
        windows = (extras_of(group).get(name, blank(name, group.time)) for name in WINDOWS)
        causes = (
            group.cause if causes_of(type(truth)) and group.cause is not None else [""] * group.n
        )
        rows = zip(group.time, group.failed, group.removed, *windows, causes, strict=False)
        for t, failed, removed, since, entry, cutoff, cause in rows:
            only_if(lives.spent(entry) < LATEST_ENTRY)
            only_if(lives.spent(cutoff) > 0)  # or no unit could have been seen at all
            if failed and since < t:
                total += failed * lives.log_chance(since, t, cause)
            elif failed:
                total += failed * (np.log(lives.hazard(t) * lives.share(cause, t)) - lives.spent(t))
            if removed:
                total += removed * lives.log_chance(t, cutoff)
            total -= (failed + removed) * lives.log_chance(entry, cutoff)
    return float(total)
