"""Expressions in a normal form: like terms are collected, and logs of products are sums.

Each expression carries bounds by interval arithmetic (Moore, 1966), which tell where a rule that
needs a sign, such as log(a·b) = log a + log b, is safe.
"""

import hashlib
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

TIME = "<time>"  # no parameter can have this name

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

    `bounds` encloses every value that it can take, and `inputs` names all that it depends on.

    Terms are ordered by their keys, and a function enters a key by its name. So to rename a
    function that appears in a call may change the last digits of results.
    """

    __slots__ = ("args", "bounds", "inputs", "key", "op")

    def __init__(self, op: str, *args: Any, bounds: Interval = _ANYTHING) -> None:
        self.op = op
        self.args = args
        self.bounds = bounds
        parts = [part for arg in args for part in (arg if isinstance(arg, tuple) else [arg])]
        labels = [_label(part) for part in parts]
        inputs: set[str] = set()
        if op == "input":
            labels += bounds
            inputs.update(args)
        for part in parts:
            if isinstance(part, Node):
                inputs |= part.inputs
        self.key: bytes = hashlib.blake2b(repr((op, labels)).encode(), digest_size=12).digest()
        self.inputs: frozenset[str] = frozenset(inputs)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    @property
    def has_time(self) -> bool:
        """Whether it depends on time."""
        return TIME in self.inputs

    @property
    def sign(self) -> int:
        """1 or −1 where the bounds prove it, and otherwise 0."""
        low, high = self.bounds
        if low >= 0:
            return 1
        return -1 if high <= 0 else 0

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


def _label(part: object) -> object:
    """Return what stands for a part in a key: a node's own key, a function's name, or a number."""
    return part.key if isinstance(part, Node) else getattr(part, "__name__", part)


ONE = Node("product", bounds=(1.0, 1.0))
ZERO = Node("sum", bounds=(0.0, 0.0))


def variable(name: str, bounds: Interval) -> Node:
    return Node("input", name, bounds=bounds)


def as_node(value: Node | float | Fraction) -> Node:
    """Make a constant. One that is within rounding of a number such as 1/3 or 2/√π becomes that."""
    if isinstance(value, Node):
        return value
    if not math.isfinite(value):
        return Node("call", float, str(value))
    simple = Fraction(value).limit_denominator(1000)
    if float(simple) == value:
        return add([(ONE, simple)])
    return _as_surd(value) or add([(ONE, Fraction(value))])


def _as_surd(value: float | Fraction) -> Node | None:
    """Recognise the square root of a simple fraction times a power of π, with either sign."""
    magnitude = math.fabs(value)
    if not 1e-3 < magnitude < 1e3:
        return None
    for power_of_pi in (0, 1, -1, 2, -2):
        square = Fraction(value**2 / math.pi**power_of_pi).limit_denominator(100)
        root = surd(float(square), power_of_pi)
        if math.isclose(root, magnitude, rel_tol=1e-15):
            exact = call(surd, add([(ONE, square)]), as_node(power_of_pi), bounds=(root, root))
            return exact if value > 0 else -exact
    return None


def surd(square: float, power_of_pi: float) -> float:
    return np.sqrt(square * np.pi**power_of_pi)


def terms(node: Node) -> tuple[tuple[Node, Fraction], ...]:
    """Split any expression into (term, coefficient) pairs."""
    return node.args if node.op == "sum" else ((node, Fraction(1)),)


def factors(node: Node) -> tuple[Fraction, tuple[tuple[Node, Fraction], ...]]:
    """Split any expression into a number and the (base, exponent) pairs that it multiplies."""
    if node == ZERO:
        return Fraction(0), ()
    term, coefficient = terms(node)[0] if len(terms(node)) == 1 else (node, Fraction(1))
    powers = term.args if term.op == "product" else ((term, Fraction(1)),)
    return coefficient, powers


def number_in(node: Node) -> Fraction | None:
    """Return the value of a rational constant, and None for any other expression."""
    coefficient, powers = factors(node)
    return None if powers else coefficient


def add(pairs: Pairs) -> Node:
    """Sum some (expression, weight) pairs."""
    collected: dict[Node, Fraction] = {}
    for node, weight in pairs:
        for term, coefficient in terms(node):
            collected[term] = collected.get(term, Fraction(0)) + weight * coefficient
    kept = _in_order(collected)
    if len(kept) == 1 and kept[0][1] == 1:
        return kept[0][0]
    scaled = [_times(term.bounds, (float(weight), float(weight))) for term, weight in kept]
    low = sum(bounds[0] for bounds in scaled)
    high = sum(bounds[1] for bounds in scaled)
    return Node("sum", *kept, bounds=_ANYTHING if math.isnan(low - high) else (low, high))


def multiply(pairs: Pairs) -> Node:
    """Multiply some (expression, exponent) pairs.

    In the result, exponents are whole numbers or else their bases are known to be positive. All
    the exponentials are merged into one.
    """
    collected: dict[Node, Fraction] = {}
    number = Fraction(1)
    in_exponential = []
    for node, exponent in pairs:
        coefficient, powers = factors(node)
        if coefficient == 0:
            return ZERO if exponent > 0 else as_node(math.inf)
        if exponent % 1 == 0:
            number *= coefficient ** int(exponent)
        elif coefficient < 0 or any(base.sign <= 0 for base, _ in powers):
            # A fractional power does not distribute over factors that may be negative.
            in_exponential.append((log(node), exponent))
            continue
        elif coefficient != 1:
            in_exponential.append((log(as_node(coefficient)), exponent))
        for base, power in powers:
            if base.op == "exp":
                in_exponential.append((base.args[0], power * exponent))
            else:
                collected[base] = collected.get(base, Fraction(0)) + power * exponent
    exponential = exp(add(in_exponential))
    if exponential != ONE:
        collected[exponential] = Fraction(1)
    kept = _in_order(collected)
    if len(kept) == 1 and kept[0][1] == 1:
        return add([(kept[0][0], number)])
    bounds = reduce(_times, (_raised(base.bounds, power) for base, power in kept), ONE.bounds)
    return add([(Node("product", *kept, bounds=bounds), number)])


def power(base: Node, exponent: Node) -> Node:
    number = number_in(exponent)
    return exp(exponent * log(base)) if number is None else multiply([(base, number)])


def exp(node: Node) -> Node:
    return ONE if node == ZERO else _increasing("exp", np.exp, node)


def expm1(node: Node) -> Node:
    if node.op == "log1p":
        return node.args[0]
    return ZERO if node == ZERO else _increasing("expm1", np.expm1, node)


def log1p(node: Node) -> Node:
    if node.op == "expm1":
        return node.args[0]
    return ZERO if node == ZERO else _increasing("log1p", np.log1p, node)


def log(node: Node) -> Node:
    """Take a log, as a sum over the factors.

    Factors of unknown sign stay together, so that a negative product still has no log.
    """
    coefficient, powers = factors(node)
    if coefficient == 0:
        return as_node(-math.inf)
    sign = 1 if coefficient > 0 else -1
    unknown = []
    parts = []
    if abs(coefficient) != 1:
        parts.append((_increasing("log", np.log, as_node(abs(coefficient))), Fraction(1)))
    for base, exponent in powers:
        if base.op == "exp":
            parts.append((base.args[0], exponent))
        elif base.sign:
            parts.append((_increasing("log", np.log, base * base.sign), exponent))
            if exponent % 2:
                sign *= base.sign
        else:
            unknown.append((base, exponent))
    if unknown or sign < 0:
        parts.append((_increasing("log", np.log, multiply(unknown) * sign), Fraction(1)))
    return add(parts)


def call(function: Callable[..., object], *args: Node, bounds: Interval = _ANYTHING) -> Node:
    return Node("call", function, *args, bounds=bounds)


def rebuilt(node: Node, change: Callable[[Node], Node]) -> Node:
    """Apply the same operation to changed operands."""
    match node.op:
        case "input":
            return node
        case "sum":
            return add((change(term), weight) for term, weight in node.args)
        case "product":
            return multiply((change(base), exponent) for base, exponent in node.args)
        case "call":
            args = (change(arg) if isinstance(arg, Node) else arg for arg in node.args)
            return Node("call", *args, bounds=node.bounds)
    operation = {"exp": exp, "expm1": expm1, "log": log, "log1p": log1p}[node.op]
    return operation(change(node.args[0]))


def _in_order(collected: dict[Node, Fraction]) -> list[tuple[Node, Fraction]]:
    """Sort as constants, parameters, time, and then both, so that small arrays combine first."""

    def rank(node: Node) -> tuple[bool, bool, bytes]:
        return node.has_time, bool(node.inputs - {TIME}), node.key

    return [(node, collected[node]) for node in sorted(collected, key=rank) if collected[node]]


def _increasing(op: str, function: np.ufunc, node: Node) -> Node:
    """Apply an increasing function, whose bounds are therefore those of its argument, mapped."""
    with np.errstate(all="ignore"):
        mapped = function(node.bounds)
        low, high = np.nan_to_num(mapped, nan=-np.inf, posinf=np.inf, neginf=-np.inf).tolist()
    return Node(op, node, bounds=(low, high) if high > -math.inf else _ANYTHING)


def _times(first: Interval, second: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in first for b in second]  # 0 · ∞ is 0 here
    return min(corners), max(corners)


def _raised(bounds: Interval, exponent: Fraction) -> Interval:
    if bounds[0] < 0 < bounds[1]:
        return (0.0, math.inf) if exponent % 2 == 0 else _ANYTHING
    sign = -1 if bounds[0] < 0 and exponent % 2 else 1
    with np.errstate(all="ignore"):
        low, high = sorted((sign * np.abs(bounds) ** float(exponent)).tolist())
    return low, high
