"""From a printed formula to log h and H that are right in both tails."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lifetest.core.formulas.probes import Probes
from lifetest.core.formulas.symbolic.algebra import ONE, TIME, Interval, Node, call, log
from lifetest.core.formulas.symbolic.ends import End, over_one_denominator
from lifetest.core.formulas.symbolic.functions import derivative, unsealed
from lifetest.core.formulas.symbolic.lowering import added_exponentials, constant, lowered
from lifetest.core.formulas.symbolic.precise import precisely
from lifetest.core.formulas.symbolic.recording import Transcript
from lifetest.core.formulas.symbolic.tape import Inputs, Tape
from lifetest.core.formulas.symbolic.tracing import trace
from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log1mexp, logexpm1
from lifetest.numerics.special import log_beta_share, log_gamma_lower, log_gamma_upper

_TO_CUMULATIVE: dict[str, Callable[[Node], Node]] = {
    "cumulative_hazard": lambda h: h,
    "logsf": lambda log_s: -log_s,
    "sf": lambda s: -log(s),
    "cdf": lambda f: -log(ONE - f),
}
READABLE = tuple(_TO_CUMULATIVE)

EARLY = 0.01
"""The cumulative hazard below which the form that suits the lower end takes over."""

JITTER, _ROUNDING = 1e-13, 2e-16
_SOUND = 1e-11  # the relative error of H, or the absolute error of log h
_MOST_REPAIRS = 1000  # in one call; each takes about a millisecond
_SWAMPS, _STEP = 1e7, 1e-6  # a term this large leaves log h less exact than differences of H do
_COSTS: dict[Any, float] = {  # roughly, in additions
    **dict.fromkeys([np.exp, np.log, np.expm1, np.log1p, np.power], 3),
    **dict.fromkeys([log1mexp, logexpm1], 10),
    **dict.fromkeys([log_beta_share, log_gamma_lower, log_gamma_upper], 300),
}
_WORTH_IT = 0.7  # the cost of log f alone, as a share of that of log h and H
_NUDGED = {0.0: 1e-100, 1.0: 1 + 2**-50, -1.0: -1 + 2**-50}


class _Form(NamedTuple):
    log_hazard: Node
    cumulative: Node

    @classmethod
    def of(cls, cumulative: Node) -> "_Form":
        return cls(log(derivative(cumulative)), cumulative)


class _Piece(NamedTuple):
    conditions: tuple[Node, ...]
    early: _Form
    late: _Form

    def outputs(self) -> list[Node]:
        late = [lowered(node) for node in self.late]
        if self.early == self.late:
            return late
        is_early = call(np.logical_not, call(np.greater, late[1], constant(EARLY)))
        return [
            Node("patch", is_early, a, lowered(b)) for a, b in zip(late, self.early, strict=True)
        ]


class Reading:
    """Raises UnreadableError if the formula cannot be followed."""

    def __init__(self, transcripts: list[Transcript], kind: str, probes: Probes) -> None:
        ends, everywhere = probes.at_ends(), probes.everywhere
        with np.errstate(all="ignore"):
            self._pieces = [
                _Piece(conditions, *_best_forms(_TO_CUMULATIVE[kind](traced), ends, everywhere))
                for conditions, traced in trace(transcripts, list(probes.variables.values()))
            ]
            outputs = joined([(piece.conditions, piece.outputs()) for piece in self._pieces])
            self._both, self._cumulative = Tape(*outputs), Tape(outputs[1])
            self._watched = Tape(*outputs, *dict.fromkeys(added_exponentials(outputs[0])))
            self._holes = _holes(self._both, probes.bounds, everywhere)
            self._density = self._cheap_density(everywhere)

    def _cheap_density(self, inputs: Inputs) -> Tape | None:
        """log f by itself, if that spares much of the work of H and is as accurate."""
        if len(self._pieces) > 1:
            return None
        log_hazard, cumulative, error = _with_error(self._both, inputs)
        is_sound = (error < _SOUND) & (cumulative > 1e-200) & (cumulative < 1e3)
        for form in (self._pieces[0].late, self._pieces[0].early):
            log_density = lowered(unsealed(form.log_hazard) - form.cumulative)
            tape = Tape(log_density, *dict.fromkeys(added_exponentials(log_density)))
            if _cost(tape) <= _WORTH_IT * _cost(self._both):
                agrees = np.isclose(tape(inputs)[0], log_hazard - cumulative, 1e-10, 1e-10)
                if agrees[is_sound].all():
                    return tape
        return None

    @property
    def has_cheap_density(self) -> bool:
        return self._density is not None

    def log_density(self, params: Inputs, t: Array) -> Array:
        assert self._density is not None
        found, *terms = self._density(inputs := self._inputs(params, t))
        if _is_swamped(terms, found).any():
            return np.subtract(*self._hazards(inputs)[:2])
        return found

    def hazards(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        return self._hazards(self._inputs(params, t))[:2]

    def _hazards(self, inputs: Inputs) -> tuple[Array, Array, Any]:
        """log h, H, and where log h came from differences of H, as huge terms cancelled in it.

        That is so in a Kumaraswamy-G family whose outer power is tiny.
        """
        log_hazard, cumulative, *terms = self._watched(inputs)
        is_lost = _is_swamped(terms, cumulative)
        if is_lost.any() and (is_lost := is_lost & (cumulative > 0)).any():
            picked = {k: np.broadcast_to(v, is_lost.shape)[is_lost] for k, v in inputs.items()}
            step = _STEP * np.abs(t := picked[TIME])
            up, down = self._cumulative(picked | {TIME: np.array([t + step, t - step])})[0]
            growth = np.log(up / down) / (2 * step)
            log_hazard = np.array(np.broadcast_to(log_hazard, is_lost.shape))
            log_hazard[is_lost] = np.log(growth) + (np.log(up) + np.log(down)) / 2
        return log_hazard, cumulative, is_lost

    def cumulative(self, params: Inputs, t: Array) -> Array:
        return self._cumulative(self._inputs(params, t))[0]

    def repaired(self, params: Inputs, t: Array) -> tuple[Array, Array]:
        """As `hazards`, with more digits where a tail cancels in a way that no rule foresaw.

        That is slow, and so is done for one member only: across draws it would change nothing.
        """
        inputs = self._inputs(params, t)
        *found, is_lost, _ = np.broadcast_arrays(*self._hazards(inputs), t)
        tail = ~((found[1] > EARLY) & (found[1] < 5) & np.isfinite(found[0])) & ~is_lost
        if not tail.any() or any(np.size(value) > 1 for value in params.values()):
            return found[0], found[1]
        picked = {name: np.broadcast_to(value, tail.shape)[tail] for name, value in inputs.items()}
        log_hazard, cumulative, error = _with_error(self._both, picked)
        # The square of such a time is out of range, which jitter does not show.
        error[(np.abs(np.log(np.abs(picked[TIME]))) > 340) & (error > 0)] = 1.0
        unsound = np.flatnonzero(~(error < _SOUND) & np.isfinite(picked[TIME]))
        if not 0 < len(unsound) <= _MOST_REPAIRS:
            return found[0], found[1]
        found = [np.array(values) for values in found]
        for i in unsound:
            point = {name: values[i] for name, values in picked.items()}
            form = self._form_at(point, cumulative[i])
            for values, node in zip((log_hazard, cumulative), form, strict=True):
                values[i] = (
                    better if not math.isnan(better := precisely(node, point)) else values[i]
                )
        found[0][tail], found[1][tail] = log_hazard, cumulative
        return found[0], found[1]

    def _form_at(self, point: Inputs, cumulative: float) -> _Form:
        for piece in self._pieces:
            if all(Tape(*map(lowered, piece.conditions))(point)):
                break
        return piece.late if cumulative > EARLY else piece.early

    def _inputs(self, params: Inputs, t: Array) -> Inputs:
        inputs = {**params, TIME: t}
        for name, hole in self._holes:
            if np.count_nonzero(is_hole := inputs[name] == hole):
                inputs[name] = np.where(is_hole, _NUDGED[hole], inputs[name])
        return inputs


def _is_swamped(terms: list[Array], result: Array) -> Any:
    if not any(term.size and np.fmax.reduce(term, None) > _SWAMPS for term in terms):
        return np.False_
    return reduce(np.fmax, terms) > _SWAMPS * (1 + np.abs(result))


def _cost(tape: Tape) -> float:
    return sum(_COSTS.get(function, 1) for function in tape.functions)


def joined(pieces: list[tuple[tuple[Node, ...], list[Node]]]) -> list[Node]:
    """Lowered outputs that take each piece's wherever its conditions hold."""
    outputs = pieces[0][1]
    for conditions, own in pieces[1:]:
        holds = reduce(partial(call, np.logical_and), map(lowered, conditions))
        outputs = list(map(partial(call, np.where, holds), own, outputs))
    return outputs


