"""Evaluates an expression with as many digits as it turns out to need."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from lifetest.core.formulas.symbolic.algebra import Node
from lifetest.core.formulas.symbolic.lowering import lowered
from lifetest.core.formulas.symbolic.tape import Tape

if TYPE_CHECKING:
    from mpmath import MPContext, mpf

_DIGITS = (40, 160, 640)  # tried in turn, until two agree
_HUGE = 1e15  # past this an exponent cannot matter, and its exponential would fill the memory
_THREAD = threading.local()


def precisely(node: Node, inputs: Mapping[str, float]) -> float:
    """Compute the value to the last digit of a float, or NaN if it does not settle on one."""
    context = _context()
    previous = None
    for digits in _DIGITS:
        context.dps = digits
        try:
            value = _evaluator(context, inputs)(node)
        except (ArithmeticError, ValueError, TypeError, context.NoConvergence):
            continue
        if not isinstance(value, context.mpf):
            continue  # it is complex
        if previous is not None and value and abs(value - previous) <= 1e-15 * abs(value):
            return float(value)
        previous = value
    return math.nan


def _context() -> MPContext:
    """This thread's own context of mpmath, so that setting its precision disturbs no one."""
    import mpmath  # slow to import, and seldom needed

    # It is kept, because making one takes longer than most evaluations do.
    if not hasattr(_THREAD, "context"):
        _THREAD.context = mpmath.mp.clone()
    return _THREAD.context


def _evaluator(mp: MPContext, inputs: Mapping[str, float]) -> Callable[[Node], mpf]:
    """Make a function that evaluates expressions at one point, to the precision of `mp`."""
    functions = _functions(mp)

    def number(fraction: Fraction) -> mpf:
        return mp.mpf(fraction.numerator) / fraction.denominator

    @cache  # an expression shares its parts, and walking it as a tree would repeat them
    def value(node: Node) -> mpf:
        match node.op:
            case "input":
                return mp.mpf(float(inputs[node.args[0]]))
            case "sum":
                return mp.fsum(value(term) * number(weight) for term, weight in node.args)
            case "product":
                return mp.fprod(value(base) ** number(exponent) for base, exponent in node.args)
            case "call" if node.args[0].__name__ in functions:
                function, *args = node.args
                return functions[function.__name__](*map(value, args))
            case "call":  # mpmath lacks it, so a float must do
                return mp.mpf(float(Tape(lowered(node))(inputs)[0]))
        return functions[node.op](value(node.args[0]))

    return value


def _functions(mp: MPContext) -> dict[str, Callable[..., mpf]]:
    """Return mpmath's version of each function that an expression may hold, by its name there."""

    def exp(x: mpf) -> mpf:
        return mp.exp(max(min(x, _HUGE), -_HUGE))

    def log_share(share: mpf, rest: Callable[[], mpf]) -> mpf:
        """Take the log of a probability, from its complement if that is the smaller."""
        return mp.log(share) if share < 0.5 else mp.log1p(-rest())

    def below(a: mpf, log_x: mpf) -> mpf:
        return mp.gammainc(a, 0, exp(log_x), regularized=True)

    def above(a: mpf, log_x: mpf) -> mpf:
        return mp.gammainc(a, exp(log_x), regularized=True)

    def beta(a: mpf, b: mpf, log_x: mpf) -> mpf:
        return mp.betainc(a, b, 0, exp(log_x), regularized=True)

    return {
        "exp": exp,
        "expm1": lambda x: mp.expm1(x) if abs(x) < 1 else exp(x) - 1,
        "log": mp.log,
        "log1p": mp.log1p,
        "sin": mp.sin,
        "cos": mp.cos,
        "tan": mp.tan,
        "erf": mp.erf,
        "gamma": mp.gamma,
        "arcsin": mp.asin,
        "arctan": mp.atan,
        "arcsinh": mp.asinh,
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
