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


def settle_shared(model: Any) -> None:
    """Give the shared parameters their proper names, and check that they can be shared."""
    parts, names = model.parts.values(), []
    for alias in model.shared:
        name = alias
        if not any(alias in part.parameters for part in parts):
            name = next((own for p in parts if (own := p.proper_name(alias)) != alias), alias)
        if sum(name in part.parameters for part in parts) < min(2, len(parts)):
            raise lt.SpecError(f"{alias!r} cannot be shared: two of the parts must have it.")
        names.append(name)
    object.__setattr__(model, "shared", tuple(names))


def failure_ranks(samples: lt.SampleBatch) -> lt.Array:
    """Where each row stands among its sample's failures, from 0 to 1."""
    middle = np.cumsum(samples.failed, axis=1) - samples.failed / 2
    return middle / np.maximum(samples.failures, 1)[:, None]
