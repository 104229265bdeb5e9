"""Rewrites an expression for accuracy near one end of the support.

There, most parts of a formula tend to a limit, and the formula's value is what is left when the
limits cancel. So each part is split into its limit and its excess over that, by rules such as
exp(c + d) = exp(c) + exp(c)·expm1(d), and limits that cancel are dropped before any arithmetic.
The rules are identities, so the result holds everywhere; only its accuracy is local.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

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
    rebuilt,
    terms,
)
from lifetest.core.formulas.symbolic.functions import apply, arccot, expm1, known
from lifetest.core.formulas.symbolic.lowering import lowered, magnitude
from lifetest.core.formulas.symbolic.tape import Inputs, Tape
from lifetest.numerics.arrays import Array

_TREND = 0.05  # the change in log size, on nearing the end, of a part that has no finite limit


class Split(NamedTuple):
    """value = limit + excess. The limit is 0 for a part that vanishes, and None if it has none."""

    value: Node
    limit: Node | None
    excess: Node


class End:
    """`inputs` has several members in rows, at a time near the end and one nearer, in columns.

    `place` is the end itself, where that is finite.
    """

    def __init__(self, inputs: Inputs, place: Node | None) -> None:
        self._inputs, self._place = inputs, place
        self._splits: dict[Node, Split] = {}

    def rewritten(self, node: Node) -> Node:
        return self._split(node).value

    def factored(self, node: Node) -> Node:
        """With the leading term taken out of each growing sum, so that x/(1 + x) has a limit."""
        node = rebuilt(node, self.factored)
        if node.op == "product":
            return _distributed(node)
        if len(terms(node)) > 1 and node.moves:
            sizes = [np.median(self._sizes(term)[:, 1]) for term, _ in node.args]
            leader = node.args[int(np.argmax(sizes))][0]
            if leader.sign and leader.op not in ("log", "call") and self._trend(leader) > 0:
                return leader * add((term / leader, k) for term, k in node.args)
        return node

    def _split(self, node: Node) -> Split:
        if node not in self._splits:
            value = rebuilt(node, self.rewritten)
            limit, excess = self._limit_and_excess(node, value) if node.moves else (value, ZERO)
            if limit is None and self._trend(value) < 0:
                limit, excess = ZERO, value
            vanishes = limit == ZERO and node.moves
            self._splits[node] = Split(excess if vanishes else value, limit, excess)
        return self._splits[node]

    def _limit_and_excess(self, node: Node, value: Node) -> tuple[Node | None, Node]:
        if node.op == "input":
            return self._place, node - (self._place or ZERO)
        if node.op == "sum":
            return self._of_sum(node, value)
        if node.op == "product":
            return self._of_product(node, value)
        function = known(node)
        if node.op == "call" and (function is None or function.variable):
            return None, value
        inner = self._split(node.args[-1])
        if node.op == "exp" and inner.limit is not None:
            return exp(inner.limit), exp(inner.limit) * expm1(inner.excess)
        if node.op == "log" and inner.limit not in (None, ZERO):
            assert inner.limit is not None
            is_time = inner.value.op == "input"
            ratio = value - log(inner.limit) if is_time else log1p(inner.excess / inner.limit)
            return self._snapped([(log(inner.limit), 1)]), ratio
        return self._of_call(node, inner, value) if function else (None, value)

    def _of_sum(self, node: Node, value: Node) -> tuple[Node | None, Node]:
        parts = [(self._split(term), k) for term, k in node.args]
        limits = [(part.limit, k) for part, k in parts if part.limit is not None]
        if len(limits) < len(parts):
            return None, value
        return self._snapped(limits), add((part.excess, k) for part, k in parts)

    def _of_product(self, node: Node, value: Node) -> tuple[Node | None, Node]:
        limit, excess = ONE, ZERO
        # Each factor multiplies the excess of those before it, so the bounded ones come last.
        for base, exponent in sorted(node.args, key=_is_bounded):
            part = self._split(base)
            if part.limit is None or (part.limit == ZERO and base.moves):
                return None, value
            raised, its_limit = (multiply([(n, exponent)]) for n in (part.value, part.limit))
            if exponent in (1, -1) or not base.moves:
                its_excess = part.excess if exponent == 1 else -part.excess * raised * its_limit
            elif exponent == 2:
                its_excess = part.excess * (part.value + part.limit)
            elif base.sign:
                ratio = self._split(log(base * base.sign)).excess
                its_excess = its_limit * expm1(ratio * as_node(exponent))
            else:
                its_excess = raised - its_limit
            limit, excess = limit * its_limit, excess * raised + limit * its_excess
        return self._snapped([(limit, 1)]), excess

    def _of_call(self, node: Node, inner: Split, value: Node) -> tuple[Node | None, Node]:
        function, (x, limit, excess) = node.args[0], inner
        if limit is None:
            way = int(np.sign(np.median(self._values(x)[:, 1]))) if self._trend(x) > 0 else 0
            if way and function is np.arctan:
                return as_node(way * math.pi / 2), apply(arccot, x * way) * -way
            if way and function is special.erf:
                return as_node(way), exp(apply(special.log_ndtr, x * (-way * 2**0.5))) * (-2 * way)
            return None, value
        if function in (np.sin, np.cos):
            sine, cosine = (self._snapped([(apply(f, limit), 1)]) for f in (np.sin, np.cos))
            level, slope = (sine, cosine) if function is np.sin else (cosine, -sine)
            dip = multiply([(apply(np.sin, excess / 2), 2)]) * -2
            return level, level * dip + slope * apply(np.sin, excess)
        if function is special.log_ndtr and limit == ZERO:
            return -log(as_node(2)), log1p(apply(special.erf, x / 2**0.5))
        level = self._snapped([(apply(function, limit), 1)])
        if limit != ZERO and (self._values(limit) > 0).all() and function in _DIFFERENCES:
            is_top = function is np.arcsin and limit == ONE
            if is_top:
                return as_node(math.pi / 2), apply(np.arcsin, _root(excess / -2)) * -2
            return level, apply(function, _DIFFERENCES[function](x, limit, excess))
        return level, value - level

    def _snapped(self, parts: Sequence[tuple[Node, Any]]) -> Node:
        """A sum of limits, as exactly 0 or 1 if it is that for every member."""
        total = add(parts)
        found = self._values(total)
        scale = 1 + sum(np.abs(self._values(part) * float(k)) for part, k in parts)
        exact = (n for n in (0, 1) if (np.abs(found - n) < 1e-13 * scale).all())
        is_number = len(parts) == 1 and not factors(total)[1]
        return total if is_number else next(map(as_node, exact), total)

    def _trend(self, node: Node) -> int:
        """1 if it grows towards the end for every member, −1 if it vanishes, and otherwise 0."""
        near, nearer = self._sizes(node).T
        rise = np.where(np.isinf(nearer), nearer, nearer - near)
        rise = rise[~np.isnan(rise)]
        return int(rise.size and int((rise > _TREND).all()) - int((rise < -_TREND).all()))

    def _values(self, node: Node) -> Array:
        return self._run(lowered(node))

    def _sizes(self, node: Node) -> Array:
        return self._run(magnitude(node))

    def _run(self, node: Node) -> Array:
        return np.broadcast_to(Tape(node)(self._inputs)[0], self._inputs[TIME].shape)


def _root(node: Node) -> Node:
    return exp(log(node) / 2)


def _sine_of_difference(sign: int, x: Node, limit: Node, excess: Node) -> Node:
    crossed = x * _root(limit * limit * sign + 1) + limit * _root(x * x * sign + 1)
    return excess * (x + limit) / crossed


# f(x) − f(limit) is f of these, for a positive x and limit.
_DIFFERENCES: dict[Any, Callable[[Node, Node, Node], Node]] = {
    np.arctan: lambda x, limit, excess: excess / (x * limit + 1),
    np.arcsin: partial(_sine_of_difference, -1),
    np.arcsinh: partial(_sine_of_difference, 1),
}


def over_one_denominator(node: Node) -> Node:
    """1 − a/(a + b) as b/(a + b), where the limits of a and b would cancel only in rounding."""
    node = rebuilt(node, over_one_denominator)
    if len(terms(node)) < 2:
        return node
    below = [
        base
        for term, _ in terms(node)
        for base, exponent in factors(term)[1]
        if exponent == -1 and base.op == "sum" and base.moves
    ]
    return add((term * below[0], k) for term, k in terms(node)) / below[0] if below else node


def _is_bounded(power: tuple[Node, Any]) -> bool:
    return power[0].moves and math.isfinite(sum(multiply([power]).bounds))


def _distributed(node: Node) -> Node:
    """a·(log x + log y) as a·log x + a·log y, whose terms can then cancel with others."""
    moving = [(base, k) for base, k in node.args if base.moves]
    if len(moving) != 1 or moving[0][1] != 1 or moving[0][0].op != "sum":
        return node
    if not any(term.op == "log" for term, _ in terms(moving[0][0])):
        return node
    return add((term * (node / moving[0][0]), k) for term, k in terms(moving[0][0]))
