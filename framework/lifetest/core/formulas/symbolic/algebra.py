"""Expressions in a normal form: like terms are collected, and logs of products are sums."""

import hashlib
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

TIME = "<time>"

Interval: TypeAlias = tuple[float, float]
Pairs: TypeAlias = Iterable[tuple["Node", Fraction | int]]

_ANYTHING = (-math.inf, math.inf)


class Node:
    """An expression. Equal ones have one `key`, which is the same in every process.

    | op                       | args                                   |
    |--------------------------|----------------------------------------|
    | input                    | its name                               |
    | sum                      | (term, coefficient) pairs              |
    | product                  | (base, exponent) pairs; none makes 1   |
    | exp, expm1, log, log1p   | the argument                           |
    | call                     | a function, then its arguments         |
    | patch                    | where to patch, the value, the patch   |

    `bounds` encloses every value that it can take.
    """

    __slots__ = ("args", "bounds", "inputs", "key", "op")

    def __init__(self, op: str, *args: Any, bounds: Interval = _ANYTHING) -> None:
        self.op, self.args, self.bounds = op, args, bounds
        parts = [part for arg in args for part in (arg if isinstance(arg, tuple) else [arg])]
        labels = [p.key if isinstance(p, Node) else getattr(p, "__name__", p) for p in parts]
        labels += bounds if op == "input" else ()
        self.key: bytes = hashlib.blake2b(repr((op, labels)).encode(), digest_size=12).digest()
        below = [part.inputs for part in parts if isinstance(part, Node)]
        self.inputs: frozenset[str] = frozenset(args if op == "input" else ()).union(*below)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    @property
    def moves(self) -> bool:
        """Whether it depends on time."""
        return TIME in self.inputs

    @property
    def sign(self) -> int:
        """1 or −1 where the bounds prove it, and otherwise 0."""
        return 1 if self.bounds[0] >= 0 else -1 if self.bounds[1] <= 0 else 0

    def __add__(self, other: "Node | float") -> "Node":
        return add([(self, 1), (as_node(other), 1)])

    def __sub__(self, other: "Node | float") -> "Node":
        return add([(self, 1), (as_node(other), -1)])

    def __neg__(self) -> "Node":
        return add([(self, -1)])

    def __mul__(self, other: "Node | float") -> "Node":
        return multiply([(self, 1), (as_node(other), 1)])

    def __truediv__(self, other: "Node | float") -> "Node":
        return multiply([(self, 1), (as_node(other), -1)])


ONE, ZERO = Node("product", bounds=(1.0, 1.0)), Node("sum", bounds=(0.0, 0.0))


def variable(name: str, bounds: Interval) -> Node:
    return Node("input", name, bounds=bounds)


def as_node(value: Node | float | Fraction) -> Node:
    """A number that is within rounding of one such as 1/3 or 2/√π becomes exactly that."""
    if isinstance(value, Node):
        return value
    if not math.isfinite(value):
        return Node("call", float, str(value))
    simple = Fraction(value).limit_denominator(1000)
    if float(simple) == value:
        return add([(ONE, simple)])
    magnitude = math.fabs(value)
    for pis in (0, 1, -1, 2, -2) if 1e-3 < magnitude < 1e3 else ():
        square = Fraction(value**2 / math.pi**pis).limit_denominator(100)
        if math.isclose(size := surd(float(square), pis), magnitude, rel_tol=1e-15):
            exact = call(surd, add([(ONE, square)]), as_node(pis), bounds=(size, size))
            return exact if value > 0 else -exact
    return add([(ONE, Fraction(value))])


def surd(square: float, pis: float) -> float:
    return np.sqrt(square * np.pi**pis)


def terms(node: Node) -> tuple[tuple[Node, Fraction], ...]:
    return node.args if node.op == "sum" else ((node, Fraction(1)),)


def factors(node: Node) -> tuple[Fraction, tuple[tuple[Node, Fraction], ...]]:
    """A number, and the powers that it multiplies."""
    if node == ZERO:
        return Fraction(0), ()
    term, coefficient = terms(node)[0] if len(terms(node)) == 1 else (node, Fraction(1))
    return coefficient, term.args if term.op == "product" else ((term, Fraction(1)),)


def number_in(node: Node) -> Fraction | None:
    coefficient, powers = factors(node)
    return None if powers else coefficient


def add(pairs: Pairs) -> Node:
    collected: dict[Node, Fraction] = {}
    for node, weight in pairs:
        for term, coefficient in terms(node):
            collected[term] = collected.get(term, Fraction(0)) + weight * coefficient
    kept = _in_order(collected)
    if len(kept) == 1 and kept[0][1] == 1:
        return kept[0][0]
    scaled = [_times(term.bounds, (float(k), float(k))) for term, k in kept]
    bounds = sum(low for low, _ in scaled), sum(high for _, high in scaled)
    return Node("sum", *kept, bounds=_ANYTHING if math.isnan(bounds[0] - bounds[1]) else bounds)


