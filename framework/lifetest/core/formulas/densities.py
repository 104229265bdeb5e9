"""log h and H for a family that gives a density or a hazard, by integrating it."""

from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from lifetest.core.formulas.compiled import JITTER, joined, rewritings
from lifetest.core.formulas.member import Member
from lifetest.core.formulas.probes import Probes
from lifetest.core.formulas.support import span_of
from lifetest.core.formulas.symbolic.algebra import TIME, Node, log
from lifetest.core.formulas.symbolic.branches import branches_of
from lifetest.core.formulas.symbolic.lowering import lowered
from lifetest.core.formulas.symbolic.recording import Trace
from lifetest.core.formulas.symbolic.tape import Inputs, Tape
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.running import running_integrals
from lifetest.numerics.spans import Span

RATES = ("log_hazard", "hazard", "logpdf", "pdf")

LogRate: TypeAlias = Callable[[Inputs, Array], Array]
"""The log of a density or hazard, from the parameters and the times."""

_MASS_TOLERANCE = 1e-4  # a member whose density integrates to further from 1 is no distribution
_ACCURATE_AS_WRITTEN = (1e-5, 11.0)  # of H, from a cdf or sf that was not compiled
_MAX_CHANGE = 1e-8  # under jitter, in a form that counts as accurate


def log_rate_from(traces: list[Trace], kind: str, probes: Probes) -> LogRate:
    """Compile the log of a density or hazard, in the form that rounds less at each time."""
    ends = probes.at_ends()
    pieces = []
    for conditions, formula in branches_of(traces, list(probes.variables.values())):
        log_formula = formula if kind.startswith("log") else log(formula)
        forms = [lowered(form) for form in rewritings(log_formula, ends)]
        pieces.append((conditions, _best_two(forms, probes.everywhere)))
    tapes = [Tape(node) for node in dict.fromkeys(joined(pieces))]

    def log_rate(params: Inputs, t: Array) -> Array:
        inputs = {**params, TIME: t}
        if len(tapes) == 1:
            return tapes[0](inputs)[0]
        first, first_change = _under_jitter(tapes[0], inputs)
        second, second_change = _under_jitter(tapes[1], inputs)
        return np.where(first_change <= second_change, first, second)

    return log_rate


def _best_two(forms: list[Node], inputs: Inputs) -> list[Node]:
    """Choose the form that is accurate at the most probes, and the one that best fills its gaps."""
    changes = np.array([_under_jitter(Tape(form), inputs)[1] for form in forms])
    is_accurate = changes < _MAX_CHANGE  # (forms, members, times)
    best = is_accurate.sum(axis=(1, 2)).argmax()
    gains = (is_accurate & ~is_accurate[best]).sum(axis=(1, 2))
    is_worth_a_second = gains.max() > 0.01 * is_accurate[best].size
    second = gains.argmax() if is_worth_a_second else best
    return [forms[best], forms[second]]


def _under_jitter(tape: Tape, inputs: Inputs) -> tuple[Array, Array]:
    """Return a tape's one output, and how far jitter moves it."""
    (value,) = tape(inputs)
    (jittered,) = tape(inputs, JITTER)
    value, jittered, *_ = np.broadcast_arrays(value, jittered, *inputs.values())
    change = np.abs(jittered - value) / (1 + np.abs(value))
    return value, np.nan_to_num(change, nan=np.inf)


