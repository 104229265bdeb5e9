"""What this package needs of a `Distribution`, which lies above it and so cannot be imported."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from lifetest.numerics.arrays import Array


class Member(Protocol):
    """A member of a family, with scalar or array parameters."""

    @property
    def params(self) -> dict[str, Array]: ...

    @property
    def origin(self) -> Array | float: ...

    @property
    def support(self) -> Any:
        """A pair of ends, a method that returns one, or else a parameter of that name."""

    def hazards(self, t: Array) -> tuple[Array, Array]: ...


Formula: TypeAlias = Callable[..., Array]
"""A function of a member and times."""
