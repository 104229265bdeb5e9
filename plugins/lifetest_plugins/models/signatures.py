"""Names for the types in the methods of `lt.Model`."""

from collections.abc import Callable
from typing import Any, TypeAlias

import lifetest as lt

Ends: TypeAlias = tuple[lt.Array | float, lt.Array | float]
"""The low and high ends of a support."""

StartsOf: TypeAlias = Callable[[lt.Part, lt.SampleBatch], list[dict[str, lt.Array]]]
"""Gives a few starts for one part, as if the samples were that part's alone."""

Values: TypeAlias = dict[str, Any]
"""A model's values by field; then by label, if the field holds several things; and then by name."""
