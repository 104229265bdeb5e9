"""Traces a formula by operator overloading: calls it with tracers that record each operation.

That is quick, and takes in every constant. So it also shows whether a formula has changed.
"""

import math
import numbers
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple, NoReturn, Self, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lifetest.core.formulas.symbolic.functions import UnreadableError

MAX_BRANCHES = 16

AUTHORS_CODE = "__lifetest_own_code__"
"""A key that marks the globals of the traceable copies of an author's functions."""

Traced: TypeAlias = Any
"""A value inside an author's formula: a tracer, or anything at all that the author mixes in."""

Operand: TypeAlias = int | str
"""The index of an earlier step, or a number in hexadecimal, which is exact even for NaN."""

Step: TypeAlias = tuple[Any, ...]
"""A function and then its operands. An input is None and then its index among the inputs."""


class Trace(NamedTuple):
    """What a formula did on one way through its `if` statements."""

    steps: tuple[Step, ...]
    decisions: tuple[tuple[Operand, bool], ...]  # each test, and whether it was taken to hold
    result: Operand


def record(formula: Callable[..., object], inputs: int) -> list[Trace]:
    """Call a formula once for each way through it, with a tracer for each of its inputs."""
    traces: list[Trace] = []
    pending: list[list[bool]] = [[]]
    while pending:
        if len(traces) == MAX_BRANCHES:
            raise UnreadableError(f"it has over {MAX_BRANCHES} branches")
        choices = pending.pop()
        trace = _record_once(formula, inputs, choices)
        traces.append(trace)
        pending += other_ways(choices, [holds for _, holds in trace.decisions])
    return traces


def other_ways(choices: list[bool], taken: list[bool]) -> list[list[bool]]:
    """List the ways that part from one that was `taken`, at each test beyond its `choices`."""
    return [[*taken[:i], False] for i in range(len(choices), len(taken))]


def _record_once(formula: Callable[..., object], inputs: int, choices: list[bool]) -> Trace:
    recorder = _Recorder(choices)
    token = _RECORDER.set(recorder)
    try:
        tracers = [recorder.step(None, i) for i in range(inputs)]
        result = _operand(formula(*tracers))
    except UnreadableError:
        raise
    except Exception as error:
        if not (recorder.decisions and _is_a_refusal(error)):
            raise UnreadableError(f"it needs real numbers ({error})") from error
        result = _operand(math.nan)  # a branch such as `if t < 0: raise ValueError`
    finally:
        _RECORDER.reset(token)
    return Trace(tuple(recorder.steps), tuple(recorder.decisions.items()), result)


def _is_a_refusal(error: Exception) -> bool:
    """Return whether the author's own code turned these arguments down."""
    *_, (frame, _line) = traceback.walk_tb(error.__traceback__)
    return isinstance(error, ValueError | AssertionError) and AUTHORS_CODE in frame.f_globals


class _Recorder:
    """Records one call of a formula. It answers the first tests with `choices`, and then True."""

    def __init__(self, choices: list[bool]) -> None:
        self.choices = choices
        self.steps: dict[Step, int] = {}  # to their indices, so that a repeated step is shared
        self.decisions: dict[Operand, bool] = {}

    def step(self, *step: object) -> "Tracer":
        return Tracer(self.steps.setdefault(step, len(self.steps)))

    def decide(self, test: Operand) -> bool:
        depth = len(self.decisions)
        if depth > MAX_BRANCHES:
            raise UnreadableError("it loops until a test on its arguments holds")
        holds = self.choices[depth] if depth < len(self.choices) else True
        return self.decisions.setdefault(test, holds)


# A tracer cannot carry its recorder, since a formula may make one from nothing, by `np.zeros(1)`.
# A plain global would not do, as two threads may trace at once.
_RECORDER: ContextVar[_Recorder] = ContextVar("recorder")


def recorded(function: Callable[..., object], *args: Traced) -> "Tracer":
    """Record a call of a function, and return a tracer for its result."""
    return _RECORDER.get().step(function, *map(_operand, args))


def as_tracer(value: Traced) -> "Tracer":
    """Make a new tracer for a number, or for the present value of another tracer."""
    return Tracer(_operand(value))


def has_tracer(*values: object) -> bool:
    """Return whether any value is a tracer, or a list or tuple with one inside."""
    return any(
        isinstance(value, Tracer) or (isinstance(value, list | tuple) and has_tracer(*value))
        for value in values
    )


