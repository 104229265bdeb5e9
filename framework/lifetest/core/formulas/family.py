"""The formulas that a family's author gave, and log h and H from whichever they are."""

import math
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from lifetest.core.formulas.compiled import READABLE, CompiledFormula
from lifetest.core.formulas.compiling import (
    compile_cumulative,
    compile_rate,
    log_rate_as_written,
    traces_of,
)
from lifetest.core.formulas.densities import RATES, IntegratedRate, LogRate
from lifetest.core.formulas.member import Formula, Member
from lifetest.core.formulas.probes import Probes, probes_of
from lifetest.core.formulas.support import (
    HIGH,
    LOW,
    has_constraint,
    is_allowed,
    span_of,
    support_of,
)
from lifetest.core.formulas.symbolic.functions import UnreadableError
from lifetest.core.formulas.symbolic.recording import Trace
from lifetest.core.formulas.written import WrittenFormula
from lifetest.core.specs.component import forget_formulas, per_class
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.errors import PluginError
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative_within

T = TypeVar("T")

OF_TIME = ("cumulative_hazard", "logsf", "sf", "cdf", "log_hazard", "hazard", "logpdf", "pdf")

DEFINING = ("hazards", *READABLE, *RATES)
"""The formulas that can define a family. Of those that it gives, the first here does."""

_CUMULATIVE_AT_END = 745.0
"""H at the upper end of a bounded support: finite, so that log h − H is still the log-density
there, and large enough that S rounds to 0."""

_MAX_SETTING = 1000  # a formula may loop as many times as a whole-number setting says

# It is re-entrant, as compiling one family compiles any other that its formula calls.
_COMPILING = threading.RLock()


class _Fingerprint(NamedTuple):
    """All that was taken from a family's code. If this changes, the author changed a constant."""

    support: list[bytes]
    traces: list[Trace] | None