@attrs.frozen
class IntegratedRate:
    """log h and H from a density or hazard, with the same methods as a `CompiledFormula`."""

    family: type[Member]
    log_rate: LogRate
    is_hazard: bool
    written: Callable[[Member, Array], Array] | None = None
    """H from a cdf or sf as it is written. With it, only the tails are integrated."""

    def hazards(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        log_rate = self.log_rate(params, t)
        cumulative = self.cumulative(params, t)
        if self.is_hazard:
            return log_rate + 0 * cumulative, cumulative  # log h takes H's shape and its NaNs
        return log_rate + cumulative, cumulative

    repaired = hazards

    @property
    def has_cheap_density(self) -> bool:
        return not self.is_hazard

    def log_density(self, params: Inputs, t: Array) -> Array:
        return self.log_rate(params, t)

    def cumulative(self, params: Inputs, t: Array) -> Array:
        if self.written is None:
            return self._integrated(params, t)
        as_written = self.written(unchecked(self.family, params), t)
        cumulative, time, *values = np.broadcast_arrays(as_written, t, *params.values())
        cumulative = np.array(cumulative, dtype=float)
        low, high = _ACCURATE_AS_WRITTEN
        in_tail = ~((cumulative > low) & (cumulative < high))
        if in_tail.any():
            picked = {name: value[in_tail] for name, value in zip(params, values, strict=True)}
            cumulative[in_tail] = self._integrated(picked, time[in_tail])
        return cumulative

    def mass(self, params: Inputs, t: Array) -> Array:
        """Compute what the density integrates to, as the sum of its parts either side of t."""
        return np.exp(np.logaddexp(*self._log_integrals(params, t)))

    def _integrated(self, params: Inputs, t: Array) -> Array:
        log_below, log_above = self._log_integrals(params, t)
        if self.is_hazard:
            return np.exp(log_below)
        # Of F and S, the smaller has the digits.
        cumulative = np.where(log_below < log_above, -np.log1p(-np.exp(log_below)), -log_above)
        log_mass = np.logaddexp(log_below, log_above)
        return np.where(np.abs(log_mass) < _MASS_TOLERANCE, cumulative, np.nan)

    def _log_integrals(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        """Compute the logs of the rate's integrals below and above each time.

        All the times of one member share their panels, so they are gathered into one row.
        """
        params_shape = np.broadcast_shapes(*map(np.shape, params.values()))
        shape = np.broadcast_shapes(params_shape, np.shape(t))
        size = int(np.prod(shape))
        if not size:
            return np.empty(shape), np.empty(shape)
        params_shape = (1,) * (len(shape) - len(params_shape)) + params_shape
        # The axes along which the parameters vary come first.
        axes = np.argsort([length == 1 for length in params_shape], kind="stable")
        columns = {
            name: np.broadcast_to(value, params_shape).reshape(-1, 1)
            for name, value in params.items()
        }
        times_each = size // int(np.prod(params_shape))
        times = np.broadcast_to(t, shape).transpose(axes).reshape(-1, times_each)

        def from_rows(values: Array) -> Array:
            return values.reshape([shape[axis] for axis in axes]).transpose(np.argsort(axes))

        below, above = self._log_integrals_by_row(columns, times)
        return from_rows(below), from_rows(above)

    def _log_integrals_by_row(self, columns: dict[str, Array], times: Array) -> tuple[Array, Array]:
        """The integral is over the coordinate u of `Span`, which runs over the whole line."""

        def log_integrand(u: Array, rows: Array) -> Array:
            params = {name: column[rows] for name, column in columns.items()}
            span = span_of(unchecked(self.family, params))
            time = span.time_at(u)
            return self.log_rate(params, time) + np.log(span.stretch(time))

        span = span_of(unchecked(self.family, columns))
        u = span.coordinate_of(times)
        is_inside = np.isfinite(u)
        below, above = running_integrals(
            log_integrand,
            np.where(is_inside, u, 0.0),
            _limits(span, len(u)),
            both=not self.is_hazard,
        )
        # At an end of the support, one side has the whole integral and the other has none.
        whole = np.inf if self.is_hazard else np.logaddexp(below, above)
        return (
            np.select([is_inside, u > 0, u < 0], [below, whole, -np.inf], np.nan),
            np.select([is_inside, u < 0, u > 0], [above, whole, -np.inf], np.nan),
        )


def _limits(span: Span, rows: int) -> tuple[Array, Array]:
    """Return each row's coordinates nearest the two ends at which a time still has digits."""
    width = np.where(np.isfinite(span.high - span.low), span.high - span.low, 1.0)

    def reach(end: Array | float) -> Array:
        loses_digits = np.isfinite(end) & (end != 0)
        furthest = np.where(loses_digits, 20 - np.log(np.abs(end) / width), 700.0)
        return np.broadcast_to(furthest, (rows, 1))[:, 0]

    return -reach(span.low), reach(span.high)