def rewritings(node: Node, ends: list[End]) -> list[Node]:
    """The same expression, in forms that may suit the one end or the other."""
    found = []
    for own in dict.fromkeys([node, over_one_denominator(node)]):
        found += [end.rewritten(own) for end in ends[::-1]]
        found += [end.rewritten(end.factored(own)) for end in ends[::-1]]
    return list(dict.fromkeys(found))


def _with_error(tape: Tape, inputs: Inputs) -> tuple[Array, Array, Array]:
    """log h, H, and the rounding error of the worse. It is 0 where H is out of a float's range."""
    shape = inputs[TIME].shape
    log_hazard, cumulative, other_log_hazard, other_cumulative = (
        np.array(np.broadcast_to(values, shape))
        for values in (*tape(inputs), *tape(inputs, JITTER))
    )
    in_log_hazard = np.abs(other_log_hazard - log_hazard) / (1 + np.abs(log_hazard))
    error = np.maximum(in_log_hazard, np.abs(other_cumulative / cumulative - 1))
    beyond = np.abs(cumulative) + np.abs(other_cumulative) < 1e-300
    beyond |= np.minimum(cumulative, other_cumulative) > 1e4
    return log_hazard, cumulative, np.where(beyond, 0.0, error * (_ROUNDING / JITTER))


