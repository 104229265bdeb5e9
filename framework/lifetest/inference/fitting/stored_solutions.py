"""A `Solution` as the `state` of a stored fit or bootstrap, and back.

The keys are those of files that users have stored, so they differ from the names in the code.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifetest.inference.fitting.problem import Solution
from lifetest.inference.results.documents import lossless_json
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination

# `pinned` adds these up: for an irregular low end, an irregular high end, and the floor.
_PINNED_BITS = np.array([1, 2, 4])


def stored_solution(solution: Solution) -> dict[str, Any]:
    """A document's `state`, with its format if the first cannot hold it."""
    pinned = np.column_stack([solution.irregular, solution.at_floor]) @ _PINNED_BITS
    state = {
        "ending": solution.termination,
        "objective": solution.objective,
        "values": solution.values,
        "root": solution.root,
        "pinned": pinned > 0,  # format 1 knows only of the low end
        "runaway": solution.runaway,
        "behind": solution.behind,
    }
    if solution.local.any() or (pinned > 1).any() or Termination.ROUNDED in solution.termination:
        state["pinned"] = pinned
        state["local"] = solution.local
        return {"format": 2, "state": lossless_json(state)}
    return {"state": lossless_json(state)}


def solution_from(state: Mapping[str, Any], count: int, size: int) -> Solution:
    """The solution in a document's `state`, for `count` samples and `size` parameters."""

    def array(name: str, kind: type, *shape: int) -> Array:
        return np.array(state[name], dtype=kind).reshape(count, *shape)

    is_pinned = array("pinned", int, 1) // _PINNED_BITS % 2 > 0
    return Solution(
        termination=array("ending", int),
        objective=array("objective", float),
        values=array("values", float, size),
        root=array("root", float, size, size),
        irregular=is_pinned[:, :2],
        at_floor=is_pinned[:, 2],
        runaway=array("runaway", int, size),
        behind=array("behind", float, size),
        local=array("local", bool) if "local" in state else np.zeros(count, dtype=bool),
    )
