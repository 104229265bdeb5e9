"""Copies of an author's functions in which `math`, `np.asarray` and the like take stand-ins.

Only the copies see the substitutes. No module is ever patched.
"""

import builtins
import inspect
import math
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from scipy import special

from lifetest.core.formulas.symbolic.borrowed import ScipyStandIn
from lifetest.core.formulas.symbolic.recording import OWN_CODE, filled_with, has_stand_in
from lifetest.core.specs.component import per_class

_FORMULAS = {"hazards", "cumulative_hazard", "logsf", "sf", "cdf"}
_FORMULAS |= {"log_hazard", "hazard", "logpdf", "pdf"}  # each disguises itself when it is called
_LIBRARIES = {"numpy", "scipy", "attr", "attrs", "lifetest", *sys.stdlib_module_names}


def disguised(value: Any) -> Any:
    if id(value) in _SUBSTITUTES:
        return _SUBSTITUTES[id(value)]
    if isinstance(value, ModuleType):
        return _Module(value)
    if isinstance(value, np.vectorize):
        return _either(value, disguised(value.pyfunc))
    if isinstance(value, FunctionType) and _is_authors(value):
        # It is copied when it is called, so that it sees today's constants and may call itself.
        return lambda *args, **options: _copy(value)(*args, **options)
    return ScipyStandIn.of(value) or value


def _is_authors(function: FunctionType) -> bool:
    home = function.__globals__
    return OWN_CODE not in home and home.get("__name__", "").partition(".")[0] not in _LIBRARIES


def _copy(function: FunctionType) -> FunctionType:
    home = function.__globals__
    seen = {name: disguised(home[name]) for name in _names(function.__code__) if name in home}
    copy = FunctionType(
        function.__code__,
        home | seen | {"__builtins__": _BUILTINS, OWN_CODE: True},
        function.__name__,
        tuple(map(disguised, function.__defaults__ or ())),
        tuple(CellType(disguised(cell.cell_contents)) for cell in function.__closure__ or ()),
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


@cache
def _names(code: CodeType) -> set[str]:
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return disguised(getattr(self._module, name))


class _AnyFloat(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float)


class _Float(metaclass=_AnyFloat):
    dtype = np.dtype(float)

    def __new__(cls, value: Any = 0.0) -> Any:
        return filled_with(value) if has_stand_in(value) else float(value)


def _either(real: Callable[..., Any], substitute: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **more: (substitute if has_stand_in(*args) else real)(*args, **more)


def _as_array(value: Any, *_: Any, **__: Any) -> Any:
    return value if isinstance(value, list | tuple) and len(value) > 1 else filled_with(value)


def _blank(real: Callable[..., Any], shape: Any, *args: Any, **options: Any) -> Any:
    made = real(shape, *args, **options)
    return filled_with(made) if made.shape == (1,) else made


def _vectorize(pyfunc: Any = None, *args: Any, **options: Any) -> Any:
    if pyfunc is None:
        return partial(_vectorize, **options)
    return _either(np.vectorize(pyfunc, *args, **options), pyfunc)


def _substitutes() -> Iterator[tuple[Any, Any]]:
    alike = "exp expm1 log1p log2 log10 sqrt cbrt hypot sin cos tan sinh cosh tanh"
    ufuncs = {name: getattr(np, name) for name in alike.split()}
    ufuncs |= {f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")}
    ufuncs |= {"asinh": np.arcsinh, "atanh": np.arctanh, "pow": np.power, "fabs": np.absolute}
    ufuncs |= {"erf": special.erf, "erfc": special.erfc, "gamma": special.gamma}
    ufuncs |= {"lgamma": special.gammaln, "isnan": np.isnan, "isinf": np.isinf}
    ufuncs["log"] = lambda x, base=None: np.log(x) / (1 if base is None else np.log(base))
    for name, ufunc in ufuncs.items():
        yield getattr(math, name), _either(getattr(math, name), ufunc)
    yield math.fsum, sum
    for real in (np.asarray, np.array, np.asanyarray, np.ascontiguousarray):
        yield real, _either(real, _as_array)
    for blank in (np.zeros, np.ones, np.full):
        yield blank, partial(_blank, blank)
    yield np.empty, partial(_blank, np.zeros)
    yield np.sum, _either(np.sum, lambda terms, axis=None: sum(terms))
    yield np.prod, _either(np.prod, lambda terms, axis=None: math.prod(terms))
    yield np.vectorize, _vectorize
    yield np.float64, _Float


_SUBSTITUTES = {id(real): substitute for real, substitute in _substitutes()}
_BUILTINS = vars(builtins) | {
    "float": _Float,
    "__import__": lambda *args, **options: _Module(__import__(*args, **options)),
}


@per_class
def in_disguise(family: type) -> type:
    """A subclass whose helper methods take stand-ins, for reading the family's formulas."""
    body: dict[str, Any] = {"__slots__": (), "__module__": __name__, "is_in_disguise": True}
    for name in {name for base in family.__mro__ for name in vars(base)} - _FORMULAS:
        own = inspect.getattr_static(family, name)
        if isinstance(own, property) and own.fget:
            body[name] = property(disguised(own.fget))
        elif isinstance(own, staticmethod | classmethod) and not name.startswith("__"):
            body[name] = type(own)(disguised(own.__func__))
        elif inspect.isfunction(own) and not name.startswith("__"):
            body[name] = disguised(own)
    return type(family)(family.__name__, (family,), body)
