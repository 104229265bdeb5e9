"""From what a formula did with stand-ins to an expression for each of its branches."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifetest.core.formulas.symbolic.algebra import ONE, ZERO, Node, as_node, call, exp, log, power
from lifetest.core.formulas.symbolic.functions import (
    FUNCTIONS,
    TESTS,
    UnreadableError,
    apply,
    normal_quantile,
)
from lifetest.core.formulas.symbolic.recording import MAX_BRANCHES, Operand, Transcript
from lifetest.numerics.special import log_beta_share, log_gamma_lower, log_gamma_upper


class Branch(NamedTuple):
    """What a formula is wherever all the `conditions` hold."""

    conditions: tuple[Node, ...]
    formula: Node


class _Path:
    """One way through a transcript's np.where calls: `choices` first, and then always the first."""

    def __init__(self, transcript: Transcript, inputs: Sequence[Node], choices: list[bool]) -> None:
        self.steps, self.inputs, self.choices = transcript.steps, inputs, choices
        self.taken, self._nodes = dict[Node, bool](), dict[Operand, Node]()

    def node(self, operand: Operand) -> Node:
        if isinstance(operand, str):
            return as_node(float.fromhex(operand))
        if operand not in self._nodes:
            self._nodes[operand] = self._step(*self.steps[operand])
        return self._nodes[operand]

    def _step(self, function: Any, *operands: Any) -> Node:
        if function is None:
            return self.inputs[operands[0]]
        if function is np.where and (condition := self.node(operands[0])).moves:
            return self.node(operands[1 if self._holds(condition) else 2])
        args = [self.node(operand) for operand in operands]
        if function is np.where:
            return self._where(*args)
        if function in (np.multiply, np.subtract) and (square := self._square(function, operands)):
            return square
        if (function := _LOGICAL.get(function, function)) in _RULES:
            return _RULES[function](*(self._as_number(arg) for arg in args))
        if function in FUNCTIONS:
            return apply(function, *args)
        if function in (np.sign, np.heaviside) and args[0].moves:
            below = -ONE if function is np.sign else ZERO
            return self._where(call(np.greater, args[0], ZERO), ONE, below)
        if function is np.absolute and args[0].sign:
            return args[0] * args[0].sign
        if function is np.absolute:
            return self._where(call(np.greater_equal, args[0], ZERO), args[0], -args[0])
        if function in (np.maximum, np.minimum, np.fmax, np.fmin):
            order = np.greater_equal if function in (np.maximum, np.fmax) else np.less_equal
            return self._where(call(order, *args), *args)
        if isinstance(function, np.ufunc) and function.types == ["O" * function.nin + "->O"]:
            raise UnreadableError("it calls a Python function element by element")
        return call(function, *args)

    def _square(self, function: Any, operands: Sequence[Operand]) -> Node | None:
        """G·(2 − G), as Topp and Leone print it, cancels to second order. 1 − (1 − G)² does not."""
        first, second = map(self.node, operands)
        steps = [self.steps[own] for own in operands if isinstance(own, int)]
        if function is np.subtract:
            is_raised = second.moves and steps[-1][0] in (np.power, np.multiply, np.square)
            base = self.node(steps[-1][1]) if is_raised else ZERO
            is_so = is_raised and base * 2 == first and base * base == second
            return ONE - power(ONE - base, as_node(2)) if is_so else None
        if [step[0] for step in steps] == [np.power] * 2 and steps[0][2] == steps[1][2]:
            inner = self._square(function, [step[1] for step in steps])
            return inner and power(inner, self.node(steps[0][2]))
        is_so = first.moves and first + second == as_node(2)
        return ONE - power(ONE - first, as_node(2)) if is_so else None

    def _as_number(self, node: Node) -> Node:
        is_test = node.op == "call" and node.args[0] in TESTS
        return self._where(node, ONE, ZERO) if is_test else node

    def _where(self, condition: Node, first: Node, second: Node) -> Node:
        if not (condition.moves or first.moves or second.moves):
            return call(np.where, condition, first, second)
        return first if self._holds(condition) else second

    def _holds(self, condition: Node) -> bool:
        depth = len(self.taken)
        return self.taken.setdefault(condition, depth >= len(self.choices) or self.choices[depth])


