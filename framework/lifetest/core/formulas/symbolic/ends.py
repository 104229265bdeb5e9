"""Rewrites an expression for accuracy near one end of the support.

There, most parts of a formula tend to a limit, and the formula's value is what is left when the
limits cancel. So each part is split into its limit and its excess over that, by rules such as
exp(c + d) = exp(c) + exp(c)·expm1(d), and limits that cancel are dropped before any arithmetic.
The rules are identities, so the result holds everywhere; only its accuracy is local.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from lifetest.core.formulas.symbolic.algebra import (
    ONE,
    TIME,
    ZERO,
    Node,
    add,
    as_node,
    exp,
    factors,
    log,
    log1p,
    multiply,
    number_in,
    rebuilt,
    terms,
)
from lifetest.core.formulas.symbolic.functions import apply, arccot, expm1, known
from lifetest.core.formulas.symbolic.lowering import lowered, magnitude
from lifetest.core.formulas.symbolic.tape import Inputs, Tape
from lifetest.numerics.arrays import Array

_TREND = 0.05  # the change in log size, on nearing the end, of a part that has no finite limit
_ROUNDING = 1e-13  # relative; limits that sum to within this of 0 or 1 are taken to do so exactly


class Split(NamedTuple):
    """value = limit + excess. The limit is 0 for a part that vanishes, and None if it has none."""

    value: Node
    limit: Node | None
    excess: Node


class End:
    """Rewrites expressions for one end of the support. Limits are found by trial near it.

    `inputs` has several members in rows, at a time near the end and one nearer, in columns.
    `place` is the end itself, where that is finite.
    """

    def __init__(self, inputs: Inputs, place: Node | None) -> None:
        self._inputs = inputs
        self._place = place
        self._splits: dict[Node, Split] = {}

    def rewritten(self, node: Node) -> Node:
        """Return the same expression, with the limits that cancel at this end left out."""
        return self._split(node).value

    def factored(self, node: Node) -> Node:
        """Take the leading term out of each growing sum, so that x/(1 + x) has a limit."""
        node = rebuilt(node, self.factored)
        if node.op == "product":
            return _distributed(node)
        if len(terms(node)) > 1 and node.has_time:
            sizes = [np.median(self._sizes(term)[:, 1]) for term, _ in node.args]
            leader, _ = node.args[int(np.argmax(sizes))]
            if leader.sign and leader.op not in ("log", "call") and self._trend(leader) > 0:
                return leader * add((term / leader, weight) for term, weight in node.args)
        return node

    def _split(self, node: Node) -> Split:
        if node not in self._splits:
            value = rebuilt(node, self.rewritten)
            limit, excess = self._limit_and_excess(node, value) if node.has_time else (value, ZERO)
            if limit is None and self._trend(value) < 0:
                # No rule gives its limit, but it is seen to vanish.
                limit = ZERO
                excess = value
            vanishes = limit == ZERO and node.has_time
            self._splits[node] = Split(excess if vanishes else value, limit, excess)
        return self._splits[node]

    def _limit_and_excess(self, node: Node, value: Node) -> tuple[Node | None, Node]:
        """Apply the rule for the node's operation. `value` is the node with rewritten operands."""
        if node.op == "input":
            return self._place, node - (self._place or ZERO)
        if node.op == "sum":
            return self._of_sum(node, value)
        if node.op == "product":
            return self._of_product(node, value)
        function = known(node)
        if node.op == "call" and (function is None or function.variable):
            return None, value  # there are rules only for functions of one argument
        inner = self._split(node.args[-1])
        if function:
            return self._of_call(node, inner, value)
        if inner.limit is None:
            return None, value
        if node.op == "exp":
            return exp(inner.limit), exp(inner.limit) * expm1(inner.excess)
        if node.op == "log" and inner.limit != ZERO:
            is_time = inner.value.op == "input"
            excess = value - log(inner.limit) if is_time else log1p(inner.excess / inner.limit)
            return self._snapped([(log(inner.limit), 1)]), excess
        return None, value

    def _of_sum(self, node: Node, value: Node) -> tuple[Node | None, Node]:
        parts = [(self._split(term), weight) for term, weight in node.args]
        limits = [(part.limit, weight) for part, weight in parts if part.limit is not None]
        if len(limits) < len(parts):
            return None, value
        return self._snapped(limits), add((part.excess, weight) for part, weight in parts)

    def _of_product(self, node: Node, value: Node) -> tuple[Node | None, Node]:
        """Take in one factor at a time, by xy − ab = (x − a)·y + a·(y − b)."""
        limit = ONE
        excess = ZERO
        # Each factor multiplies the excess of those before it, so the bounded ones come last.
        for base, exponent in sorted(node.args, key=_is_bounded):
            part = self._split(base)
            if part.limit is None or (part.limit == ZERO and base.has_time):
                return None, value
            factor = multiply([(part.value, exponent)])
            factor_limit = multiply([(part.limit, exponent)])
            if exponent == 1:
                factor_excess = part.excess
            elif exponent == -1 or not base.has_time:
                factor_excess = -part.excess * factor * factor_limit
            elif exponent == 2:
                factor_excess = part.excess * (part.value + part.limit)
            elif base.sign:
                log_ratio = self._split(log(base * base.sign)).excess
                factor_excess = factor_limit * expm1(log_ratio * as_node(exponent))
            else:
                factor_excess = factor - factor_limit
            excess = excess * factor + limit * factor_excess
            limit = limit * factor_limit
        return self._snapped([(limit, 1)]), excess

    def _of_call(self, node: Node, inner: Split, value: Node) -> tuple[Node | None, Node]:
        function = node.args[0]
        x, limit, excess = inner
        if limit is None:
            return self._of_call_at_infinity(function, x, value)
        if function in (np.sin, np.cos):
            # By the formulas for a sum of angles, with cos d − 1 as −2 sin²(d/2).
            sine = self._snapped([(apply(np.sin, limit), 1)])
            cosine = self._snapped([(apply(np.cos, limit), 1)])
            level, slope = (sine, cosine) if function is np.sin else (cosine, -sine)
            dip = multiply([(apply(np.sin, excess / 2), 2)]) * -2
            return level, level * dip + slope * apply(np.sin, excess)
        if function is special.log_ndtr and limit == ZERO:
            return -log(as_node(2)), log1p(apply(special.erf, x / 2**0.5))
        level = self._snapped([(apply(function, limit), 1)])
        if limit != ZERO and (self._values(limit) > 0).all() and function in _DIFFERENCES:
            if function is np.arcsin and limit == ONE:
                return as_node(math.pi / 2), apply(np.arcsin, _root(excess / -2)) * -2
            return level, apply(function, _DIFFERENCES[function](x, limit, excess))
        return level, value - level

    def _of_call_at_infinity(
        self, function: object, x: Node, value: Node
    ) -> tuple[Node | None, Node]:
        """arctan and erf have limits even where their argument runs away."""
        if self._trend(x) <= 0:
            return None, value
        sign = int(np.sign(np.median(self._values(x)[:, 1])))
        if sign and function is np.arctan:
            return as_node(sign * math.pi / 2), apply(arccot, x * sign) * -sign
        if sign and function is special.erf:
            tail = exp(apply(special.log_ndtr, x * (-sign * 2**0.5)))
            return as_node(sign), tail * (-2 * sign)
        return None, value

    def _snapped(self, parts: Sequence[tuple[Node, Fraction | int]]) -> Node:
        """Sum some limits, as exactly 0 or 1 if the sum is that for every member."""
        total = add(parts)
        is_number = len(parts) == 1 and number_in(total) is not None
        if is_number:
            return total
        values = self._values(total)
        scale = 1 + sum(np.abs(self._values(part) * float(weight)) for part, weight in parts)
        for exact in (0, 1):
            if (np.abs(values - exact) < _ROUNDING * scale).all():
                return as_node(exact)
        return total

    def _trend(self, node: Node) -> int:
        """Return 1 if it grows towards the end for every member, −1 if it vanishes, or else 0."""
        near, nearer = self._sizes(node).T
        rise = np.where(np.isinf(nearer), nearer, nearer - near)
        rise = rise[~np.isnan(rise)]
        if not rise.size:
            return 0
        if (rise > _TREND).all():
            return 1
        return -1 if (rise < -_TREND).all() else 0

    def _values(self, node: Node) -> Array:
        return self._run(lowered(node))

    def _sizes(self, node: Node) -> Array:
        """Compute the logs of the absolute values."""
        return self._run(magnitude(node))

    def _run(self, node: Node) -> Array:
        return np.broadcast_to(Tape(node)(self._inputs)[0], self._inputs[TIME].shape)


