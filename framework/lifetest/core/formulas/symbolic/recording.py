"""Calls a formula with stand-ins, and writes down what it does with them.

That is quick, and takes in every constant. So it also shows whether a formula has changed.
"""

import math
import numbers
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lifetest.core.formulas.symbolic.functions import UnreadableError

MAX_BRANCHES = 16
OWN_CODE = "__lifetest_own_code__"
"""Marks the globals of the author's own functions."""

Operand: TypeAlias = int | str
"""The place of an earlier step, or a number in hexadecimal."""


class Transcript(NamedTuple):
    """One way through a formula's `if` statements."""

    steps: tuple[tuple[Any, ...], ...]  # a function and its operands; None and a place for an input
    decisions: tuple[tuple[Operand, bool], ...]
    result: Operand


class _Recorder:
    """Takes `choices` at the first tests, and then always True."""

    def __init__(self, choices: list[bool]) -> None:
        self.choices = choices
        self.steps: dict[tuple[Any, ...], int] = {}
        self.decisions: dict[Operand, bool] = {}

    def step(self, *step: Any) -> "StandIn":
        return StandIn(self.steps.setdefault(step, len(self.steps)))

    def decide(self, test: Operand) -> bool:
        if (depth := len(self.decisions)) > MAX_BRANCHES:
            raise UnreadableError("it loops until a test on its arguments holds")
        return self.decisions.setdefault(test, depth >= len(self.choices) or self.choices[depth])


_RECORDER: ContextVar[_Recorder] = ContextVar("recorder")


def recorded(function: Any, *args: Any) -> "StandIn":
    return _RECORDER.get().step(function, *map(_operand, args))


def filled_with(value: Any) -> "StandIn":
    return StandIn(_operand(value))


def has_stand_in(*values: Any) -> bool:
    return any(
        isinstance(value, StandIn) or (isinstance(value, list | tuple) and has_stand_in(*value))
        for value in values
    )


class StandIn(NDArrayOperatorsMixin):
    """Takes the place of an array with one element, as a formula treats all elements alike."""

    is_stand_in = True
    shape, ndim, size, dtype = (1,), 1, 1, np.dtype(float)

    def __init__(self, operand: Operand) -> None:
        self.operand = operand

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if method != "__call__" or ufunc.nout != 1 or options.keys() - {"out", "dtype"}:
            raise UnreadableError(f"it calls {ufunc.__name__} in an unusual way")
        result = recorded(ufunc, *args)
        for out in options.get("out", ()):
            if isinstance(out, StandIn):
                out.operand = result.operand
        return result

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function not in _ARRAY_FUNCTIONS:
            raise UnreadableError(f"it calls np.{function.__name__}")
        return _ARRAY_FUNCTIONS[function](*args, **options)

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise UnreadableError("it hands its arguments to a function that is not a ufunc")

    def __bool__(self) -> bool:
        return _RECORDER.get().decide(self.operand)

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Self]:
        yield self.copy()

    def __getitem__(self, _: Any) -> Self:
        return self.copy()

    def __setitem__(self, where: Any, value: Any) -> None:
        chosen = recorded(np.where, where, value, self) if has_stand_in(where) else value
        self.operand = _operand(chosen)

    def copy(self, *_: Any, **__: Any) -> Self:
        return type(self)(self.operand)

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return _clip(self, min, max)

    astype = reshape = ravel = flatten = squeeze = item = any = all = copy


def _operand(value: Any) -> Operand:
    if isinstance(value, StandIn):
        return value.operand
    if isinstance(value, list) and len(value) == 1:
        return _operand(value[0])
    is_single = isinstance(value, np.ndarray | np.generic) and value.size == 1
    if is_single or isinstance(value, numbers.Real):
        return float(value.item() if is_single else value).hex()
    raise UnreadableError("it mixes in an array of its own")


def _clip(x: Any, a_min: Any = None, a_max: Any = None) -> Any:
    raised = x if a_min is None else np.maximum(x, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = recorded(np.where, condition, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    conditions = condlist if isinstance(condlist, list | tuple) else [condlist]
    pieces = [f(x.copy(), *args, **options) if callable(f) else f for f in funclist]
    # Here the last condition that holds decides.
    return _select(conditions[::-1], pieces[: len(conditions)][::-1], *pieces[len(conditions) :])


def _same(x: Any, *_: Any, **__: Any) -> Any:
    return filled_with(x)


_ARRAY_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: lambda condition, x, y: recorded(np.where, condition, x, y),
    np.clip: _clip,
    np.select: _select,
    np.piecewise: _piecewise,
    np.shape: lambda x: x.shape,
    np.ndim: lambda x: 1,
    np.size: lambda x: 1,
    np.broadcast_arrays: lambda *arrays: [*map(filled_with, arrays)],
    np.full_like: lambda x, fill_value, *_, **__: filled_with(fill_value),
    np.ones_like: lambda *_, **__: filled_with(1),
    **dict.fromkeys([np.zeros_like, np.empty_like], lambda *_, **__: filled_with(0)),
    **dict.fromkeys([np.atleast_1d, np.squeeze, np.ravel, np.reshape, np.broadcast_to], _same),
    **dict.fromkeys([np.copy, np.real, np.nan_to_num, np.any, np.all], _same),
    np.isclose: lambda a, b, rtol=1e-5, atol=1e-8: np.abs(a - b) <= atol + rtol * np.abs(b),
}


def record(formula: Callable[..., Any], inputs: int) -> list[Transcript]:
    """The formula is called once for each way through it, with a stand-in for each input."""
    found: list[Transcript] = []
    waiting: list[list[bool]] = [[]]
    while waiting:
        if len(found) == MAX_BRANCHES:
            raise UnreadableError(f"it has over {MAX_BRANCHES} branches")
        token = _RECORDER.set(recorder := _Recorder(waiting.pop()))
        try:
            result = _operand(formula(*(recorder.step(None, i) for i in range(inputs))))
        except UnreadableError:
            raise
        except Exception as error:
            if not (recorder.decisions and _is_a_refusal(error)):
                raise UnreadableError(f"it needs real numbers ({error})") from error
            result = _operand(math.nan)
        finally:
            _RECORDER.reset(token)
        taken = list(recorder.decisions.values())
        waiting += [[*taken[:i], False] for i in range(len(recorder.choices), len(taken))]
        found.append(Transcript(tuple(recorder.steps), tuple(recorder.decisions.items()), result))
    return found


def _is_a_refusal(error: Exception) -> bool:
    """Whether the author's own code turned these arguments down."""
    place: Any = error.__traceback__
    while place.tb_next:
        place = place.tb_next
    return isinstance(error, ValueError | AssertionError) and OWN_CODE in place.tb_frame.f_globals
