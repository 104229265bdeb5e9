"""Lifetimes, conditions and causes for the units of simulated tests."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.core.families.causes import drawn_causes
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.members import with_columns
from lifetest.core.families.traits import causes_of, structure_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Coded
from lifetest.core.records.extras import CONDITION, Extras, condition_column
from lifetest.core.records.profiles import Steps
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import SpecError

MAX_ROWS = 50_000_000  # in all the tests that are simulated at once

Conditions: TypeAlias = Mapping[str, Any]
"""The conditions of a test by name: each is one value, or an array with one for every unit."""


def require_room(size: int, rows: int) -> None:
    """Refuse to simulate `size` tests of so many rows if they would fill the memory."""
    if size * rows > MAX_ROWS:
        raise SpecError(
            f"At most {MAX_ROWS:,} rows are simulated at once, and these tests would have about "
            f"{size:,} × {rows:,}. Simulate fewer tests at a time, or smaller ones."
        )


def condition_columns(conditions: Conditions, shape: tuple[int, ...]) -> Extras:
    """Return conditions as a record's optional columns, each broadcast to a shape."""
    columns = {}
    for name, value in conditions.items():
        column = value if np.ndim(value) else condition_column([value])
        columns[CONDITION + name] = np.broadcast_to(column, shape)
    return columns


def under_conditions(truth: Distribution, conditions: Conditions) -> Distribution:
    """Return the distribution of units that all share some conditions."""
    family = structure_of(type(truth)).given(conditions, strict=False)
    return unchecked(family, truth.params)


def labelled(
    tests: SampleBatch, truth: Distribution, conditions: Conditions, rng: np.random.Generator
) -> SampleBatch:
    """Write the conditions on every row, and draw a cause for every failure."""
    extras = tests.extras | condition_columns(conditions, tests.time.shape)
    if causes_of(type(truth)):
        extras["cause"] = drawn_causes(
            broadcast_truth(truth, extras), tests.time, tests.failed, rng
        )
    return attrs.evolve(tests, extras=extras)


def broadcast_truth(truth: Distribution, extras: Extras) -> Distribution:
    """Return the truth with parameters and conditions that broadcast to the shape (tests, rows)."""
    family = type(truth)
    params = {name: np.reshape(value, (-1, 1)) for name, value in truth.params.items()}
    columns = {
        name: Coded.of(column) for name, column in extras.items() if name.startswith(CONDITION)
    }
    for name, column in columns.items():
        _require_known_levels(family, name.removeprefix(CONDITION), column)
    return with_columns(unchecked(family, params), columns)


def _require_known_levels(family: type[Distribution], name: str, column: Coded) -> None:
    """Let the family refuse any label or profile that it cannot take."""
    # Steps that differ only in their times need one check.
    by_levels = {
        value.levels if isinstance(value, Steps) else value: value
        for value in column.distinct or ()
    }
    for value in by_levels.values():
        structure_of(family).given({name: value}, strict=False)