def _root(node: Node) -> Node:
    return exp(log(node) / 2)


def _sine_of_difference(sign: int, x: Node, limit: Node, excess: Node) -> Node:
    crossed = x * _root(limit * limit * sign + 1) + limit * _root(x * x * sign + 1)
    return excess * (x + limit) / crossed


# f(x) − f(limit) is f of these, for a positive x and limit.
_DIFFERENCES: dict[object, Callable[[Node, Node, Node], Node]] = {
    np.arctan: lambda x, limit, excess: excess / (x * limit + 1),
    np.arcsin: partial(_sine_of_difference, -1),
    np.arcsinh: partial(_sine_of_difference, 1),
}


def over_one_denominator(node: Node) -> Node:
    """Write 1 − a/(a + b) as b/(a + b), where the limits would cancel only in rounding."""
    node = rebuilt(node, over_one_denominator)
    if len(terms(node)) < 2:
        return node
    denominators = [
        base
        for term, _ in terms(node)
        for base, exponent in factors(term)[1]
        if exponent == -1 and base.op == "sum" and base.has_time
    ]
    if not denominators:
        return node
    denominator = denominators[0]
    return add((term * denominator, weight) for term, weight in terms(node)) / denominator


def _is_bounded(power: tuple[Node, Fraction]) -> bool:
    base, _ = power
    return base.has_time and math.isfinite(sum(multiply([power]).bounds))


def _distributed(node: Node) -> Node:
    """Write a·(log x + log y) as a·log x + a·log y, whose terms can then cancel with others."""
    of_time = [(base, exponent) for base, exponent in node.args if base.has_time]
    if len(of_time) != 1:
        return node
    base, exponent = of_time[0]
    is_sum = exponent == 1 and base.op == "sum"
    if not is_sum or not any(term.op == "log" for term, _ in terms(base)):
        return node
    return add((term * (node / base), weight) for term, weight in terms(base))
