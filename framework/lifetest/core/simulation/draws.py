"""Lifetimes, conditions and causes for the units of simulated tests."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.causes import drawn_causes
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import with_columns
from lifetest.core.families.traits import causes_of, structure_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Coded
from lifetest.core.records.extras import CONDITION, Extras, condition_column
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

MAX_ROWS = 50_000_000  # in all the tests that are simulated at once


def for_each(value: Any, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(value if np.ndim(value) else condition_column([value]), shape)


def require_room(size: int, rows: int) -> None:
    if size * rows > MAX_ROWS:
        raise SpecError(
            f"At most {MAX_ROWS:,} rows are simulated at once, and these tests would have about "
            f"{size:,} × {rows:,}. Simulate fewer tests at a time, or smaller ones."
        )


def seen_under(truth: Distribution, conditions: Mapping[str, Any]) -> Distribution:
    """The lifetimes of units that all share some conditions."""
    return unchecked(structure_of(type(truth)).given(conditions, strict=False), truth.params)


def labelled(
    tests: SampleBatch, truth: Distribution, conditions: Mapping[str, Any], rng: np.random.Generator
) -> SampleBatch:
    """With the conditions written on every row, and a cause drawn for every failure."""
    extras = {CONDITION + k: for_each(v, tests.time.shape) for k, v in conditions.items()}
    extras = tests.extras | extras
    if causes_of(type(truth)):
        extras["cause"] = drawn_causes(each_test(truth, extras), tests.time, tests.failed, rng)
    return attrs.evolve(tests, extras=extras)


def each_test(truth: Distribution, extras: Extras) -> Distribution:
    """With parameters and conditions that broadcast against arrays of shape (tests, rows)."""
    family = type(truth)
    member = unchecked(family, {k: np.reshape(v, (-1, 1)) for k, v in truth.params.items()})
    columns = {name: Coded.of(c) for name, c in extras.items() if name.startswith(CONDITION)}
    for name, column in columns.items():
        # Steps that differ only in their times need one check.
        alike = {getattr(level, "levels", level): level for level in column.distinct or ()}
        for level in alike.values():
            structure_of(family).given({name.removeprefix(CONDITION): level}, strict=False)
    return with_columns(member, columns)