class Tracer(NDArrayOperatorsMixin):
    """Acts as an array with one element, which is enough as a formula treats all elements alike."""

    is_tracer = True  # for `Domain.check`, which lies below this module
    shape = (1,)
    ndim = 1
    size = 1
    dtype = np.dtype(float)

    def __init__(self, operand: Operand) -> None:
        self.operand = operand

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *args: Traced, **options: Traced
    ) -> "Tracer":
        if method != "__call__" or ufunc.nout != 1 or options.keys() - {"out", "dtype"}:
            raise UnreadableError(f"it calls {ufunc.__name__} in an unusual way")
        result = recorded(ufunc, *args)
        for out in options.get("out", ()):  # as in `x += y`
            if isinstance(out, Tracer):
                out.operand = result.operand
        return result

    def __array_function__(
        self,
        function: Callable[..., object],
        _: object,
        args: Sequence[Traced],
        options: Mapping[str, Traced],
    ) -> Traced:
        if function not in _ARRAY_FUNCTIONS:
            raise UnreadableError(f"it calls np.{function.__name__}")
        return _ARRAY_FUNCTIONS[function](*args, **options)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise UnreadableError("it hands its arguments to a function that is not a ufunc")

    def __bool__(self) -> bool:
        return _RECORDER.get().decide(self.operand)

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Self]:
        yield self.copy()

    def __getitem__(self, _: object) -> Self:
        return self.copy()

    def __setitem__(self, index: Traced, value: Traced) -> None:
        if has_tracer(index):  # a mask, as in `out[t > 0] = ...`
            value = recorded(np.where, index, value, self)
        self.operand = _operand(value)

    def copy(self, *_: object, **__: object) -> Self:
        return type(self)(self.operand)

    def clip(self, min: Traced = None, max: Traced = None) -> Traced:
        return _clip(self, min, max)

    # None of these changes the value of a single element.
    astype = reshape = ravel = flatten = squeeze = item = any = all = copy


def _operand(value: Traced) -> Operand:
    if isinstance(value, Tracer):
        return value.operand
    if isinstance(value, list) and len(value) == 1:
        return _operand(value[0])
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        return float(value.item()).hex()
    if isinstance(value, numbers.Real):
        return float(value).hex()
    raise UnreadableError("it mixes in an array of its own")


# NumPy's functions that are not ufuncs, for tracers. Their parameters keep NumPy's names.


def _clip(x: Traced, a_min: Traced = None, a_max: Traced = None) -> Traced:
    raised = x if a_min is None else np.maximum(x, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


def _select(
    condlist: Sequence[Traced], choicelist: Sequence[Traced], default: Traced = 0
) -> Traced:
    result = default
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        result = recorded(np.where, condition, choice, result)
    return result


def _piecewise(
    x: Traced, condlist: Traced, funclist: Sequence[Traced], *args: Traced, **options: Traced
) -> Traced:
    conditions = condlist if isinstance(condlist, list | tuple) else [condlist]
    values = [piece(x.copy(), *args, **options) if callable(piece) else piece for piece in funclist]
    choices = values[: len(conditions)]
    default = values[len(conditions) :]  # one value, or none
    # Unlike in `np.select`, the last condition that holds decides.
    return _select(conditions[::-1], choices[::-1], *default)


def _unchanged(x: Traced, *_: object, **__: object) -> Tracer:
    return as_tracer(x)


_ARRAY_FUNCTIONS: dict[object, Callable[..., Traced]] = {
    np.where: lambda condition, x, y: recorded(np.where, condition, x, y),
    np.clip: _clip,
    np.select: _select,
    np.piecewise: _piecewise,
    np.shape: lambda x: x.shape,
    np.ndim: lambda x: 1,
    np.size: lambda x: 1,
    np.broadcast_arrays: lambda *arrays: [*map(as_tracer, arrays)],
    np.full_like: lambda x, fill_value, *_, **__: as_tracer(fill_value),
    np.ones_like: lambda *_, **__: as_tracer(1),
    **dict.fromkeys([np.zeros_like, np.empty_like], lambda *_, **__: as_tracer(0)),
    **dict.fromkeys([np.atleast_1d, np.squeeze, np.ravel, np.reshape, np.broadcast_to], _unchanged),
    **dict.fromkeys([np.copy, np.real, np.nan_to_num, np.any, np.all], _unchanged),
    np.isclose: lambda a, b, rtol=1e-5, atol=1e-8: np.abs(a - b) <= atol + rtol * np.abs(b),
}
