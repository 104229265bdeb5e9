"""What the models with several parts have in common."""

from typing import Any

import attrs
import numpy as np

import lifetest as lt


def shared_field() -> Any:
    """Declare the field that names the parameters with one value in all the parts."""
    return attrs.field(
        default=(),
        converter=lambda names: (names,) if isinstance(names, str) else tuple(names),
        metadata={"quiet": True},  # a spec leaves it out while it is empty
    )


def settle_shared(model: lt.Model, parts: lt.Parts) -> None:
    """Give the shared parameters their proper names, and check that they can be shared."""
    names = []
    for alias in model.shared:
        name = _proper_name(alias, parts)
        holders = sum(name in part.parameters for part in parts.values())
        if holders < min(2, len(parts)):
            raise lt.SpecError(f"{alias!r} cannot be shared: two of the parts must have it.")
        names.append(name)
    object.__setattr__(model, "shared", tuple(names))


def _proper_name(alias: str, parts: lt.Parts) -> str:
    """The parameter that a name means. One part's own name comes before another's alias."""
    if any(alias in part.parameters for part in parts.values()):
        return alias
    for part in parts.values():
        name = part.proper_name(alias)
        if name != alias:
            return name
    return alias


def failure_ranks(samples: lt.SampleBatch) -> lt.Array:
    """Where each row stands among its sample's failures, from 0 to 1."""
    middle = np.cumsum(samples.failed, axis=1) - samples.failed / 2
    return middle / np.maximum(samples.failures, 1)[:, None]