class Formulas:
    """Computes log h and H for the members of one family, in the first way that applies.

    1. The family gives `hazards`, which is called.
    2. It gives H, S or F, which is compiled into a `CompiledFormula`.
    3. It gives a density or hazard, which is integrated by an `IntegratedRate`.
    4. Its formula is called as it is written, and `why_not_compiled` says why.

    A family with whole-number settings has a *variant* of this object for each of their values,
    since a formula may loop over them.
    """

    def __init__(self, family: type[Member], settings: dict[str, int] | None = None) -> None:
        self.family = family
        self.settings = settings or {}
        self.supplied = _authors_formulas(family)
        defining = [name for name in DEFINING if name in self.supplied]
        if not defining:
            raise PluginError(
                f"{family.__name__} has no defining formula. Give it one of {', '.join(DEFINING)}."
            )
        self.kind = defining[0]
        self.rate = next((name for name in RATES if name in self.supplied), None)
        self.written = {
            name: WrittenFormula(family, self.supplied[name], self.settings)
            for name in OF_TIME
            if name in self.supplied
        }
        self.is_being_compiled = False
        self._is_constrained = has_constraint(family)
        self._unset = [
            name
            for name, domain in declared_domains(family).items()
            if domain.is_whole and name not in self.settings
        ]
        self._variants: dict[tuple[int, ...], Formulas] = {}
        self._reset()

    def _reset(self) -> None:
        """Start with nothing compiled and nothing vetted."""
        self.why_not_compiled = ""
        self.doubt: str | None = None  # the warning from vetting, or ""; None until it is vetted
        self._compiled: CompiledFormula | IntegratedRate | None = None
        self._traced: str | None = None  # the name of the formula that was compiled
        self._last_fingerprint: _Fingerprint | None = None
        self._needs_compiling = self.kind != "hazards" and not self._unset

    # log h and H.

    def hazards(self, member: Member, t: Array) -> tuple[Array, Array]:
        """Compute log h and H from the start of the support to just before its end.

        This is for inner loops. Both are NaN for a member that breaks the family's constraint.
        """
        pair = member.hazards(t) if self.kind == "hazards" else self.derived_hazards(member, t)
        if not self._is_constrained:
            return pair
        log_hazard, cumulative = pair
        nan_if_refused = np.where(is_allowed(self.family, member.params), 0.0, np.nan)
        return log_hazard + nan_if_refused, cumulative + nan_if_refused

    def hazards_anywhere(self, member: Member, t: Array) -> tuple[Array, Array]:
        """Compute log h and H at any finite times, in the support or not."""
        low, high = span_of(member)
        log_hazard, cumulative = self.hazards(member, np.minimum(np.maximum(t, low), high))
        is_before = t < low
        if np.any(is_before):
            log_hazard = np.where(is_before, -np.inf, log_hazard)
            cumulative = np.where(is_before, 0.0, cumulative)
        is_over = t >= just_before(high)
        if np.any(is_over):
            log_hazard = np.where(is_over, -np.inf, log_hazard)
            cumulative = np.where(is_over, np.inf, cumulative)
            is_at_end = is_over & (t <= high)
            if np.any(is_at_end):
                at_end = self.log_density_at_the_end(member) + _CUMULATIVE_AT_END
                log_hazard = np.where(is_at_end, at_end, log_hazard)
                cumulative = np.where(is_at_end, _CUMULATIVE_AT_END, cumulative)
        return log_hazard, cumulative

    def derived_hazards(
        self, member: Member, t: Array, repair: bool = False
    ) -> tuple[Array, Array]:
        """Compute log h and H for a family that does not give `hazards`.

        With `repair`, values that have lost digits are recomputed, slowly, with more.
        """
        if self._unset:
            return self._hazards_by_setting(member, t, repair)
        compiled = self.compiled
        if compiled is None:
            cumulative = self.cumulative(member, t)
            return self._log_hazard_as_written(member, t, cumulative), cumulative
        evaluate = compiled.repaired if repair else compiled.hazards
        log_hazard, cumulative = evaluate(member.params, t)
        if not math.isnan(log_hazard.sum()):
            return log_hazard, cumulative

        # The usual cause of a NaN is a time at the start of the support, or very near it.
        cumulative = self._without_overflow(member, t, cumulative)
        is_at_start = t == span_of(member).low
        if np.any(is_at_start):
            limit = -np.inf if self._starts_flat else self._log_density_at(member, LOW)
            log_hazard = np.where(is_at_start, limit, log_hazard)
            cumulative = np.where(is_at_start, 0.0, cumulative)
        return log_hazard, cumulative

    def cumulative(self, member: Member, t: Array, repair: bool = False) -> Array:
        """Compute H alone, for times in the support."""
        if self._unset and self.kind != "hazards":
            return self._hazards_by_setting(member, t, repair)[1]
        compiled = self.compiled
        if compiled is None:
            return self._cumulative_as_written(member, t)
        if repair:
            _, cumulative = compiled.repaired(member.params, t)
        else:
            cumulative = compiled.cumulative(member.params, t)
        if (cumulative < np.inf).all():
            return cumulative
        is_at_start = t == span_of(member).low
        return np.where(is_at_start, 0.0, self._without_overflow(member, t, cumulative))

    @property
    def is_smooth(self) -> bool:
        """Whether log h comes with H, and not from differences of it."""
        return self.kind == "hazards" or self.typical.compiled is not None

    @property
    def cheap_density(self) -> LogRate | None:
        """A function for log f alone, if H costs far more and the support is (0, ∞)."""
        if self.kind == "hazards" or self._is_constrained:
            return None
        compiled = self.compiled
        if compiled and compiled.has_cheap_density and support_of(self.family).is_plain:
            return compiled.log_density
        return None

    def _without_overflow(self, member: Member, t: Array, cumulative: Array) -> Array:
        """A compiled formula may overflow at a tiny time, where the one as written is near 0."""
        is_finite = cumulative < np.inf
        if is_finite.all() or self.kind in RATES:
            return cumulative
        as_written = np.abs(self._cumulative_as_written(member, np.array(t)))
        return np.where(~is_finite & (as_written < 1e-15), as_written, cumulative)

    # The formulas as they are written.

    def _cumulative_as_written(self, member: Member, t: Array) -> Array:
        written = self.written
        if "cumulative_hazard" in written:
            return written["cumulative_hazard"](member, t)
        if "logsf" in written:
            return -written["logsf"](member, t)
        if self.kind == "hazards":
            return member.hazards(t)[1]
        if "cdf" not in written:
            return -np.log(written["sf"](member, t))
        cdf = written["cdf"](member, t)
        if "sf" not in written:
            return -np.log1p(-cdf)
        # Of F and S, the smaller has the digits.
        return np.where(cdf < 0.5, -np.log1p(-cdf), -np.log(written["sf"](member, t)))

    def _log_hazard_as_written(self, member: Member, t: Array, cumulative: Array) -> Array:
        written = self.written
        if "log_hazard" in written:
            return written["log_hazard"](member, t)
        if "hazard" in written:
            return np.log(written["hazard"](member, t))
        if "logpdf" in written:
            return written["logpdf"](member, t) + cumulative
        if "pdf" in written:
            return np.log(written["pdf"](member, t)) + cumulative
        cumulative_at = partial(self.cumulative, member)
        return log_derivative_within(cumulative_at, t, cumulative, span_of(member))

    # The density at the ends of the support, where formulas give 0/0 or ∞ − ∞.

    def log_density_at_the_end(self, member: Member) -> Array:
        """Compute the limit of log f at the upper end of the support."""
        return self._log_density_at(member, HIGH)

    def _log_density_at(self, member: Member, side: int) -> Array:
        """Near an end a density goes as a power, and has a finite limit only at the power 0.

        So it is compared at two distances from the end: steady, rising or falling.
        """
        span = span_of(member)
        end = span[side]
        approach = _CLOSE_APPROACH if self.is_smooth else _CAUTIOUS_APPROACH
        length = np.minimum(np.abs(end), span.high - span.low)
        length = np.where(end == 0, approach.length_at_zero, length)
        inwards = -length if side == HIGH else length

        def log_density(share: float) -> Array:
            t = end + share * inwards
            if self.compiled:
                log_hazard, cumulative = self.compiled.hazards(member.params, t)
            else:
                log_hazard, cumulative = self.hazards(member, t)
            # At the start the density is the hazard. A steep fall of S would pass for a pole.
            return np.subtract(log_hazard, cumulative) if side == HIGH else log_hazard

        nearest = log_density(approach.nearer)
        rise = nearest - log_density(approach.near)
        is_steady = np.abs(rise) < approach.tolerance
        return np.where(is_steady, nearest, np.where(rise > 0, np.inf, -np.inf))

    @cached_property
    def _starts_flat(self) -> bool:
        """Whether the density falls faster than any power towards 0, however late it begins to."""
        support = support_of(self.family)
        if support.ends[LOW] != 0 or self.compiled is None:
            return False
        times = np.array([1e-40, 1e-80, 1e-120])
        log_hazard, cumulative = self.compiled.hazards(support.probes, times)
        near, nearer, nearest = np.subtract(log_hazard, cumulative).T
        # Under a power law, log f would change by as much at the second step as at the first.
        is_like_a_power = nearer - nearest < 1.2 * (near - nearer)
        return not (is_like_a_power | (nearest > near)).any()

    # Whole-number settings.

    @property
    def typical(self) -> "Formulas":
        """The variant for the settings of the first probe; without settings, this object."""
        if not self._unset:
            return self
        probes = support_of(self.family).probes
        return self._variant(*(probes[name].flat[0] for name in self._unset))

    def written_for(self, member: Member) -> dict[str, WrittenFormula]:
        """Return the formulas as written, for a member whose settings are single numbers."""
        if not self._unset:
            return self.written
        return self._variant(*(getattr(member, name) for name in self._unset)).written

    def _variant(self, *values: float) -> "Formulas":
        key = tuple(map(round, values))
        if key not in self._variants:
            self._variants[key] = Formulas(self.family, dict(zip(self._unset, key, strict=True)))
        return self._variants[key]

    def _hazards_by_setting(self, member: Member, t: Array, repair: bool) -> tuple[Array, Array]:
        """Take each element from the variant for its own settings."""
        columns = np.broadcast_arrays(*(member.params[name] for name in self._unset))
        settings = np.stack(columns, -1).round()
        log_hazard = np.nan * t
        cumulative = np.nan * t
        for values in np.unique(settings.reshape(-1, len(columns)), axis=0):
            if values.max() <= _MAX_SETTING:
                variant = self._variant(*values)
                its_log_hazard, its_cumulative = variant.derived_hazards(member, t, repair)
                applies = (settings == values).all(axis=-1)
                log_hazard = np.where(applies, its_log_hazard, log_hazard)
                cumulative = np.where(applies, its_cumulative, cumulative)
        return log_hazard, cumulative

    # Compiling, and compiling again after a change.

    @property
    def compiled(self) -> CompiledFormula | IntegratedRate | None:
        """The compiled form, which is made on first use; None if the formula is used as written."""
        if self._needs_compiling:
            with _COMPILING:
                # The formula may call the family's methods, which come back here as it is traced.
                if self._needs_compiling and not self.is_being_compiled:
                    self.is_being_compiled = True
                    try:
                        self._compile()
                        self._needs_compiling = False
                    finally:
                        self.is_being_compiled = False
        return self._compiled

    def _compile(self) -> None:
        with np.errstate(all="ignore"):
            probes = probes_of(self.family)
            if self.kind in READABLE:
                self._compiled = self._attempt(compile_cumulative, self.kind, probes)
            # A cdf or sf as written loses its tails, which the integral of a rate can supply.
            if self.rate and not self._compiled and self.kind in ("cdf", "sf", self.rate):
                self._compiled = self._integrated(self.rate, probes)
            self._last_fingerprint = self._fingerprint()

    def _integrated(self, rate: str, probes: Probes) -> IntegratedRate:
        log_rate = self._attempt(compile_rate, rate, probes)
        if log_rate is None:
            log_rate = partial(log_rate_as_written, self.written[rate], rate)
        has_quick_cumulative = rate != self.kind and self.written[self.kind].takes_arrays
        return IntegratedRate(
            self.family,
            log_rate,
            is_hazard=rate.endswith("hazard"),
            written=self._cumulative_as_written if has_quick_cumulative else None,
        )

    def _attempt(
        self, compiler: Callable[[WrittenFormula, str, Probes], T], name: str, probes: Probes
    ) -> T | None:
        """Whatever goes wrong in compiling, the formula can still be called as it is written."""
        try:
            compiled = compiler(self.written[name], name, probes)
        except UnreadableError as error:
            self.why_not_compiled = self.why_not_compiled or str(error)
            return None
        except Exception:
            self.why_not_compiled = self.why_not_compiled or "lifetest could not follow it"
            return None
        self._traced = name
        return compiled

    def forget_if_changed(self) -> None:
        """Drop all that rests on a formula, if its author has since changed a constant in it."""
        if self.is_being_compiled:
            return
        before = self._last_fingerprint
        self._last_fingerprint = self._fingerprint()
        if before is not None and before != self._last_fingerprint:
            forget_formulas()
            with _COMPILING:
                self._reset()
                self._last_fingerprint = self._fingerprint()
        for variant in list(self._variants.values()):
            variant.forget_if_changed()

    def _fingerprint(self) -> _Fingerprint:
        span = span_of(unchecked(self.family, support_of(self.family).probes))
        try:
            traces = traces_of(self.written[self._traced]) if self._traced else None
        except UnreadableError:
            traces = None
        return _Fingerprint([np.asarray(end, float).tobytes() for end in span], traces)


