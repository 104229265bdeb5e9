"""The special functions that a formula may apply to time, and the derivative of any expression.

A probability such as Φ is held as the exponential of its log, beside the log of its complement.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from lifetest.core.formulas.symbolic import algebra
from lifetest.core.formulas.symbolic.algebra import (
    ONE,
    ZERO,
    Interval,
    Node,
    add,
    as_node,
    call,
    exp,
    log,
    multiply,
    power,
)
from lifetest.numerics.arrays import Array
from lifetest.numerics.special import (
    log_beta,
    log_beta_share,
    log_gamma_density,
    log_gamma_lower,
    log_gamma_upper,
)


class UnreadableError(Exception):
    """A formula does something that cannot be followed. The message says what."""


def arccot(x: Array) -> Array:
    """Compute π/2 − arctan x, with all its digits for large x."""
    return np.arctan2(1.0, x)


def normal_quantile(log_rest: Array, log_share: Array) -> Array:
    """Compute Φ⁻¹(p) from log(1 − p) or log p, whichever has the digits."""
    return np.where(
        log_share < log_rest, special.ndtri_exp(log_share), -special.ndtri_exp(log_rest)
    )


class Function(NamedTuple):
    """What is known of a special function."""

    slope: Callable[..., Node]
    """From a call's arguments, its derivative in the argument at `variable`."""
    bounds: Interval = (-math.inf, math.inf)
    variable: int = 0
    """The index of the argument that may depend on time. Those before it may not."""
    complement: Callable[..., Node] | None = None
    """For the log of a probability, from its arguments: the log of one minus that."""
    is_odd: bool = False
    """Whether it is proportional to its argument near 0."""


def apply(function: Callable[..., object], *args: Node) -> Node:
    """Call one of the `FUNCTIONS`."""
    return call(function, *args, bounds=FUNCTIONS[function].bounds)


def known(node: Node) -> Function | None:
    """Return what is known of the function that a node calls, if anything."""
    return FUNCTIONS.get(node.args[0]) if node.op == "call" else None


def expm1(node: Node) -> Node:
    """Return exp(node) − 1, by its complement if the node is the log of a probability."""
    function = known(node)
    if function and function.complement:
        return -exp(function.complement(*node.args[1:]))
    return algebra.expm1(node)


def _log_normal_density(z: Node) -> Node:
    return z * z / -2 - log(as_node(2 * math.pi)) / 2


def _gamma_slope(sign: int, function: Callable[..., object]) -> Callable[..., Node]:
    def slope(shape: Node, log_x: Node) -> Node:
        return exp(call(log_gamma_density, shape, log_x) - apply(function, shape, log_x)) * sign

    return slope


def _beta_slope(a: Node, b: Node, log_x: Node, log_rest: Node) -> Node:
    log_density = a * log_x + (b - 1) * log_rest - call(log_beta, a, b)
    return exp(log_density - apply(log_beta_share, a, b, log_x, log_rest))


_NEGATIVE = (-math.inf, 0.0)
_MINUS_HALF = as_node(-0.5)

FUNCTIONS: dict[Callable[..., object], Function] = {
    np.sin: Function(lambda x: apply(np.cos, x), (-1, 1), is_odd=True),
    np.cos: Function(lambda x: -apply(np.sin, x), (-1, 1)),
    np.arcsin: Function(lambda x: power((ONE - x) * (x + 1), _MINUS_HALF), is_odd=True),
    np.arctan: Function(lambda x: ONE / (x * x + 1), is_odd=True),
    np.arcsinh: Function(lambda x: power(x * x + 1, _MINUS_HALF), is_odd=True),
    arccot: Function(lambda x: -ONE / (x * x + 1), (0, math.pi)),
    special.erf: Function(lambda x: exp(-x * x) * (2 / math.sqrt(math.pi)), (-1, 1), is_odd=True),
    special.log_ndtr: Function(
        lambda z: exp(_log_normal_density(z) - apply(special.log_ndtr, z)),
        _NEGATIVE,
        complement=lambda z: apply(special.log_ndtr, -z),
    ),
    normal_quantile: Function(
        lambda rest, x: exp(x - _log_normal_density(apply(normal_quantile, rest, x))), variable=1
    ),
    log_gamma_lower: Function(
        _gamma_slope(1, log_gamma_lower),
        _NEGATIVE,
        variable=1,
        complement=partial(apply, log_gamma_upper),
    ),
    log_gamma_upper: Function(
        _gamma_slope(-1, log_gamma_upper),
        _NEGATIVE,
        variable=1,
        complement=partial(apply, log_gamma_lower),
    ),
    log_beta_share: Function(
        _beta_slope,
        _NEGATIVE,
        variable=2,
        complement=lambda a, b, x, rest: apply(log_beta_share, b, a, rest, x),
    ),
}

TESTS: set[object] = {
    np.less,
    np.less_equal,
    np.greater,
    np.greater_equal,
    np.equal,
    np.not_equal,
    np.logical_and,
    np.logical_or,
    np.logical_not,
}


def derivative(node: Node) -> Node:
    """Differentiate in time. A quotient is written with the log that is computed already."""
    if not node.has_time or (node.op == "call" and node.args[0] in TESTS):
        return ZERO
    match node.op:
        case "input":
            return ONE
        case "sum":
            return add((derivative(term), coefficient) for term, coefficient in node.args)
        case "product":
            return _of_product(node)
        case "exp" | "expm1":
            return derivative(node.args[0]) * exp(node.args[0])
        case "log" if node.args[0].op == "input":
            return ONE / node.args[0]
        case "log" | "log1p":
            return _grouped(derivative(node.args[0]) * exp(-node))
    return _of_call(node)


def _of_call(node: Node) -> Node:
    called, *args = node.args
    function = known(node)
    if function is not None:
        # The two arguments of the normal quantile are one probability, given in two ways.
        must_be_constant = [] if called is normal_quantile else args[: function.variable]
        if not any(arg.has_time for arg in must_be_constant):
            return function.slope(*args) * derivative(args[function.variable])
    raise UnreadableError(f"it applies {called.__name__} to t")


def _of_product(node: Node) -> Node:
    """Apply the product rule. Constants and the exponential stay outside, where logs are exact."""
    outside = [(base, power) for base, power in node.args if base.op == "exp" or not base.has_time]
    inside = multiply(pair for pair in node.args if pair not in outside)
    parts = []
    for base, exponent in node.args:
        if not base.has_time:
            continue
        if base.op == "exp":
            parts.append((derivative(base.args[0]) * inside, exponent))
        else:
            parts.append((derivative(base) * (inside / base), exponent))
    return multiply(outside) * add(parts)


def _grouped(quotient: Node) -> Node:
    """Bracket the terms of an exponent: large ones may cancel, and must before small ones join.

    The bracket is a call of `np.positive`, which the normal form does not look into.
    """

    def bracketed(base: Node) -> Node:
        is_sum = base.op == "exp" and len(algebra.terms(base.args[0])) > 1
        return exp(call(np.positive, base.args[0])) if is_sum else base

    coefficient, powers = algebra.factors(quotient)
    product = multiply((bracketed(base), exponent) for base, exponent in powers)
    return add([(product, coefficient)])


def ungrouped(node: Node) -> Node:
    """Remove the brackets from a sum's terms, so that they may cancel those of another sum."""
    return add(
        (term.args[1] if term.op == "call" and term.args[0] is np.positive else term, weight)
        for term, weight in algebra.terms(node)
    )