def _best_forms(cumulative: Node, ends: list[End], inputs: Inputs) -> tuple[_Form, _Form]:
    """The forms that are sound at the most probes, early and late; one form if it will do."""
    forms = [_Form.of(node) for node in rewritings(cumulative, ends)]
    scores = np.zeros((len(forms), 2))
    for score, form in zip(scores, forms, strict=True):
        _, found, error = _with_error(Tape(*map(lowered, form)), inputs)
        sound = (error < _SOUND) & (found > 1e-200) & (found < 1e4)
        score[:] = (sound & (found <= EARLY)).sum(), (sound & (found > EARLY)).sum()
    # A few probes lie on the very edge of soundness, and should not decide.
    early, late = (scores >= 0.99 * scores.max(axis=0)).T
    if (early & late).any():
        return (forms[(early & late).argmax()],) * 2
    return forms[early.argmax()], forms[late.argmax()]


def _holes(tape: Tape, bounds: Mapping[str, Interval], inputs: Inputs) -> list[tuple[str, float]]:
    """Values at which the formula is 0/0, such as the generalised Pareto's shape of 0."""

    def logs(name: str, value: float) -> Array:
        log_hazard, cumulative = tape({**inputs, name: np.float64(value)})
        return np.asarray(log_hazard + np.log(cumulative))

    def has_a_limit(name: str, hole: float, nudged: float) -> bool:
        """A Pareto's scale of 0 has none, so a value near it cannot stand in for it."""
        change = logs(name, nudged) - logs(name, hole + 1e3 * (nudged - hole))
        return bool(np.isfinite(logs(name, hole)).sum() < (np.abs(change) < 1e-6).sum() / 2)

    return [
        (name, hole)
        for (name, (low, high)), (hole, nudged) in product(bounds.items(), _NUDGED.items())
        if name != TIME and low <= hole <= high and has_a_limit(name, hole, nudged)
    ]
