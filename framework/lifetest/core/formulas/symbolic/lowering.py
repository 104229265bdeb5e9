"""Turns an expression into NumPy calls that neither overflow nor cancel where they need not.

Each log is taken the quick way, and patched in log space at the few elements where its argument
has all but left the range of floating-point numbers.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache, partial, reduce

import numpy as np

from lifetest.core.formulas.symbolic.algebra import (
    ONE,
    Node,
    add,
    call,
    exp,
    expm1,
    factors,
    log,
    multiply,
    terms,
)
from lifetest.core.formulas.symbolic.functions import known
from lifetest.numerics.arrays import Array
from lifetest.numerics.logspace import log1mexp, logexpm1

_FAR = 460.0  # exp(−460) is 1e-200


def constant(number: float | Fraction) -> Node:
    """Make a lowered number."""
    return Node("call", float, repr(float(number)))


@lru_cache(maxsize=20_000)  # it cuts the compiling of an exponentiated Weibull from 75 ms to 50
def lowered(node: Node) -> Node:
    """Return the same expression, made only of inputs, calls and patches."""
    match node.op:
        case "input":
            return node
        case "sum":
            return _total((lowered(term), weight) for term, weight in _folded(node))
        case "product":
            return _product(node)
        case "exp" | "expm1":
            return call(getattr(np, node.op), lowered(node.args[0]))
        case "log":
            return _log(node.args[0])
        case "log1p":
            return _log1p(node.args[0])
        case "call" if node.args[0] is np.positive:  # a bracket that `derivative` put there
            return lowered(node.args[1])
    return Node("call", *(lowered(arg) if isinstance(arg, Node) else arg for arg in node.args))


def magnitude(node: Node) -> Node:
    """Return log |node|, lowered, even where the value itself is beyond floating-point range."""
    folded = _folded(node)
    if not folded:
        return constant(-math.inf)
    if len(folded) > 1:
        sizes = []
        signs = []
        for term, weight in folded:
            sizes.append(_total([(magnitude(term), 1), (constant(math.log(abs(weight))), 1)]))
            signs.append(call(np.multiply, _sign(term), constant(math.copysign(1, weight))))
        return call(_log_of_sum, *sizes, *signs)
    coefficient, powers = factors(add(folded))
    parts = [(_magnitude_of_factor(base), exponent) for base, exponent in powers]
    return _total([(constant(math.log(abs(coefficient))), Fraction(1)), *parts])


def added_exponentials(node: Node) -> list[Node]:
    """List the exponentials of time among the terms of a lowered sum. They may be huge."""
    if node.op == "patch":
        return added_exponentials(node.args[1])
    if node.op != "call" or not node.has_time:
        return []
    if node.args[0] in (np.add, np.subtract, np.negative):
        return [inner for term in node.args[1:] for inner in added_exponentials(term)]
    return [node] if node.args[0] is np.exp else []


def _magnitude_of_factor(node: Node) -> Node:
    if node.op == "exp":
        return lowered(node.args[0])
    if node.op == "sum":
        return magnitude(node)
    plain = call(np.log, call(np.absolute, lowered(node)))
    if node.op == "expm1":
        plain = call(_log_abs_expm1, lowered(node.args[0]))
    small = _when_small(node)
    if small is not None:
        return _patched(call(np.less, plain, constant(-_FAR)), plain, magnitude(small))
    return plain


def _when_small(node: Node) -> Node | None:
    """Return what a function is proportional to where it is tiny, if that is known."""
    function = known(node)
    if function and function.complement:
        return -exp(function.complement(*node.args[1:]))
    if (function and function.is_odd) or node.op in ("expm1", "log1p"):
        return node.args[-1]
    return node.args[0] - 1 if node.op == "log" and _starts_with_one(node.args[0]) else None


def _sign(node: Node) -> Node:
    """Return the sign, lowered, without computing a value that may underflow."""
    if node.sign:
        return constant(node.sign)
    coefficient, powers = factors(node)
    if node.op in ("expm1", "log1p"):
        return _sign(node.args[0])
    if powers == ((node, 1),):
        return call(np.sign, lowered(node))
    signs = [_sign(base) for base, exponent in powers if exponent % 2 == 1]
    return reduce(partial(call, np.multiply), signs, constant(math.copysign(1, coefficient)))


def _folded(node: Node) -> list[tuple[Node, Fraction]]:
    """List the terms of a sum, with k·exp(g) − k as k·expm1(g)."""
    weights = dict(terms(node))
    for term, coefficient in terms(node):
        if term.op == "exp" and weights.get(ONE) == -coefficient:
            del weights[ONE], weights[term]
            return list(terms(add([*weights.items(), (expm1(term.args[0]), coefficient)])))
    return list(weights.items())


def _total(parts: Iterable[tuple[Node, Fraction | int]]) -> Node:
    """Sum some lowered (expression, weight) pairs."""
    total = None
    for part, weight in parts:
        scaled = part if abs(weight) == 1 else call(np.multiply, constant(math.fabs(weight)), part)
        if total is None:
            total = scaled if weight > 0 else call(np.negative, scaled)
        else:
            total = call(np.add if weight > 0 else np.subtract, total, scaled)
    return constant(0) if total is None else total


def _product(node: Node) -> Node:
    # A tiny parameter times a huge exponential is safest inside the exponent.
    scales = multiply(
        (base, power) for base, power in node.args if not base.has_time and base.sign > 0
    )
    if scales != ONE and any(base.op == "exp" and base.has_time for base, _ in node.args):
        return lowered(node / scales * exp(log(scales)))
    result = None
    for base, exponent in node.args:
        raised = lowered(base)
        size = math.fabs(exponent)
        if size in (2, 0.5):
            raised = call(np.square if size == 2 else np.sqrt, raised)
        elif size != 1:
            raised = call(np.power, raised, constant(size))
        if exponent < 0:
            raised = call(np.divide, constant(1), raised)
        result = raised if result is None else call(np.multiply, result, raised)
    return constant(1) if result is None else result


def _log(node: Node) -> Node:
    folded = _folded(node)
    if len(folded) == 1:
        term, weight = folded[0]
        if term.op == "expm1" and abs(weight) == 1:
            return _log_beside_one(term.args[0], above=weight > 0)
    if _starts_with_one(node):
        return _log1p(node - 1)
    plain = call(np.log, lowered(node))
    if not _may_leave_range(node):
        return plain
    return _patched(call(_is_far, plain), plain, magnitude(node))


def _log1p(node: Node) -> Node:
    _, powers = factors(node)
    if node.sign < 0 and any(base.op == "exp" and base.has_time for base, _ in powers):
        return _log_beside_one(log(-node), above=False)
    plain = call(np.log1p, lowered(node))
    if not _may_leave_range(node):
        return plain
    return _patched(call(np.greater, plain, constant(_FAR)), plain, magnitude(node))


def _log_beside_one(exponent: Node, above: bool) -> Node:
    """Lower log(exp(g) − 1) if `above`, and otherwise log(1 − exp(g))."""
    plain = call(logexpm1, lowered(exponent)) if above else call(log1mexp, lowered(-exponent))
    if not _may_leave_range(exponent):
        return plain
    return _patched(call(np.less, plain, constant(-_FAR)), plain, magnitude(exponent))


def _patched(where: Node, value: Node, patch: Node) -> Node:
    return Node("patch", where, value, patch)


def _starts_with_one(node: Node) -> bool:
    return node.op == "sum" and (ONE, 1) in node.args


def _may_leave_range(node: Node) -> bool:
    """Return whether its size is that of an exponential of time."""
    if node.op in ("sum", "product"):
        return any(_may_leave_range(part) for part, _ in node.args)
    if not node.has_time:
        return False
    if node.op in ("exp", "expm1"):
        return True
    small = _when_small(node)
    return small is not None and _may_leave_range(small)


def _is_far(log_value: Array) -> Array:
    return np.abs(log_value) > _FAR


def _log_abs_expm1(x: Array) -> Array:
    return np.maximum(x, 0) + log1mexp(np.abs(x))


def _log_of_sum(*sizes_then_signs: Array) -> Array:
    """Compute log |Σ sign · exp(size)|, by the log-sum-exp trick."""
    sizes, signs = np.split(np.array(np.broadcast_arrays(*sizes_then_signs)), 2)
    top = np.nan_to_num(sizes.max(axis=0), posinf=0.0, neginf=0.0)
    return np.log(np.abs((signs * np.exp(sizes - top)).sum(axis=0))) + top
