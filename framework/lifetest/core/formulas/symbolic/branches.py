"""From the traces of a formula to an expression for each of its branches."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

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
from lifetest.core.formulas.symbolic.recording import MAX_BRANCHES, Operand, Step, Trace, other_ways
from lifetest.numerics.special import log_beta_share, log_gamma_lower, log_gamma_upper


class Branch(NamedTuple):
    """What a formula is wherever all the `conditions` hold."""

    conditions: tuple[Node, ...]
    formula: Node


def branches_of(traces: Sequence[Trace], inputs: Sequence[Node]) -> list[Branch]:
    """List the branches of a formula whose arguments are `inputs`.

    Each trace is one way through the `if` statements. It divides further at each `np.where`,
    maximum or absolute value that involves time.
    """
    branches: list[Branch] = []
    pending: list[tuple[Trace, list[bool]]] = [(trace, []) for trace in traces]
    while pending:
        if len(branches) == MAX_BRANCHES:
            raise UnreadableError(f"it has over {MAX_BRANCHES} branches")
        trace, choices = pending.pop()
        path = _Path(trace.steps, inputs, choices)
        decisions = [(path.node(test), holds) for test, holds in trace.decisions]
        formula = path.node(trace.result)
        decisions += path.taken.items()
        conditions = [test if holds else call(np.logical_not, test) for test, holds in decisions]
        branches.append(Branch(tuple(conditions), formula))
        pending += [(trace, way) for way in other_ways(choices, list(path.taken.values()))]
    return branches


class _Path:
    """Builds the expression for one branch, taking `choices` at the first forks and then True."""

    def __init__(self, steps: Sequence[Step], inputs: Sequence[Node], choices: list[bool]) -> None:
        self.steps = steps
        self.inputs = inputs
        self.choices = choices
        self.taken: dict[Node, bool] = {}
        self._nodes: dict[Operand, Node] = {}

    def node(self, operand: Operand) -> Node:
        if isinstance(operand, str):
            return as_node(float.fromhex(operand))
        if operand not in self._nodes:
            self._nodes[operand] = self._from_step(self.steps[operand])
        return self._nodes[operand]

    def _from_step(self, step: Step) -> Node:
        function, *operands = step
        if function is None:
            return self.inputs[operands[0]]
        if function is np.where:
            test, if_true, if_false = operands
            condition = self.node(test)
            if condition.has_time:
                # The side not taken is never built, so that its own forks do not count.
                return self.node(if_true if self._holds(condition) else if_false)
            return self._where(condition, self.node(if_true), self.node(if_false))
        args = [self.node(operand) for operand in operands]
        if function in (np.multiply, np.subtract):
            square = self._completed_square(function, operands)
            if square:
                return square
        return self._from_call(_LOGICAL.get(function) or function, args)

    def _from_call(self, function: Callable[..., object], args: list[Node]) -> Node:
        if function in _RULES:
            return _RULES[function](*(self._as_number(arg) for arg in args))
        if function in FUNCTIONS:
            return apply(function, *args)
        if function in (np.sign, np.heaviside) and args[0].has_time:
            below = -ONE if function is np.sign else ZERO
            return self._where(call(np.greater, args[0], ZERO), ONE, below)
        if function is np.absolute:
            (x,) = args
            return x * x.sign if x.sign else self._where(call(np.greater_equal, x, ZERO), x, -x)
        if function in (np.maximum, np.fmax):
            return self._where(call(np.greater_equal, *args), *args)
        if function in (np.minimum, np.fmin):
            return self._where(call(np.less_equal, *args), *args)
        if isinstance(function, np.ufunc) and function.types == ["O" * function.nin + "->O"]:
            raise UnreadableError("it calls a Python function element by element")
        return call(function, *args)

    def _completed_square(self, function: object, operands: Sequence[Operand]) -> Node | None:
        """Rewrite G·(2 − G) or 2G − G² as 1 − (1 − G)², or return None for anything else.

        As the Topp-Leone family prints it, its distance from 1 cancels to second order.
        """
        first, second = map(self.node, operands)
        steps = [self.steps[operand] for operand in operands if isinstance(operand, int)]
        if function is np.subtract:
            if not (second.has_time and steps[-1][0] in (np.power, np.multiply, np.square)):
                return None
            base = self.node(steps[-1][1])
            is_square = base * 2 == first and base * base == second
            return _one_less_square(ONE - base) if is_square else None
        are_powers = [step[0] for step in steps] == [np.power, np.power]
        if are_powers:
            (_, first_base, exponent), (_, second_base, second_exponent) = steps
            if exponent == second_exponent:  # G^a · (2 − G)^a
                square = self._completed_square(function, [first_base, second_base])
                return power(square, self.node(exponent)) if square else None
        is_square = first.has_time and first + second == as_node(2)
        return _one_less_square(ONE - first) if is_square else None

    def _as_number(self, node: Node) -> Node:
        """Turn a test that is used in arithmetic, as in `(t > 0) * x`, into 1 or 0."""
        is_test = node.op == "call" and node.args[0] in TESTS
        return self._where(node, ONE, ZERO) if is_test else node

    def _where(self, condition: Node, if_true: Node, if_false: Node) -> Node:
        """Fork, unless time plays no part."""
        if not (condition.has_time or if_true.has_time or if_false.has_time):
            return call(np.where, condition, if_true, if_false)
        return if_true if self._holds(condition) else if_false

    def _holds(self, condition: Node) -> bool:
        depth = len(self.taken)
        holds = self.choices[depth] if depth < len(self.choices) else True
        return self.taken.setdefault(condition, holds)


def _one_less_square(x: Node) -> Node:
    return ONE - power(x, as_node(2))


def _normal(z: Node) -> Node:
    return exp(apply(special.log_ndtr, z))


def _logistic(x: Node) -> Node:
    return ONE / (exp(-x) + 1)


_LOGICAL: dict[object, Callable[..., object]] = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.invert: np.logical_not,
}

# Each function in terms of sums, products, exp, log and the few of `FUNCTIONS`.
_RULES: dict[object, Callable[..., Node]] = {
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
