"""Copies of an author's functions in which `math`, `np.asarray` and the like take tracers.

Operator overloading cannot follow `math.exp(t)` or `float(t)`, which insist on real numbers. So
the function is copied, with substitutes for those among its globals. No module is ever patched.
"""

import builtins
import inspect
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np
from scipy import special

from lifetest.core.formulas.symbolic.recording import AUTHORS_CODE, Traced, as_tracer, has_tracer
from lifetest.core.formulas.symbolic.scipy_stats import TraceableScipy
from lifetest.core.specs.component import per_class

T = TypeVar("T")

# A traceable subclass leaves these alone. A function of time makes its own copy when it is called.
_FORMULAS = {
    "hazards",
    "cumulative_hazard",
    "logsf",
    "sf",
    "cdf",
    "log_hazard",
    "hazard",
    "logpdf",
    "pdf",
}
_LIBRARIES = {"numpy", "scipy", "attr", "attrs", "lifetest", *sys.stdlib_module_names}
_TRACEABLE = "__lifetest_traceable__"  # marks a traceable subclass


def traceable(value: Any) -> Any:
    """Return what a traced formula should see in place of any value that it refers to."""
    if id(value) in _SUBSTITUTES:
        return _SUBSTITUTES[id(value)]
    if isinstance(value, ModuleType):
        return _Module(value)
    if isinstance(value, np.vectorize):
        return _either(value, traceable(value.pyfunc))
    if isinstance(value, FunctionType) and _needs_copying(value):
        # It is copied when it is called, so that it sees today's constants and may call itself.
        return lambda *args, **options: _copy(value)(*args, **options)
    return TraceableScipy.of(value) or value


@per_class  # it takes 0.35 ms, and a user's formula is traced again at each use
def traceable_subclass(family: type[T]) -> type[T]:
    """Make a subclass of a family whose helper methods and properties take tracers."""
    body: dict[str, object] = {"__slots__": (), "__module__": __name__, _TRACEABLE: True}
    names = {name for base in family.__mro__ for name in vars(base)}
    for name in names - _FORMULAS:
        attribute = inspect.getattr_static(family, name)
        if isinstance(attribute, property) and attribute.fget:
            body[name] = property(traceable(attribute.fget))
        elif name.startswith("__"):
            continue
        elif isinstance(attribute, staticmethod | classmethod):
            body[name] = type(attribute)(traceable(attribute.__func__))
        elif inspect.isfunction(attribute):
            body[name] = traceable(attribute)
    metaclass: Callable[..., type[T]] = type(family)
    return metaclass(family.__name__, (family,), body)


def is_traceable_member(member: object) -> bool:
    """Return whether it is the `self` of a formula that is being traced."""
    return hasattr(member, _TRACEABLE)


def _needs_copying(function: FunctionType) -> bool:
    """Return whether it is the author's own, and not yet a copy."""
    package = function.__globals__.get("__name__", "").partition(".")[0]
    return AUTHORS_CODE not in function.__globals__ and package not in _LIBRARIES


def _copy(function: FunctionType) -> FunctionType:
    """Copy a function, with traceable globals, defaults and closure."""
    namespace = function.__globals__
    used = _names_in(function.__code__) & namespace.keys()
    substitutes = {name: traceable(namespace[name]) for name in used}
    copy = FunctionType(
        function.__code__,
        namespace | substitutes | {"__builtins__": _BUILTINS, AUTHORS_CODE: True},
        function.__name__,
        tuple(map(traceable, function.__defaults__ or ())),
        tuple(CellType(traceable(cell.cell_contents)) for cell in function.__closure__ or ()),
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _names_in(code: CodeType) -> set[str]:
    """Collect the names that some code uses, and that functions nested in it use."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_in(constant)
    return names


class _Module:
    """A view of a module, whose attributes are traceable."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        return traceable(getattr(self._module, name))


class _AnyFloat(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, float)


class _Float(metaclass=_AnyFloat):
    """A substitute for `float`: as a conversion, as a dtype and in `isinstance`."""

    dtype = np.dtype(float)

    def __new__(cls, value: Traced = 0.0) -> Traced:
        return as_tracer(value) if has_tracer(value) else float(value)


def _either(
    original: Callable[..., Traced], for_tracers: Callable[..., Traced]
) -> Callable[..., Traced]:
    """Make a function that calls the original unless it is given a tracer."""

    def substitute(*args: Traced, **options: Traced) -> Traced:
        function = for_tracers if has_tracer(*args) else original
        return function(*args, **options)

    return substitute


def _as_array(value: Traced, *_: object, **__: object) -> Traced:
    """A list of several terms stays a list, for `np.sum` or `np.prod` to take."""
    if isinstance(value, list | tuple) and len(value) > 1:
        return value
    return as_tracer(value)


def _new_array(
    original: Callable[..., Traced], shape: object, *args: object, **options: object
) -> Traced:
    """An array with the shape of a tracer is about to be filled with results, so it becomes one."""
    array = original(shape, *args, **options)
    return as_tracer(array) if array.shape == (1,) else array


def _vectorize(
    pyfunc: Callable[..., Traced] | None = None, *args: Any, **options: Any
) -> Callable[..., Traced]:
    if pyfunc is None:  # as a decorator with options
        return partial(_vectorize, **options)
    return _either(np.vectorize(pyfunc, *args, **options), pyfunc)


def _log(x: Traced, base: Traced = None) -> Traced:
    return np.log(x) / (1 if base is None else np.log(base))


_FOR_MATH: dict[Callable[..., object], Callable[..., Traced]] = {
    math.exp: np.exp,
    math.expm1: np.expm1,
    math.log: _log,
    math.log1p: np.log1p,
    math.log2: np.log2,
    math.log10: np.log10,
    math.pow: np.power,
    math.sqrt: np.sqrt,
    math.cbrt: np.cbrt,
    math.hypot: np.hypot,
    math.fabs: np.absolute,
    math.sin: np.sin,
    math.cos: np.cos,
    math.tan: np.tan,
    math.asin: np.arcsin,
    math.acos: np.arccos,
    math.atan: np.arctan,
    math.sinh: np.sinh,
    math.cosh: np.cosh,
    math.tanh: np.tanh,
    math.asinh: np.arcsinh,
    math.atanh: np.arctanh,
    math.erf: special.erf,
    math.erfc: special.erfc,
    math.gamma: special.gamma,
    math.lgamma: special.gammaln,
    math.isnan: np.isnan,
    math.isinf: np.isinf,
}


def _substitutes() -> Iterator[tuple[object, object]]:
    """Yield each function that cannot take a tracer, with one that can."""
    for original, ufunc in _FOR_MATH.items():
        yield original, _either(original, ufunc)
    yield math.fsum, sum
    for converter in (np.asarray, np.array, np.asanyarray, np.ascontiguousarray):
        yield converter, _either(converter, _as_array)
    for maker in (np.zeros, np.ones, np.full):
        yield maker, partial(_new_array, maker)
    yield np.empty, partial(_new_array, np.zeros)  # its garbage would make each trace differ
    yield np.sum, _either(np.sum, lambda terms, axis=None: sum(terms))
    yield np.prod, _either(np.prod, lambda terms, axis=None: math.prod(terms))
    yield np.vectorize, _vectorize
    yield np.float64, _Float


# By identity, since the values that a formula refers to need not be hashable.
_SUBSTITUTES = {id(original): substitute for original, substitute in _substitutes()}
_BUILTINS = vars(builtins) | {
    "float": _Float,
    "__import__": lambda *args, **options: _Module(__import__(*args, **options)),
}
