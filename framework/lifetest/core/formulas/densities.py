"""log h and H for a family that gives a density or a hazard, by integrating it."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from lifetest.core.formulas.probes import Probes
from lifetest.core.formulas.reading import JITTER, joined, rewritings
from lifetest.core.formulas.support import span_of
from lifetest.core.formulas.symbolic.algebra import TIME, log
from lifetest.core.formulas.symbolic.lowering import lowered
from lifetest.core.formulas.symbolic.recording import Transcript
from lifetest.core.formulas.symbolic.tape import Inputs, Tape
from lifetest.core.formulas.symbolic.tracing import trace
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.running import running_integrals

RATES = ("log_hazard", "hazard", "logpdf", "pdf")

LogRate = Callable[[Inputs, Array], Array]

_STRAY_MASS = 1e-4  # beyond which a member is no distribution
_SOUND_AS_WRITTEN = (1e-5, 11.0)  # of H, from a cdf or sf that was not read


def read_rate(transcripts: list[Transcript], kind: str, probes: Probes) -> LogRate:
    """The log of a density or hazard, in whichever rewriting rounds least at each time."""
    ends, pieces = probes.at_ends(), []
    for conditions, traced in trace(transcripts, list(probes.variables.values())):
        forms = rewritings(traced if kind.startswith("log") else log(traced), ends)
        sound = np.array([_error(Tape(lowered(f)), probes.everywhere)[1] < 1e-8 for f in forms])
        best = sound.sum(axis=(1, 2)).argmax()
        rest = (sound & ~sound[best]).sum(axis=(1, 2))
        second = rest.argmax() if rest.max() > 0.01 * sound[best].size else best
        pieces.append((conditions, [lowered(forms[best]), lowered(forms[second])]))
    first, other = joined(pieces)
    tapes = [Tape(node) for node in dict.fromkeys([first, other])]

    def log_rate(params: Inputs, t: Array) -> Array:
        inputs = {**params, TIME: t}
        if len(tapes) == 1:
            return tapes[0](inputs)[0]
        (value, error), (spare, its_error) = (_error(tape, inputs) for tape in tapes)
        return np.where(error <= its_error, value, spare)

    return log_rate


def _error(tape: Tape, inputs: Inputs) -> tuple[Array, Array]:
    value, other, *_ = np.broadcast_arrays(*tape(inputs), *tape(inputs, JITTER), *inputs.values())
    return value, np.nan_to_num(np.abs(other - value) / (1 + np.abs(value)), nan=np.inf)


@attrs.frozen
class Integrated:
    """It answers as a `Reading` does. Where `written` gives H, only the tails are integrated."""

    family: type
    log_rate: LogRate
    is_hazard: bool
    written: Callable[[Any, Array], Array] | None = None

    def hazards(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        log_rate, cumulative = self.log_rate(params, t), self.cumulative(params, t)
        return log_rate + (0 * cumulative if self.is_hazard else cumulative), cumulative

    repaired = hazards

    @property
    def has_cheap_density(self) -> bool:
        return not self.is_hazard

    def log_density(self, params: Inputs, t: Array) -> Array:
        return self.log_rate(params, t)

    def cumulative(self, params: Inputs, t: Array) -> Array:
        if self.written is None:
            return self._integrated(params, t)
        found, time, *values = np.broadcast_arrays(
            self.written(unchecked(self.family, params), t), t, *params.values()
        )
        found = np.array(found, dtype=float)
        if (tail := ~((found > _SOUND_AS_WRITTEN[0]) & (found < _SOUND_AS_WRITTEN[1]))).any():
            picked = {name: own[tail] for name, own in zip(params, values, strict=True)}
            found[tail] = self._integrated(picked, time[tail])
        return found

    def mass(self, params: Inputs, t: Array) -> Array:
        """What the density integrates to."""
        return np.exp(np.logaddexp(*self._tails(params, t)))

    def _integrated(self, params: Inputs, t: Array) -> Array:
        below, above = self._tails(params, t)
        if self.is_hazard:
            return np.exp(below)
        found = np.where(below < above, -np.log1p(-np.exp(below)), -above)
        return np.where(np.abs(np.logaddexp(below, above)) < _STRAY_MASS, found, np.nan)

    def _tails(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        """All the times of one member share their panels."""
        own = np.broadcast_shapes(*map(np.shape, params.values()))
        shape = np.broadcast_shapes(own, np.shape(t))
        if not (size := int(np.prod(shape))):
            return np.empty(shape), np.empty(shape)
        own = (1,) * (len(shape) - len(own)) + own
        axes = np.argsort([length == 1 for length in own], kind="stable")
        columns = {name: np.broadcast_to(v, own).reshape(-1, 1) for name, v in params.items()}
        times = np.broadcast_to(t, shape).transpose(axes).reshape(-1, size // int(np.prod(own)))

        def integrand(u: Array, rows: Array) -> Array:
            some = {name: column[rows] for name, column in columns.items()}
            span = span_of(unchecked(self.family, some))
            time = span.time_at(u)
            return self.log_rate(some, time) + np.log(span.stretch(time))

        span = span_of(unchecked(self.family, columns))
        u = span.coordinate_of(times)
        low, high = (np.broadcast_to(own, (len(u), 1))[:, 0] for own in _reach(*span))
        tails = running_integrals(
            integrand, np.where(np.isfinite(u), u, 0.0), (low, high), both=not self.is_hazard
        )
        whole = np.inf if self.is_hazard else np.logaddexp(*tails)
        found = (
            np.select([np.isfinite(u), u * way > 0, u * way < 0], [tail, whole, -np.inf], np.nan)
            for tail, way in zip(tails, (1, -1), strict=True)
        )
        below, above = (
            f.reshape([shape[i] for i in axes]).transpose(np.argsort(axes)) for f in found
        )
        return below, above


def _reach(low: Any, high: Any) -> tuple[Array, Array]:
    """On a span's coordinate, how near to each end a time still has digits."""
    width = np.where(np.isfinite(high - low), high - low, 1.0)
    first, last = (
        np.where(np.isfinite(end) & (end != 0), 20 - np.log(np.abs(end) / width), 700.0)
        for end in (low, high)
    )
    return -first, last