def _normal(z: Node) -> Node:
    return exp(apply(special.log_ndtr, z))


def _logistic(x: Node) -> Node:
    return ONE / (exp(-x) + 1)


_LOGICAL = {np.bitwise_and: np.logical_and, np.bitwise_or: np.logical_or, np.invert: np.logical_not}
_RULES: dict[Any, Callable[..., Node]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.positive: lambda x: x,
    np.reciprocal: lambda x: ONE / x,
    np.power: power,
    np.float_power: power,
    np.square: lambda x: x * x,
    np.sqrt: lambda x: power(x, as_node(0.5)),
    np.cbrt: lambda x: power(x, as_node(1 / 3)),
    np.hypot: lambda x, y: power(x * x + y * y, as_node(0.5)),
    np.exp: exp,
    np.exp2: lambda x: power(as_node(2), x),
    np.log: log,
    np.log2: lambda x: log(x) / log(as_node(2)),
    np.log10: lambda x: log(x) / log(as_node(10)),
    np.logaddexp: lambda x, y: log(exp(x) + exp(y)),
    **dict.fromkeys([np.expm1, special.expm1], lambda x: exp(x) - 1),
    **dict.fromkeys([np.log1p, special.log1p], lambda x: log(x + 1)),
    np.sinh: lambda x: exp(x) * (ONE - exp(x * -2)) / 2,
    np.cosh: lambda x: (exp(x) + exp(-x)) / 2,
    np.tanh: lambda x: _logistic(x * 2) * 2 - 1,
    np.arctanh: lambda x: (log(x + 1) - log(ONE - x)) / 2,
    np.tan: lambda x: apply(np.sin, x) / apply(np.cos, x),
    np.arccos: lambda x: -apply(np.arcsin, x) + math.pi / 2,
    special.ndtri: lambda x: apply(normal_quantile, log(ONE - x), log(x)),
    special.expit: _logistic,
    special.log_expit: lambda x: log(_logistic(x)),
    special.logit: lambda x: log(x) - log(ONE - x),
    special.xlogy: lambda x, y: x * log(y),
    special.xlog1py: lambda x, y: x * log(y + 1),
    special.ndtr: _normal,
    special.erfc: lambda x: _normal(x * -math.sqrt(2)) * 2,
    special.gammainc: lambda a, x: exp(apply(log_gamma_lower, a, log(x))),
    special.gammaincc: lambda a, x: exp(apply(log_gamma_upper, a, log(x))),
    special.betainc: lambda a, b, x: exp(apply(log_beta_share, a, b, log(x), log(ONE - x))),
    special.betaincc: lambda a, b, x: exp(apply(log_beta_share, b, a, log(ONE - x), log(x))),
}


def trace(transcripts: Sequence[Transcript], inputs: Sequence[Node]) -> list[Branch]:
    """The branches of a formula whose arguments are `inputs`."""
    branches: list[Branch] = []
    waiting = [(transcript, list[bool]()) for transcript in transcripts]
    while waiting:
        if len(branches) == MAX_BRANCHES:
            raise UnreadableError(f"it has over {MAX_BRANCHES} branches")
        transcript, choices = waiting.pop()
        path = _Path(transcript, inputs, choices)
        decided = [(path.node(test), holds) for test, holds in transcript.decisions]
        result, taken = path.node(transcript.result), list(path.taken.values())
        waiting += [(transcript, [*taken[:i], False]) for i in range(len(choices), len(taken))]
        decided += path.taken.items()
        tests = (test if holds else call(np.logical_not, test) for test, holds in decided)
        branches.append(Branch(tuple(tests), result))
    return branches
