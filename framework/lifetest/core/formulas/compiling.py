"""Traces one of a family's formulas, compiles the trace, and checks the result against the formula.

Each function here raises `UnreadableError` if that cannot be done.
"""

from collections.abc import Callable

import numpy as np

from lifetest.core.formulas.compiled import CompiledFormula
from lifetest.core.formulas.densities import LogRate, log_rate_from
from lifetest.core.formulas.probes import ORDINARY, Probes
from lifetest.core.formulas.symbolic.functions import UnreadableError
from lifetest.core.formulas.symbolic.opaque import TO_CUMULATIVE
from lifetest.core.formulas.symbolic.recording import Trace, Tracer, record
from lifetest.core.formulas.symbolic.tape import Inputs
from lifetest.core.formulas.symbolic.traceable import traceable, traceable_subclass
from lifetest.core.formulas.written import WrittenFormula
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array

# The values between which a formula as written has enough digits to be compared.
_USUAL_CUMULATIVE = (1e-3, 7.0)
_USUAL_RATE = (1e-6, 1e6)
_TOLERANCE = 1e-6  # relative


def traces_of(written: WrittenFormula) -> list[Trace]:
    """Call a formula with a tracer for the time and for each parameter that is not a setting."""
    names = declared_domains(written.family)
    family = traceable_subclass(written.family)

    def call_formula(t: Tracer, *values: Tracer) -> object:
        params = dict(zip(names, values, strict=True))
        member = unchecked(family, params | written.settings)
        return traceable(written.formula)(member, t)

    return record(call_formula, 1 + len(names))


def compile_cumulative(written: WrittenFormula, kind: str, probes: Probes) -> CompiledFormula:
    """Compile a formula for H, log S, S or F. `kind` is its name."""
    compiled = CompiledFormula(traces_of(written), kind, probes)
    # Every part of it must run, in both tails, before it is relied on.
    _, cumulative = compiled.hazards(probes.params, probes.times)
    compiled.cumulative(probes.params, probes.times)
    member = unchecked(written.family, probes.params)

    def as_written(t: Array) -> Array:
        return TO_CUMULATIVE[kind](written(member, t))

    times = probes.times[:, ORDINARY]
    _require_match(cumulative[:, ORDINARY], as_written, times, _USUAL_CUMULATIVE)
    return compiled


def compile_rate(written: WrittenFormula, kind: str, probes: Probes) -> LogRate:
    """Compile a formula for the density, the hazard or the log of either. `kind` is its name."""
    log_rate = log_rate_from(traces_of(written), kind, probes)
    log_values = np.broadcast_to(log_rate(probes.params, probes.times), probes.times.shape)

    def as_written(t: Array) -> Array:
        return np.exp(log_rate_as_written(written, kind, probes.params, t))

    times = probes.times[:, ORDINARY]
    _require_match(np.exp(log_values[:, ORDINARY]), as_written, times, _USUAL_RATE)
    return log_rate


def log_rate_as_written(written: WrittenFormula, kind: str, params: Inputs, t: Array) -> Array:
    """Compute the log of a density or hazard without compiling it."""
    value = written(unchecked(written.family, params), np.array(t))
    return value if kind.startswith("log") else np.log(value)


def _require_match(
    compiled: Array, as_written: Callable[[Array], Array], times: Array, usual: tuple[float, float]
) -> None:
    """Compiled values must match the formula, except where that is mostly rounding error."""
    expected = as_written(times.copy())  # a formula may write into its argument
    low, high = usual
    is_usual = (low < expected) & (expected < high)
    if not is_usual.any():
        raise UnreadableError("it has no ordinary values")
    differs = is_usual & ~np.isclose(compiled, expected, rtol=_TOLERANCE, atol=0)
    if not differs.any():
        return

    def slope(step: float) -> Array:
        return (as_written(times * (1 + step)) - as_written(times * (1 - step))) / step

    # Rounding error shows as a slope that depends on the step.
    fine = slope(1e-8)
    coarse = slope(1e-4)
    is_smooth = np.abs(fine - coarse) < 0.01 * np.abs(coarse)
    if (differs & is_smooth).any() or differs.sum() > is_usual.sum() / 2:
        raise UnreadableError("it differs from what was read")
