"""From the trace of a printed formula to log h and H that are right in both tails.

The formula is rewritten in several ways, and each is run at the probes with every step slightly
perturbed, as in Monte Carlo arithmetic (Parker, 1997) but with fixed perturbations. The form that
moves least has the least rounding error. The two tails may need different forms.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from lifetest.core.formulas.probes import Probes
from lifetest.core.formulas.symbolic.algebra import ONE, TIME, Interval, Node, call, log
from lifetest.core.formulas.symbolic.branches import branches_of
from lifetest.core.formulas.symbolic.ends import End, over_one_denominator
from lifetest.core.formulas.symbolic.functions import derivative, ungrouped
from lifetest.core.formulas.symbolic.lowering import added_exponentials, constant, lowered
from lifetest.core.formulas.symbolic.precise import precisely
from lifetest.core.formulas.symbolic.recording import Trace
from lifetest.core.formulas.symbolic.tape import Inputs, Tape
from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log1mexp, logexpm1
from lifetest.numerics.special import log_beta_share, log_gamma_lower, log_gamma_upper

_TO_CUMULATIVE: dict[str, Callable[[Node], Node]] = {
    "cumulative_hazard": lambda cumulative: cumulative,
    "logsf": lambda logsf: -logsf,
    "sf": lambda sf: -log(sf),
    "cdf": lambda cdf: -log(ONE - cdf),
}

READABLE = tuple(_TO_CUMULATIVE)
"""The names of the formulas from which H follows without an integral."""

JITTER = 1e-13
"""The relative size of the perturbations by which rounding error is estimated."""

_ROUNDING = 2e-16  # the relative size of a real rounding error
_ACCURATE = 1e-11  # the relative error of H, or the absolute error of log h, that is good enough

_EARLY = 0.01  # the H below which the form that suits the lower end takes over
_LATE = 5  # the H above which the upper tail may need repair
_TINY_CUMULATIVE = 1e-200  # outside these values of H, accuracy does not count
_HUGE_CUMULATIVE = 1e4

_MAX_REPAIRS = 1000  # in one call; each takes about a millisecond
_MAX_LOG_TIME = 340  # further out, the square of a time nears the end of a float's range

_HUGE_TERM = 1e7  # a term this large leaves log h less exact than differences of H do
_DIFFERENCE_STEP = 1e-6  # relative, for those differences

_COSTS: dict[object, float] = {  # roughly, in additions
    **dict.fromkeys([np.exp, np.log, np.expm1, np.log1p, np.power], 3),
    **dict.fromkeys([log1mexp, logexpm1], 10),
    **dict.fromkeys([log_beta_share, log_gamma_lower, log_gamma_upper], 300),
}
_MAX_DENSITY_COST = 0.7  # log f alone is used if it costs this share of log h and H, or less

# Values of a parameter at which a formula may be 0/0, each with the value to use instead.
_NUDGED = {0.0: 1e-100, 1.0: 1 + 2**-50, -1.0: -1 + 2**-50}


class _Form(NamedTuple):
    """One way of writing log h and H."""

    log_hazard: Node
    cumulative: Node

    @classmethod
    def of(cls, cumulative: Node) -> "_Form":
        return cls(log(derivative(cumulative)), cumulative)


class _Piece(NamedTuple):
    """The forms of one branch of a formula, for early and for late times."""

    conditions: tuple[Node, ...]
    early: _Form
    late: _Form

    def outputs(self) -> list[Node]:
        """Return log h and H, lowered: the late form, patched by the early one where H is small."""
        log_hazard = lowered(self.late.log_hazard)
        cumulative = lowered(self.late.cumulative)
        if self.early == self.late:
            return [log_hazard, cumulative]
        # A NaN counts as early too.
        is_early = call(np.logical_not, call(np.greater, cumulative, constant(_EARLY)))
        return [
            Node("patch", is_early, log_hazard, lowered(self.early.log_hazard)),
            Node("patch", is_early, cumulative, lowered(self.early.cumulative)),
        ]


class CompiledFormula:
    """log h and H as NumPy calls, from the traces of a formula whose name is `kind`.

    Raises UnreadableError if the formula cannot be followed.
    """

    def __init__(self, traces: list[Trace], kind: str, probes: Probes) -> None:
        ends = probes.at_ends()
        inputs = probes.everywhere
        with np.errstate(all="ignore"):
            self._pieces = []
            for conditions, formula in branches_of(traces, list(probes.variables.values())):
                early, late = _best_forms(_TO_CUMULATIVE[kind](formula), ends, inputs)
                self._pieces.append(_Piece(conditions, early, late))
            log_hazard, cumulative = joined(
                [(piece.conditions, piece.outputs()) for piece in self._pieces]
            )
            self._both = Tape(log_hazard, cumulative)
            self._cumulative = Tape(cumulative)
            self._both_and_terms = Tape(log_hazard, cumulative, *_terms_to_watch(log_hazard))
            self._singularities = _removable_singularities(self._both, probes.bounds, inputs)
            self._density = self._cheap_density(inputs)

    def hazards(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        """Compute log h and H."""
        return self._hazards(self._inputs(params, t))[:2]

    def cumulative(self, params: Inputs, t: Array) -> Array:
        """Compute H alone."""
        return self._cumulative(self._inputs(params, t))[0]

    def _inputs(self, params: Inputs, t: Array) -> Inputs:
        """Gather a tape's inputs, with each parameter moved off any removable singularity."""
        inputs = {**params, TIME: t}
        for name, value in self._singularities:
            is_singular = inputs[name] == value
            if np.count_nonzero(is_singular):
                inputs[name] = np.where(is_singular, _NUDGED[value], inputs[name])
        return inputs

    def _hazards(self, inputs: Inputs) -> tuple[Array, Array, Array | np.bool_]:
        """Compute log h, H, and where log h came from differences of H.

        It does where huge terms cancel in it, as in a Kumaraswamy-G family with a tiny outer power.
        """
        log_hazard, cumulative, *terms = self._both_and_terms(inputs)
        has_cancelled = _dwarf(terms, cumulative)
        if has_cancelled.any():
            has_cancelled = has_cancelled & (cumulative > 0)
            if has_cancelled.any():
                picked = _picked(inputs, np.asarray(has_cancelled))
                log_hazard = np.array(np.broadcast_to(log_hazard, has_cancelled.shape))
                log_hazard[has_cancelled] = self._log_hazard_by_differences(picked)
        return log_hazard, cumulative, has_cancelled

    def _log_hazard_by_differences(self, inputs: dict[str, Array]) -> Array:
        """Use h = H · d(log H)/dt, with a central difference."""
        t = inputs[TIME]
        step = _DIFFERENCE_STEP * np.abs(t)
        after, before = self._cumulative(inputs | {TIME: np.array([t + step, t - step])})[0]
        growth = np.log(after / before) / (2 * step)
        return np.log(growth) + (np.log(after) + np.log(before)) / 2

    # A short cut: the density without H.

    @property
    def has_cheap_density(self) -> bool:
        return self._density is not None

    def log_density(self, params: Inputs, t: Array) -> Array:
        """Compute log f, for a formula that `has_cheap_density`."""
        assert self._density is not None
        inputs = self._inputs(params, t)
        log_density, *terms = self._density(inputs)
        if _dwarf(terms, log_density).any():
            log_hazard, cumulative, _ = self._hazards(inputs)
            return np.subtract(log_hazard, cumulative)
        return log_density

    def _cheap_density(self, inputs: Inputs) -> Tape | None:
        """Compile log f by itself, if that spares much of the work of H and is as accurate."""
        if len(self._pieces) > 1:
            return None
        log_hazard, cumulative, error = _with_error(self._both, inputs)
        is_accurate = (error < _ACCURATE) & (cumulative > _TINY_CUMULATIVE) & (cumulative < 1e3)
        (piece,) = self._pieces
        for form in (piece.late, piece.early):
            log_density = lowered(ungrouped(form.log_hazard) - form.cumulative)
            tape = Tape(log_density, *_terms_to_watch(log_density))
            if _cost(tape) <= _MAX_DENSITY_COST * _cost(self._both):
                expected = log_hazard - cumulative
                agrees = np.isclose(tape(inputs)[0], expected, rtol=1e-10, atol=1e-10)
                if agrees[is_accurate].all():
                    return tape
        return None

    # A long way round: more digits where a tail has lost them.

    def repaired(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        """Compute log h and H, with more digits where a tail cancels in a way that no rule foresaw.

        That is slow, and so is done for one member only: across draws it would change nothing.
        """
        inputs = self._inputs(params, t)
        log_hazard, cumulative, is_differenced, _ = np.broadcast_arrays(*self._hazards(inputs), t)
        is_central = (cumulative > _EARLY) & (cumulative < _LATE) & np.isfinite(log_hazard)
        in_tail = ~is_central & ~is_differenced
        if not in_tail.any() or any(np.size(value) > 1 for value in params.values()):
            return log_hazard, cumulative
        better = self._recomputed(_picked(inputs, in_tail))
        if better is not None:
            log_hazard = np.array(log_hazard)
            cumulative = np.array(cumulative)
            log_hazard[in_tail], cumulative[in_tail] = better
        return log_hazard, cumulative

    def _recomputed(self, inputs: dict[str, Array]) -> tuple[Array, Array] | None:
        """Redo the inaccurate elements with mpmath. Return None if there are none, or too many."""
        log_hazard, cumulative, error = _with_error(self._both, inputs)
        time = inputs[TIME]
        # Jitter does not show an intermediate value that has left a float's range.
        is_extreme = np.abs(np.log(np.abs(time))) > _MAX_LOG_TIME
        error[is_extreme & (error > 0)] = 1.0
        inaccurate = np.flatnonzero(~(error < _ACCURATE) & np.isfinite(time))
        if not 0 < len(inaccurate) <= _MAX_REPAIRS:
            return None
        for i in inaccurate:
            point = {name: values[i] for name, values in inputs.items()}
            form = self._form_at(point, cumulative[i])
            for values, node in zip((log_hazard, cumulative), form, strict=True):
                precise = precisely(node, point)
                if not math.isnan(precise):
                    values[i] = precise
        return log_hazard, cumulative

    def _form_at(self, point: Inputs, cumulative: float) -> _Form:
        for piece in self._pieces:
            conditions = Tape(*map(lowered, piece.conditions))
            if all(conditions(point)):
                break
        return piece.late if cumulative > _EARLY else piece.early


def rewritings(node: Node, ends: list[End]) -> list[Node]:
    """List the same expression in forms that may suit the one end of the support or the other."""
    forms = []
    for start in dict.fromkeys([node, over_one_denominator(node)]):
        forms += [end.rewritten(start) for end in reversed(ends)]
        forms += [end.rewritten(end.factored(start)) for end in reversed(ends)]
    return list(dict.fromkeys(forms))


def joined(pieces: list[tuple[tuple[Node, ...], list[Node]]]) -> list[Node]:
    """Join the lowered outputs of several branches, each of which holds under its conditions."""
    _, outputs = pieces[0]
    for conditions, alternatives in pieces[1:]:
        holds = reduce(partial(call, np.logical_and), map(lowered, conditions))
        outputs = [
            call(np.where, holds, alternative, output)
            for alternative, output in zip(alternatives, outputs, strict=True)
        ]
    return outputs


def _best_forms(cumulative: Node, ends: list[End], inputs: Inputs) -> tuple[_Form, _Form]:
    """Choose the forms that are accurate at the most probes, early and late; one if it will do."""
    forms = [_Form.of(node) for node in rewritings(cumulative, ends)]
    counts = np.array([_accurate_probes(form, inputs) for form in forms])
    # A few probes lie on the very edge of accuracy, and should not decide.
    suits_early, suits_late = (counts >= 0.99 * counts.max(axis=0)).T
    suits_both = suits_early & suits_late
    if suits_both.any():
        best = forms[suits_both.argmax()]
        return best, best
    return forms[suits_early.argmax()], forms[suits_late.argmax()]


def _accurate_probes(form: _Form, inputs: Inputs) -> tuple[int, int]:
    """Count the early probes and the late probes at which a form is accurate."""
    _, cumulative, error = _with_error(Tape(*map(lowered, form)), inputs)
    is_in_range = (cumulative > _TINY_CUMULATIVE) & (cumulative < _HUGE_CUMULATIVE)
    is_accurate = (error < _ACCURATE) & is_in_range
    is_early = cumulative <= _EARLY
    return (is_accurate & is_early).sum(), (is_accurate & ~is_early).sum()


def _with_error(tape: Tape, inputs: Inputs) -> tuple[Array, Array, Array]:
    """Compute log h, H, and the rounding error of the worse. It is 0 where H is out of range."""

    def run(jitter: float) -> list[Array]:
        shape = inputs[TIME].shape
        return [np.array(np.broadcast_to(values, shape)) for values in tape(inputs, jitter)]

    log_hazard, cumulative = run(0.0)
    jittered_log_hazard, jittered_cumulative = run(JITTER)
    change_in_log_hazard = np.abs(jittered_log_hazard - log_hazard) / (1 + np.abs(log_hazard))
    change_in_cumulative = np.abs(jittered_cumulative / cumulative - 1)
    error = np.maximum(change_in_log_hazard, change_in_cumulative) * (_ROUNDING / JITTER)
    underflows = np.abs(cumulative) + np.abs(jittered_cumulative) < 1e-300
    is_huge = np.minimum(cumulative, jittered_cumulative) > _HUGE_CUMULATIVE
    return log_hazard, cumulative, np.where(underflows | is_huge, 0.0, error)


def _picked(inputs: Inputs, mask: Array) -> dict[str, Array]:
    return {name: np.broadcast_to(value, mask.shape)[mask] for name, value in inputs.items()}


def _terms_to_watch(total: Node) -> list[Node]:
    """List, once each, the terms of a lowered sum that may be huge and cancel."""
    return list(dict.fromkeys(added_exponentials(total)))


def _dwarf(terms: list[Array], result: Array) -> Array | np.bool_:
    """Return where some term is so much larger than the result that few digits are left."""
    # Nearly always no term is huge anywhere, which is quicker to see.
    if not any(term.size and np.fmax.reduce(term, None) > _HUGE_TERM for term in terms):
        return np.False_
    return reduce(np.fmax, terms) > _HUGE_TERM * (1 + np.abs(result))


def _cost(tape: Tape) -> float:
    return sum(_COSTS.get(function, 1) for function in tape.functions)


def _removable_singularities(
    tape: Tape, bounds: Mapping[str, Interval], inputs: Inputs
) -> list[tuple[str, float]]:
    """List the values at which the formula is 0/0, such as the generalised Pareto's shape of 0."""

    def summary(name: str, value: float) -> Array:
        """It is finite only where both log h and log H are."""
        log_hazard, cumulative = tape({**inputs, name: np.float64(value)})
        return np.asarray(log_hazard + np.log(cumulative))

    def is_removable(name: str, value: float) -> bool:
        """There must be a limit, which at a Pareto's scale of 0 there is not."""
        near = _NUDGED[value]
        less_near = value + 1e3 * (near - value)
        is_settled = np.abs(summary(name, near) - summary(name, less_near)) < 1e-6
        is_defined = np.isfinite(summary(name, value))
        return bool(is_defined.sum() < is_settled.sum() / 2)

    return [
        (name, value)
        for name, (low, high) in bounds.items()
        for value in _NUDGED
        if name != TIME and low <= value <= high and is_removable(name, value)
    ]
