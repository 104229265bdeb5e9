"""A family's own formulas, and log h and H from whichever of them it gave."""

import math
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from lifetest.core.formulas.densities import RATES, Integrated, LogRate, read_rate
from lifetest.core.formulas.probes import ORDINARY, Probes, probes_of, require_match
from lifetest.core.formulas.reading import READABLE, Reading
from lifetest.core.formulas.support import (
    HIGH,
    LOW,
    has_constraint,
    is_allowed,
    span_of,
    support_of,
)
from lifetest.core.formulas.symbolic.borrowed import TO_CUMULATIVE
from lifetest.core.formulas.symbolic.disguise import disguised, in_disguise
from lifetest.core.formulas.symbolic.functions import UnreadableError
from lifetest.core.formulas.symbolic.recording import Transcript, record
from lifetest.core.formulas.symbolic.tape import Inputs
from lifetest.core.formulas.written import Written
from lifetest.core.specs.component import forget_formulas, per_class
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative_within

T = TypeVar("T")

OF_TIME = ("cumulative_hazard", "logsf", "sf", "cdf", "log_hazard", "hazard", "logpdf", "pdf")
DEFINING = ("hazards", *READABLE, *RATES)

SPENT = 745.0
"""H at the upper end of a bounded support: finite, so that log h − H is still the log-density
there, and large enough that S rounds to 0."""


_READING = threading.RLock()
_MOST_WHOLE = 1000  # a formula may loop that many times


def just_before(end: Any) -> Any:
    """An end that is computed from parameters cannot be put on a time to its last digit."""
    return end * (1 - 1e-13 * np.sign(end))


