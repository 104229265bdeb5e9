"""Calls a formula with stand-ins that record what NumPy and SciPy are asked to do."""

import math
import numbers
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from lifetest.formulas.algebra import ONE, ZERO, Node, as_node, call, exp, log, power
from lifetest.formulas.functions import FUNCTIONS, TESTS, UnreadableError, apply
from lifetest.numerics.special import log_beta_share, log_gamma_lower, log_gamma_upper

_MAX_BRANCHES = 8


class Branch(NamedTuple):
    """What a formula is wherever all the `conditions` hold."""

    conditions: tuple[Node, ...]
    formula: Node


class _Path:
    """One way through a formula's np.where calls: `choices` first, and then always the first."""

    def __init__(self, choices: list[bool]) -> None:
        self.choices, self.taken = choices, dict[Node, bool]()

    def where(self, condition: Node, first: Node, second: Node) -> Node:
        if not (condition.moves or first.moves or second.moves):
            return call(np.where, condition, first, second)
        depth = len(self.taken)
        choice = self.choices[depth] if depth < len(self.choices) else True
        return first if self.taken.setdefault(condition, choice) else second


class StandIn(NDArrayOperatorsMixin):
    """Takes the place of an array."""

    def __init__(self, node: Node, path: _Path) -> None:
        self.node, self.path = node, path

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if method != "__call__" or ufunc.nout != 1 or options.keys() - {"out"}:
            raise UnreadableError(f"it calls {ufunc.__name__} in an unusual way")
        return StandIn(self._applied(ufunc, [_as_node(arg) for arg in args]), self.path)

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function is np.where and len(args) == 3:
            return StandIn(self.path.where(*map(_as_node, args)), self.path)
        if function is np.clip and len(args) == 3 and not options:
            raised = args[0] if args[1] is None else np.maximum(args[0], args[1])
            return raised if args[2] is None else np.minimum(raised, args[2])
        raise UnreadableError(f"it calls np.{function.__name__}")

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise UnreadableError("it hands its arguments to a function that is not a ufunc")

    def __bool__(self) -> bool:
        raise UnreadableError("it uses if, and or or")

    def _applied(self, ufunc: np.ufunc, args: list[Node]) -> Node:
        ufunc = _LOGICAL.get(ufunc, ufunc)
        if ufunc in _RULES:
            return _RULES[ufunc](*args)
        if ufunc in FUNCTIONS:
            return apply(ufunc, *args)
        if ufunc is np.absolute and args[0].sign:
            return args[0] * args[0].sign
        if ufunc is np.absolute:
            return self.path.where(call(np.greater_equal, args[0], ZERO), args[0], -args[0])
        if ufunc in (np.maximum, np.minimum):
            order = np.greater_equal if ufunc is np.maximum else np.less_equal
            return self.path.where(call(order, *args), *args)
        if ufunc.types == ["O" * ufunc.nin + "->O"]:
            raise UnreadableError("it calls a Python function element by element")
        if ufunc not in TESTS and any(arg.moves for arg in args):
            raise UnreadableError(f"it applies {ufunc.__name__} to t")
        return call(ufunc, *args)


def _as_node(value: Any) -> Node:
    if isinstance(value, StandIn):
        return value.node
    if isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return as_node(float(value))
    raise UnreadableError("it mixes in an array of its own")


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
    np.arccos: lambda x: -apply(np.arcsin, x) + math.pi / 2,
    special.expit: _logistic,
    special.log_expit: lambda x: log(_logistic(x)),
    special.logit: lambda x: log(x) - log(ONE - x),
    special.xlogy: lambda x, y: x * log(y),
    special.xlog1py: lambda x, y: x * log(y + 1),
    special.ndtr: _normal,
    special.erfc: lambda x: _normal(x * -math.sqrt(2)) * 2,
    special.gammainc: lambda a, x: exp(apply(log_gamma_lower, a, log(x))),
    special.gammaincc: lambda a, x: exp(apply(log_gamma_upper, a, log(x))),
    special.betainc: lambda a, b, x: exp(apply(log_beta_share, a, b, x, ONE - x)),
    special.betaincc: lambda a, b, x: exp(apply(log_beta_share, b, a, ONE - x, x)),
}


def trace(formula: Callable[..., Any], inputs: Sequence[Node]) -> list[Branch]:
    """The formula's branches. It is called once for each, with a stand-in for each input."""
    branches: list[Branch] = []
    waiting: list[list[bool]] = [[]]
    while waiting:
        if len(branches) == _MAX_BRANCHES:
            raise UnreadableError(f"it has over {_MAX_BRANCHES} branches")
        path = _Path(waiting.pop())
        try:
            result = _as_node(formula(*(StandIn(node, path) for node in inputs)))
        except UnreadableError:
            raise
        except Exception as error:
            raise UnreadableError(f"it needs real arrays ({error})") from error
        taken = list(path.taken.values())
        waiting += [[*taken[:i], False] for i in range(len(path.choices), len(taken))]
        tests = (c if holds else call(np.logical_not, c) for c, holds in path.taken.items())
        branches.append(Branch(tuple(tests), result))
    return branches
