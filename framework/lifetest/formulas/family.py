"""A family's own formulas, and log h and H from whichever of them it gave."""

import math
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from lifetest.errors import PluginError
from lifetest.formulas.algebra import TIME
from lifetest.formulas.functions import UnreadableError
from lifetest.formulas.reading import READABLE, Probes, Reading
from lifetest.formulas.support import HIGH, LOW, Support, span_of, support_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative_within
from lifetest.numerics.spans import Span
from lifetest.specs.component import per_class
from lifetest.specs.parameters import declared_domains, unchecked

OF_TIME = ("cumulative_hazard", "logsf", "sf", "cdf", "log_hazard", "hazard", "logpdf", "pdf")
DEFINING = ("hazards", *READABLE)

SPENT = 745.0
"""H at the upper end of a bounded support: finite, so that log h − H is still the log-density
there, and large enough that S rounds to 0."""

_GRID = np.sinh(np.linspace(-7.2, 7.2, 241))
_READING = threading.RLock()


def just_before(end: Any) -> Any:
    """An end that is computed from parameters cannot be put on a time to its last digit."""
    return end * (1 - 1e-13 * np.sign(end))


class Formulas:
    """A formula that cannot be read is called as it is written, and `unread` says why."""

    def __init__(self, family: type) -> None:
        self.family = family
        self.own: dict[str, Callable[..., Array]] = {
            name: getattr(method, "formula", method)
            for name in (*OF_TIME, "hazards", "ppf", "inverse_cumulative_hazard")
            if not hasattr(method := getattr(family, name), "is_derived")
        }
        if not self.own.keys() & DEFINING:
            raise PluginError(
                f"{family.__name__} has no defining formula. Give it one of {', '.join(DEFINING)}."
            )
        self.unread = ""
        self._reading: Reading | None = None
        self._begun = self._done = "hazards" in self.own
        self._witness: Callable[[], bool] = lambda: True

    @property
    def reading(self) -> Reading | None:
        if not self._done:
            with _READING:
                # The formula may call the family's methods, which come back here as it is read.
                if not self._begun:
                    self._begun = True
                    try:
                        self._read()
                        self._done = True
                    finally:
                        self._begun = self._done
        return self._reading

    @property
    def is_smooth(self) -> bool:
        """Whether log h comes with H, and not from differences of it."""
        return "hazards" in self.own or self.reading is not None

    def forget_if_changed(self) -> None:
        """A formula may use a constant that its author has changed since it was read."""
        if self._done and self._reading and not self._witness():
            self._reading, self._begun, self._done = None, False, False

    def hazards(self, member: Any, t: Array) -> tuple[Array, Array]:
        """For inner loops, from the start of the support to just before its end."""
        return member.hazards(t) if "hazards" in self.own else self.derived_hazards(member, t)

    def derived_hazards(self, member: Any, t: Array, repair: bool = False) -> tuple[Array, Array]:
        if (reading := self.reading) is None:
            cumulative = self.cumulative(member, t)
            return self._log_hazard_as_written(member, t, cumulative), cumulative
        log_hazard, cumulative = (reading.repaired if repair else reading.hazards)(member.params, t)
        if not math.isnan(log_hazard.sum()):
            return log_hazard, cumulative
        cumulative = self._rescued(member, t, cumulative)
        if np.any(first := t == span_of(member).low):
            limit = -np.inf if self._starts_flat else self._log_density_at(member, LOW)
            log_hazard = np.where(first, limit, log_hazard)
            cumulative = np.where(first, 0.0, cumulative)
        return log_hazard, cumulative

    def cumulative(self, member: Any, t: Array, repair: bool = False) -> Array:
        if not (reading := self.reading):
            return self._as_written(member, t)
        params = member.params
        found = reading.repaired(params, t)[1] if repair else reading.cumulative(params, t)
        if (found < np.inf).all():
            return found
        return np.where(t == span_of(member).low, 0.0, self._rescued(member, t, found))

    def _rescued(self, member: Any, t: Array, found: Array) -> Array:
        """A rewritten formula may overflow at a tiny time, where the one as written is near 0."""
        if (found < np.inf).all():
            return found
        written = self._as_written(member, np.array(t))
        return np.where(~(found < np.inf) & (np.abs(written) < 1e-15), np.abs(written), found)

    def _as_written(self, member: Any, t: Array) -> Array:
        own = self.own
        if "cumulative_hazard" in own:
            return own["cumulative_hazard"](member, t)
        if "logsf" in own:
            return -own["logsf"](member, t)
        if "hazards" in own:
            return member.hazards(t)[1]
        if "cdf" not in own:
            return -np.log(own["sf"](member, t))
        failed = own["cdf"](member, t)
        if "sf" not in own:
            return -np.log1p(-failed)
        return np.where(failed < 0.5, -np.log1p(-failed), -np.log(own["sf"](member, t)))

    def hazards_anywhere(self, member: Any, t: Array) -> tuple[Array, Array]:
        """At any finite times, in the support or not."""
        low, high = span_of(member)
        log_hazard, cumulative = self.hazards(member, np.minimum(np.maximum(t, low), high))
        if np.any(before := t < low):
            log_hazard = np.where(before, -np.inf, log_hazard)
            cumulative = np.where(before, 0.0, cumulative)
        if np.any(over := t >= just_before(high)):
            within = t <= high
            last = self.log_density_at_the_end(member) + SPENT if np.any(over & within) else 0.0
            log_hazard = np.where(over, np.where(within, last, -np.inf), log_hazard)
            cumulative = np.where(over, np.where(within, SPENT, np.inf), cumulative)
        return log_hazard, cumulative

    def log_density_at_the_end(self, member: Any) -> Array:
        return self._log_density_at(member, HIGH)

    @cached_property
    def _starts_flat(self) -> bool:
        """Whether the density falls faster than any power towards 0, however late it begins to."""
        support = support_of(self.family)
        if support.ends[LOW] != 0 or self.reading is None:
            return False
        near, nearer, nearest = np.subtract(
            *self.reading.hazards(support.probes, np.array([1e-40, 1e-80, 1e-120]))
        ).T
        return not ((nearer - nearest < 1.2 * (near - nearer)) | (nearest > near)).any()

    def _log_density_at(self, member: Any, side: int) -> Array:
        """Near an end a density goes as a power, and has a finite limit only at the power 0."""
        span = span_of(member)
        end, (near, nearer) = span[side], (1e-8, 1e-11) if self.is_smooth else (1e-4, 1e-6)
        size = np.minimum(np.abs(end), span.high - span.low)
        size = np.where(end == 0, 1e-100 if self.is_smooth else 1e-20, size) * (1 - 2 * side)

        def log_density(share: float) -> Array:
            t = end + share * size
            found = (
                self.reading.hazards(member.params, t) if self.reading else self.hazards(member, t)
            )
            return np.subtract(*found)

        last = log_density(nearer)
        rise = last - log_density(near)
        steady = np.abs(rise) < (1e-3 if self.is_smooth else 1e-2)
        return np.where(steady, last, np.where(rise > 0, np.inf, -np.inf))

    def _log_hazard_as_written(self, member: Any, t: Array, cumulative: Array) -> Array:
        own = self.own
        if "log_hazard" in own:
            return own["log_hazard"](member, t)
        if "hazard" in own:
            return np.log(own["hazard"](member, t))
        if "logpdf" in own:
            return own["logpdf"](member, t) + cumulative
        if "pdf" in own:
            return np.log(own["pdf"](member, t)) + cumulative
        rising = partial(self.cumulative, member)
        return log_derivative_within(rising, t, cumulative, span_of(member))

    def _read(self) -> None:
        support, kind = support_of(self.family), next(k for k in READABLE if k in self.own)
        found = declared_domains(self.family)
        bounds = {TIME: support.hull} | {name: (d.low, d.high) for name, d in found.items()}

        def formula(t: Any, *params: Any) -> Any:
            return self.own[kind](unchecked(self.family, dict(zip(found, params, strict=True))), t)

        with np.errstate(all="ignore"):
            member: Any = unchecked(self.family, support.probes)
            probes = _probes(member, support)
            try:
                reading = Reading(formula, kind, bounds, probes)
                self._compare(reading, member, probes.times)
            except (UnreadableError, RecursionError, OverflowError) as error:
                self.unread = str(error)
                return
            middle = probes.times[:, len(_GRID) // 2 - 9 :: 16][:, :2]

        def answer() -> bytes:
            with np.errstate(all="ignore"):
                return np.asarray(self.own[kind](member, middle.copy())).tobytes()

        self._reading = reading
        first = answer()
        self._witness = lambda: answer() == first

    def _compare(self, reading: Reading, member: Any, times: Array) -> None:
        """With each formula as it is written, at ordinary points."""
        log_hazard, cumulative, _ = np.broadcast_arrays(
            *reading.hazards(member.params, times), times
        )
        read = {"cumulative_hazard": cumulative, "logsf": -cumulative, "log_hazard": log_hazard}
        read |= {"sf": np.exp(-cumulative), "cdf": -np.expm1(-cumulative)}
        read |= {"hazard": np.exp(log_hazard), "logpdf": log_hazard - cumulative}
        read["pdf"] = np.exp(read["logpdf"])
        try:
            written = {
                name: self.own[name](member, times.copy()) for name in self.own.keys() & read
            }
            as_written = self.cumulative(member, times.copy())
        except Exception as error:
            raise UnreadableError(f"it fails on arrays ({error})") from error
        ordinary = (as_written > 1e-3) & (as_written < 7) & (np.abs(_GRID) < 12)
        for name, values in written.items():
            slack = 1e-8 if name.startswith("log") else 0
            agrees = np.isclose(read[name], values, 1e-6, slack) | ~np.isfinite(values)
            if not (ordinary.any() and agrees[ordinary].all()):
                raise UnreadableError(f"its {name} differs from what was read")


@per_class
def formulas_of(family: type) -> Formulas:
    return Formulas(family)


def _probes(member: Any, support: Support) -> Probes:
    span = span_of(member)
    shape = next(iter(support.probes.values())).shape
    span = Span(*(np.broadcast_to(np.asarray(end, float), shape) for end in span))
    times = span.time_at(_GRID)
    times = np.where((span.low < times) & (times < span.high), times, np.nan)
    # Beside a finite end other than 0, times run out of digits much sooner.
    lower, upper = (
        span.time_at(way * np.where(np.isfinite(end) & (end != 0), 13.0, 40.0) * [1, 2])
        for way, end in zip((-1, 1), span, strict=True)
    )
    return Probes(support.probes, times, (lower, upper), support.ends)