def multiply(pairs: Pairs) -> Node:
    """Exponents are whole numbers, or else their bases are known to be positive."""
    collected: dict[Node, Fraction] = {}
    number, in_exp = Fraction(1), []
    for node, exponent in pairs:
        coefficient, powers = factors(node)
        if coefficient == 0:
            return ZERO if exponent > 0 else as_node(math.inf)
        if exponent % 1 == 0:
            number *= coefficient ** int(exponent)
        elif coefficient < 0 or any(base.sign <= 0 for base, _ in powers):
            in_exp.append((log(node), exponent))
            continue
        elif coefficient != 1:
            in_exp.append((log(as_node(coefficient)), exponent))
        for base, power in powers:
            if base.op == "exp":
                in_exp.append((base.args[0], power * exponent))
            else:
                collected[base] = collected.get(base, Fraction(0)) + power * exponent
    if (merged := exp(add(in_exp))) != ONE:
        collected[merged] = Fraction(1)
    kept = _in_order(collected)
    if len(kept) == 1 and kept[0][1] == 1:
        return add([(kept[0][0], number)])
    bounds = reduce(_times, (_raised(base.bounds, power) for base, power in kept), ONE.bounds)
    return add([(Node("product", *kept, bounds=bounds), number)])


def power(base: Node, exponent: Node) -> Node:
    number = number_in(exponent)
    return exp(exponent * log(base)) if number is None else multiply([(base, number)])


def exp(node: Node) -> Node:
    return ONE if node == ZERO else _rising("exp", np.exp, node)


def expm1(node: Node) -> Node:
    if node.op == "log1p":
        return node.args[0]
    return ZERO if node == ZERO else _rising("expm1", np.expm1, node)


def log1p(node: Node) -> Node:
    if node.op == "expm1":
        return node.args[0]
    return ZERO if node == ZERO else _rising("log1p", np.log1p, node)


def log(node: Node) -> Node:
    """Factors of unknown sign stay together, so that a negative product still has no log."""
    coefficient, powers = factors(node)
    if coefficient == 0:
        return as_node(-math.inf)
    sign, unknown, parts = (1 if coefficient > 0 else -1), [], []
    if abs(coefficient) != 1:
        parts.append((_rising("log", np.log, as_node(abs(coefficient))), Fraction(1)))
    for base, exponent in powers:
        if base.op == "exp":
            parts.append((base.args[0], exponent))
        elif base.sign:
            parts.append((_rising("log", np.log, base * base.sign), exponent))
            sign *= base.sign if exponent % 2 else 1
        else:
            unknown.append((base, exponent))
    if unknown or sign < 0:
        parts.append((_rising("log", np.log, multiply(unknown) * sign), Fraction(1)))
    return add(parts)


def call(function: Callable[..., Any], *args: Node, bounds: Interval = _ANYTHING) -> Node:
    return Node("call", function, *args, bounds=bounds)


def rebuilt(node: Node, change: Callable[[Node], Node]) -> Node:
    """The same operation on changed operands."""
    match node.op:
        case "input":
            return node
        case "sum" | "product":
            return (add if node.op == "sum" else multiply)((change(n), k) for n, k in node.args)
        case "call":
            args = (change(arg) if isinstance(arg, Node) else arg for arg in node.args)
            return Node("call", *args, bounds=node.bounds)
    return {"exp": exp, "expm1": expm1, "log": log, "log1p": log1p}[node.op](change(node.args[0]))


def _in_order(collected: dict[Node, Fraction]) -> list[tuple[Node, Fraction]]:
    """Constants, then parameters, then time, then both: the small arrays combine first."""

    def place(node: Node) -> tuple[bool, bool, bytes]:
        return node.moves, bool(node.inputs - {TIME}), node.key

    return [(node, collected[node]) for node in sorted(collected, key=place) if collected[node]]


def _rising(op: str, function: Callable[[Any], Any], node: Node) -> Node:
    with np.errstate(all="ignore"):
        low, high = np.nan_to_num(function(node.bounds), False, -np.inf, np.inf, -np.inf).tolist()
    return Node(op, node, bounds=(low, high) if high > -math.inf else _ANYTHING)


def _times(first: Interval, second: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def _raised(bounds: Interval, exponent: Fraction) -> Interval:
    if bounds[0] < 0 < bounds[1]:
        return (0.0, math.inf) if exponent % 2 == 0 else _ANYTHING
    sign = -1 if bounds[0] < 0 and exponent % 2 else 1
    with np.errstate(all="ignore"):
        low, high = sorted((sign * np.abs(bounds) ** float(exponent)).tolist())
    return low, high
