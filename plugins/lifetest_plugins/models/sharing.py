"""What the models with several parts have in common."""

from typing import Any

import attrs
import numpy as np

import lifetest as lt


def shared_field() -> Any:
    return attrs.field(
        default=(),
        converter=lambda names: (names,) if isinstance(names, str) else tuple(names),
        metadata={"quiet": True},
    )


def require_shared(shared: tuple[str, ...], parts: lt.Parts) -> None:
    for name in shared:
        if sum(name in part.parameters for part in parts.values()) < min(2, len(parts)):
            raise lt.SpecError(f"{name!r} cannot be shared: two of the parts must have it.")


def failure_ranks(samples: lt.SampleBatch) -> lt.Array:
    """Where each row stands among its sample's failures, from 0 to 1."""
    middle = np.cumsum(samples.failed, axis=1) - samples.failed / 2
    return middle / np.maximum(samples.failures, 1)[:, None]
