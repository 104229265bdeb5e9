"""Runs lowered expressions, computing each shared part once."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifetest.core.formulas.symbolic.algebra import Node
from lifetest.numerics.arrays import Array

Inputs: TypeAlias = Mapping[str, Any]


class _Step(NamedTuple):
    function: Callable[..., Any]
    sources: tuple[int, ...]
    target: int
    spent: list[int]  # slots that no later step reads


class Tape:
    """Call it with the inputs by name, for the value of each output.

    With `jitter`, every step's result is off by up to that share. What this does to an output shows
    how much rounding can do to it.
    """

    def __init__(self, *outputs: Node) -> None:
        self._places: dict[Node, int] = {}
        self._slots: list[Any] = []
        self._steps: list[_Step] = []
        self._inputs: dict[str, int] = {}
        with np.errstate(all="ignore"):
            self._outputs = [self._place(output) for output in outputs]
        last_reader = {slot: step for step in self._steps for slot in step.sources}
        for slot, step in last_reader.items():
            if slot not in self._outputs:
                step.spent.append(slot)

    @property
    def functions(self) -> list[Any]:
        """Those that every call runs at each time."""
        moving = {
            slot for node, slot in self._places.items() if node.moves and len(node.inputs) > 1
        }
        return [step.function for step in self._steps if step.target in moving]

    def __call__(self, inputs: Inputs, jitter: float = 0.0) -> list[Array]:
        slots = self._slots.copy()
        for name, slot in self._inputs.items():
            slots[slot] = inputs[name]
        for function, sources, target, spent in self._steps:
            if isinstance(function, _Patch):
                slots[target] = function(slots[sources[0]], slots[sources[1]], inputs, jitter)
            else:
                slots[target] = result = function(*[slots[source] for source in sources])
                if jitter and result.dtype.kind == "f" and function is not np.negative:
                    slots[target] = result * (1 + jitter * math.cos(2.4 * target**2))
            for slot in spent:
                slots[slot] = None
        return [slots[slot] for slot in self._outputs]

    def _place(self, node: Node) -> int:
        if node not in self._places:
            function, operands = _operation(node)
            sources = tuple(map(self._place, operands))
            slot = self._places[node] = len(self._slots)
            self._slots.append(None)
            if node.op == "input":
                self._inputs[node.args[0]] = slot
            elif node.inputs:
                self._steps.append(_Step(function, sources, slot, []))
            elif node.op == "patch":
                self._slots[slot] = function(*(self._slots[source] for source in sources), {}, 0)
            else:
                self._slots[slot] = function(*(self._slots[source] for source in sources))
        return self._places[node]


def _operation(node: Node) -> tuple[Any, Sequence[Node]]:
    if node.op == "input":
        return None, ()
    if node.op == "patch":
        return _Patch(node.args[2]), node.args[:2]
    if node.args[0] is float:
        return partial(np.float64, node.args[1]), ()
    return node.args[0], node.args[1:]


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
        where, value, *spread = np.broadcast_arrays(where, value, *needed.values())
        picked = {name: array[where] for name, array in zip(needed, spread, strict=True)}
        (better,), result = self.tape(picked, jitter), value.copy()
        result[where] = np.where(np.isnan(better), value[where], better)
        return result