class Formulas:
    """A formula that cannot be read is called as it is written, and `unread` says why."""

    def __init__(self, family: type, settings: dict[str, int] | None = None) -> None:
        """A family with whole-number settings has other formulas for each of their values."""
        self.family, self.settings = family, settings or {}
        whole = [name for name, domain in declared_domains(family).items() if domain.is_whole]
        self._open = [] if settings else whole
        self._variants: dict[tuple[int, ...], Formulas] = {}
        self._is_constrained = has_constraint(family)
        self.doubt: str | None = None  # what vetting found, once that is done
        self.own: dict[str, Callable[..., Array]] = {
            name: getattr(method, "formula", method)
            for name in (*OF_TIME, "hazards", "ppf", "inverse_cumulative_hazard")
            if not hasattr(method := getattr(family, name), "is_derived")
        }
        if not self.own.keys() & DEFINING:
            raise PluginError(
                f"{family.__name__} has no defining formula. Give it one of {', '.join(DEFINING)}."
            )
        self.kind = next(kind for kind in DEFINING if kind in self.own)
        self.rate = next((name for name in RATES if name in self.own), None)
        self.written = {
            name: Written(family, self.own[name], self.settings)
            for name in OF_TIME
            if name in self.own
        }
        self.unread = ""
        self._reading: Reading | Integrated | None = None
        self._begun = self._done = "hazards" in self.own or bool(self._open)
        self._traced: str | None = None  # which formula
        self._seen: Any = None

    @property
    def reading(self) -> Reading | Integrated | None:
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
    def is_being_read(self) -> bool:
        return self._begun and not self._done

    @property
    def is_smooth(self) -> bool:
        """Whether log h comes with H, and not from differences of it."""
        return "hazards" in self.own or self.typical.reading is not None

    @property
    def cheap_density(self) -> LogRate | None:
        """log f inside a plain support, for a family whose H costs far more."""
        if self.kind == "hazards" or self._is_constrained or not (reading := self.reading):
            return None
        is_cheap = reading.has_cheap_density and support_of(self.family).is_plain
        return reading.log_density if is_cheap else None

    @property
    def typical(self) -> "Formulas":
        """With any settings as they are in the support's probes."""
        probes = support_of(self.family).probes if self._open else {}
        return self._variant(*(probes[name].flat[0] for name in self._open)) if probes else self

    def forget_if_changed(self) -> None:
        """A formula may use a constant that its author has changed since it was read."""
        if self.is_being_read:
            return
        before, self._seen = self._seen, self._witness()
        if before is not None and before != self._seen:
            forget_formulas()
            with _READING:
                self._reading, self._traced, self._seen = None, None, None
                self._begun = self._done = "hazards" in self.own or bool(self._open)
                self.unread, self.doubt = "", None
                self._seen = self._witness()
        for variant in list(self._variants.values()):
            variant.forget_if_changed()

    def _witness(self) -> Any:
        """All that was taken from the formulas: the support, and what the one read does."""
        span = span_of(unchecked(self.family, support_of(self.family).probes))
        try:
            transcripts = self._traced and self._record(self._traced)
        except UnreadableError:
            transcripts = None
        return [np.asarray(end, float).tobytes() for end in span], transcripts

    def written_for(self, member: Any) -> dict[str, Written]:
        """For a member whose settings are single numbers."""
        own = self._variant(*(getattr(member, n) for n in self._open)) if self._open else self
        return own.written

    def _variant(self, *values: float) -> "Formulas":
        if (key := tuple(map(round, values))) not in self._variants:
            self._variants[key] = Formulas(self.family, dict(zip(self._open, key, strict=True)))
        return self._variants[key]

    def _by_setting(self, member: Any, t: Array, repair: bool) -> tuple[Array, Array]:
        values = np.broadcast_arrays(*(member.params[name] for name in self._open))
        settings, found = np.stack(values, -1).round(), (np.nan * t, np.nan * t)
        for key in np.unique(settings.reshape(-1, len(values)), axis=0):
            if key.max() <= _MOST_WHOLE:
                own = self._variant(*key).derived_hazards(member, t, repair)
                applies = (settings == key).all(axis=-1)
                found = np.where(applies, own[0], found[0]), np.where(applies, own[1], found[1])
        return found

    def hazards(self, member: Any, t: Array) -> tuple[Array, Array]:
        """For inner loops, from the start of the support to just before its end."""
        found = member.hazards(t) if "hazards" in self.own else self.derived_hazards(member, t)
        if not self._is_constrained:
            return found
        gaps = np.where(is_allowed(self.family, member.params), 0.0, np.nan)
        return found[0] + gaps, found[1] + gaps

    def derived_hazards(self, member: Any, t: Array, repair: bool = False) -> tuple[Array, Array]:
        if self._open:
            return self._by_setting(member, t, repair)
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
        if self._open and "hazards" not in self.own:
            return self._by_setting(member, t, repair)[1]
        if not (reading := self.reading):
            return self._as_written(member, t)
        params = member.params
        found = reading.repaired(params, t)[1] if repair else reading.cumulative(params, t)
        if (found < np.inf).all():
            return found
        return np.where(t == span_of(member).low, 0.0, self._rescued(member, t, found))

    def _rescued(self, member: Any, t: Array, found: Array) -> Array:
        """A rewritten formula may overflow at a tiny time, where the one as written is near 0."""
        if (found < np.inf).all() or self.kind in RATES:
            return found
        written = self._as_written(member, np.array(t))
        return np.where(~(found < np.inf) & (np.abs(written) < 1e-15), np.abs(written), found)

    def _as_written(self, member: Any, t: Array) -> Array:
        own = self.written
        if "cumulative_hazard" in own:
            return own["cumulative_hazard"](member, t)
        if "logsf" in own:
            return -own["logsf"](member, t)
        if "hazards" in self.own:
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
            # At the start the density is the hazard. A steep fall of S would pass for a pole.
            return np.subtract(*found) if side == HIGH else found[0]

        last = log_density(nearer)
        rise = last - log_density(near)
        steady = np.abs(rise) < (1e-3 if self.is_smooth else 1e-2)
        return np.where(steady, last, np.where(rise > 0, np.inf, -np.inf))

    def _log_hazard_as_written(self, member: Any, t: Array, cumulative: Array) -> Array:
        own = self.written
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
        with np.errstate(all="ignore"):
            probes = probes_of(self.family)
            if self.kind in READABLE:
                self._reading = self._attempt(self.kind, probes, self._read_cumulative)
            if (rate := self.rate) and not self._reading and self.kind in ("cdf", "sf", rate):
                found = self._attempt(rate, probes, self._read_rate)
                is_quick = rate != self.kind and self.written[self.kind].takes_arrays
                self._reading = Integrated(
                    self.family,
                    found or partial(self._log_rate_as_written, rate),
                    rate.endswith("hazard"),
                    self._as_written if is_quick else None,
                )
            self._seen = self._witness()

    def _attempt(self, kind: str, probes: Probes, read: Callable[[str, Probes], T]) -> T | None:
        """Whatever goes wrong in reading, the formula can still be called as it is written."""
        try:
            found, self._traced = read(kind, probes), kind
        except Exception as error:
            why = (
                str(error) if isinstance(error, UnreadableError) else "lifetest could not follow it"
            )
            self.unread = self.unread or why
            return None
        return found

    def _record(self, kind: str) -> list[Transcript]:
        names, family = declared_domains(self.family), in_disguise(self.family)

        def formula(t: Any, *params: Any) -> Any:
            member: Any = unchecked(family, dict(zip(names, params, strict=True)) | self.settings)
            return disguised(self.own[kind])(member, t)

        return record(formula, 1 + len(names))

    def _read_cumulative(self, kind: str, probes: Probes) -> Reading:
        reading = Reading(self._record(kind), kind, probes)
        member: Any = unchecked(self.family, probes.params)
        # Every part of it must run, in both tails, before it is relied on.
        found = reading.hazards(probes.params, probes.times)[1][:, ORDINARY]
        reading.cumulative(probes.params, probes.times)
        times = probes.times[:, ORDINARY]

        def as_written(t: Array) -> Array:
            return TO_CUMULATIVE[kind](self.written[kind](member, t))

        require_match(found, as_written, times, (1e-3, 7.0))
        return reading

    def _read_rate(self, kind: str, probes: Probes) -> LogRate:
        log_rate = read_rate(self._record(kind), kind, probes)
        found = np.broadcast_to(log_rate(probes.params, probes.times), probes.times.shape)

        def as_written(t: Array) -> Array:
            return np.exp(self._log_rate_as_written(kind, probes.params, t))

        require_match(
            np.exp(found[:, ORDINARY]), as_written, probes.times[:, ORDINARY], (1e-6, 1e6)
        )
        return log_rate

    def _log_rate_as_written(self, kind: str, params: Inputs, t: Array) -> Array:
        found = self.written[kind](unchecked(self.family, params), np.array(t))
        return found if kind.startswith("log") else np.log(found)


@per_class
def formulas_of(family: type) -> Formulas:
    return Formulas(family)
