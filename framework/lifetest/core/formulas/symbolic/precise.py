"""Evaluates an expression with as many digits as it turns out to need."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from lifetest.core.formulas.symbolic.algebra import Node
from lifetest.core.formulas.symbolic.lowering import lowered
from lifetest.core.formulas.symbolic.tape import Tape

_DIGITS = (40, 160, 640)
_HUGE = 1e15  # past this an exponent cannot matter, and its exponential would fill the memory


def precisely(node: Node, inputs: Mapping[str, float]) -> float:
    """The value to the last digit of a float, or NaN if it has none or it does not settle."""
    import mpmath

    before = None
    for digits in _DIGITS:
        context = mpmath.mp.clone()
        context.dps = digits
        try:
            value = _evaluator(context, inputs)(node)
        except (ArithmeticError, ValueError, TypeError, context.NoConvergence):
            continue
        if not isinstance(value, context.mpf):
            continue
        if before is not None and value and abs(value - before) <= 1e-15 * abs(value):
            return float(value)
        before = value
    return math.nan


def _evaluator(mp: Any, inputs: Mapping[str, float]) -> Callable[[Node], Any]:
    def number(fraction: Fraction) -> Any:
        return mp.mpf(fraction.numerator) / fraction.denominator

    def exp(x: Any) -> Any:
        return mp.exp(max(min(x, _HUGE), -_HUGE))

    def log_share(share: Any, rest: Callable[[], Any]) -> Any:
        return mp.log(share) if share < 0.5 else mp.log1p(-rest())

    def below(a: Any, log_x: Any) -> Any:
        return mp.gammainc(a, 0, exp(log_x), regularized=True)

    def above(a: Any, log_x: Any) -> Any:
        return mp.gammainc(a, exp(log_x), regularized=True)

    def beta(a: Any, b: Any, log_x: Any) -> Any:
        return mp.betainc(a, b, 0, exp(log_x), regularized=True)

    functions: dict[str, Callable[..., Any]] = {
        "exp": exp,
        "expm1": lambda x: mp.expm1(x) if abs(x) < 1 else exp(x) - 1,
        **{
            name: getattr(mp, name)
            for name in ("log", "log1p", "sin", "cos", "tan", "erf", "gamma")
        },
        **{f"arc{name}": getattr(mp, f"a{name}") for name in ("sin", "tan", "sinh")},
        "positive": lambda x: x,
        "surd": lambda square, pis: mp.sqrt(square * mp.pi**pis),
        "arccot": lambda x: mp.atan2(1, x),
        "log_ndtr": lambda z: log_share(mp.ncdf(z), lambda: mp.ncdf(-z)),
        "log_gamma_density": lambda a, log_x: a * log_x - exp(log_x) - mp.loggamma(a),
        "log_gamma_lower": lambda a, x: log_share(below(a, x), lambda: above(a, x)),
        "log_gamma_upper": lambda a, x: log_share(above(a, x), lambda: below(a, x)),
        "log_beta": lambda a, b: mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b),
        "log_beta_share": lambda a, b, x, y: log_share(beta(a, b, x), lambda: beta(b, a, y)),
    }

    @cache
    def value(node: Node) -> Any:
        match node.op:
            case "input":
                return mp.mpf(float(inputs[node.args[0]]))
            case "sum":
                return mp.fsum(value(term) * number(k) for term, k in node.args)
            case "product":
                return mp.fprod(value(base) ** number(k) for base, k in node.args)
            case "call" if node.args[0].__name__ not in functions:
                return mp.mpf(float(Tape(lowered(node))(inputs)[0]))
            case "call":
                return functions[node.args[0].__name__](*map(value, node.args[1:]))
        return functions[node.op](value(node.args[0]))

    return value
