"""Runs lowered expressions as a list of NumPy calls, computing each shared part once."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifetest.core.formulas.symbolic.algebra import Node
from lifetest.numerics.arrays import Array

Inputs: TypeAlias = Mapping[str, Any]
"""The time and the parameters by name, each an array or a NumPy scalar."""


class _Step(NamedTuple):
    """A call that reads some slots and writes one."""

    function: Callable[..., Array]
    sources: tuple[int, ...]
    target: int
    freed: list[int]  # slots that no later step reads, whose memory can go


class Tape:
    """Call it with the inputs by name, for the value of each output.

    With `jitter`, every step's result is off by up to that share. What this does to an output shows
    how much rounding can do to it.
    """

    def __init__(self, *outputs: Node) -> None:
        self._slot_of: dict[Node, int] = {}
        self._slots: list[Any] = []  # the constants, and None wherever a run puts an array
        self._steps: list[_Step] = []
        self._inputs: dict[str, int] = {}
        with np.errstate(all="ignore"):
            self._outputs = [self._add(output) for output in outputs]
        last_reader = {slot: step for step in self._steps for slot in step.sources}
        for slot, step in last_reader.items():
            if slot not in self._outputs:
                step.freed.append(slot)

    @property
    def functions(self) -> list[Callable[..., Array]]:
        """The functions of the costly steps: those that involve both time and a parameter."""
        costly = {
            slot for node, slot in self._slot_of.items() if node.has_time and len(node.inputs) > 1
        }
        return [step.function for step in self._steps if step.target in costly]

    def __call__(self, inputs: Inputs, jitter: float = 0.0) -> list[Array]:
        slots = self._slots.copy()
        for name, slot in self._inputs.items():
            slots[slot] = inputs[name]
        for function, sources, target, freed in self._steps:
            if isinstance(function, _Patch):
                result = function(slots[sources[0]], slots[sources[1]], inputs, jitter)
            else:
                result = function(*[slots[source] for source in sources])
                # Tests and changes of sign are exact. The cosine is a repeatable, erratic factor.
                if jitter and result.dtype.kind == "f" and function is not np.negative:
                    result = result * (1 + jitter * math.cos(2.4 * target**2))
            slots[target] = result
            for slot in freed:
                slots[slot] = None
        return [slots[slot] for slot in self._outputs]

    def _add(self, node: Node) -> int:
        """Give a node a slot, after its operands, and return that slot."""
        if node in self._slot_of:
            return self._slot_of[node]
        if node.op == "input":
            slot = self._new_slot(node)
            self._inputs[node.args[0]] = slot
            return slot
        function, operands = _operation(node)
        sources = tuple(map(self._add, operands))
        slot = self._new_slot(node)
        if node.inputs:
            self._steps.append(_Step(function, sources, slot, []))
            return slot
        # A constant is computed once, here.
        values = [self._slots[source] for source in sources]
        self._slots[slot] = function(*values, {}, 0) if node.op == "patch" else function(*values)
        return slot

    def _new_slot(self, node: Node) -> int:
        self._slot_of[node] = len(self._slots)
        self._slots.append(None)
        return self._slot_of[node]


def _operation(node: Node) -> tuple[Callable[..., Any], Sequence[Node]]:
    """Return the function that computes a call or a patch, and its operands."""
    if node.op == "patch":
        where, value, patch = node.args
        return _Patch(patch), (where, value)
    function, *operands = node.args
    if function is float:  # a number, as text
        return partial(np.float64, operands[0]), ()
    return function, operands


class _Patch:
    """Computes some elements of a value again, by a slower expression."""

    def __init__(self, patch: Node) -> None:
        self.patch = patch

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.patch)

    def __call__(self, where: Array, value: Array, inputs: Inputs, jitter: float) -> Array:
        if not where.any():
            return value
        needed = {name: inputs[name] for name in self.patch.inputs}
        where, value, *arrays = np.broadcast_arrays(where, value, *needed.values())
        picked = {name: array[where] for name, array in zip(needed, arrays, strict=True)}
        (better,) = self.tape(picked, jitter)
        result = value.copy()
        result[where] = np.where(np.isnan(better), value[where], better)
        return result