class _Approach(NamedTuple):
    """How the limit of a density at an end is taken."""

    near: float  # the distances from the end, as shares of a length
    nearer: float
    length_at_zero: float  # that length for an end at 0, where times never run out of digits
    tolerance: float  # the change in log f between the two that counts as none


_CLOSE_APPROACH = _Approach(1e-8, 1e-11, 1e-100, 1e-3)
_CAUTIOUS_APPROACH = _Approach(1e-4, 1e-6, 1e-20, 1e-2)  # for a formula that is used as written


@per_class  # one object to a family holds what was compiled, which can take 50 ms
def formulas_of(family: type[Member]) -> Formulas:
    """Return the formulas of a family."""
    return Formulas(family)


def _authors_formulas(family: type[Member]) -> dict[str, Formula]:
    """Return the formulas that a family has in place of the defaults, without their wrappers."""
    formulas = {}
    for name in (*OF_TIME, "hazards", "ppf", "inverse_cumulative_hazard"):
        method = getattr(family, name)
        if not hasattr(method, "is_derived"):
            formulas[name] = getattr(method, "formula", method)
    return formulas


def just_before(end: Array | float) -> Array:
    """Return the first time that counts as at an end, since a computed end has rounding error."""
    return end * (1 - 1e-13 * np.sign(end))
