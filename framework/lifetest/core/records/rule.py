"""What a record knows of the scheme that produced it."""

from typing import Any, Protocol, TypeVar

from numpy.typing import ArrayLike

from lifetest.core.specs.component import base_of
from lifetest.core.specs.settings import Seed

Record = TypeVar("Record")


class Rule(Protocol[Record]):
    """The part of `Scheme` that can be reached through a record.

    Schemes make records, so this package cannot import `Scheme`. For the same reason `Record`
    stands for `Sample`, and `Any` for `Distribution` and `SampleBatch`.
    """

    @property
    def spec(self) -> str: ...
    @property
    def n(self) -> int: ...
    @property
    def checkpoints(self) -> tuple[float, ...]: ...
    def verify(self, sample: Record) -> None: ...
    def observe(self, failure_times: ArrayLike) -> Record: ...
    def censor(self, lifetimes: ArrayLike | Record, seed: Seed = None) -> Record: ...
    def simulate(self, distribution: Any, seed: Seed = None) -> Record: ...
    def simulate_many(self, distribution: Any, size: int, seed: Seed = None) -> Any: ...


def as_rule(scheme: Rule[Record] | str) -> Rule[Record]:
    """Return a scheme as it is, or the one that a spec string describes."""
    return base_of("scheme").of(scheme)
