"""The parameters that a method's answers imply, where it gives other quantities in their place."""

from collections.abc import Mapping

import numpy as np

from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.quantities.quantity import Quantity, link_of
from lifetest.numerics.arrays import Array

_STEPS, _NUDGE, _LONGEST_STEP = 40, 1e-5, 3.0  # on log or logit scales, where most are linear


def implied(
    family: type[Distribution], said: Mapping[str, Array], others: Mapping[str, Quantity]
) -> dict[str, Array]:
    """`said` has the values of some parameters, and of `others`. Empty if they imply no more."""
    missing = [name for name in domains(family) if name not in said]
    used = [name for name in others if name in said][: len(missing)]
    if not missing or len(used) < len(missing):
        return {}
    links = {name: domains(family)[name].link for name in missing}
    lines = {name: link_of(others[name]) for name in used}

    def parameters(points: Array) -> dict[str, Array]:
        return {
            name: link.from_line(points[..., i]) for i, (name, link) in enumerate(links.items())
        }

    def gaps(points: Array) -> Array:
        known = {**said, **parameters(points)}
        values = np.stack(np.broadcast_arrays(*(known[name] for name in domains(family))), -1)
        each = (
            line.to_line(others[n].at(family, values)) - line.to_line(said[n])
            for n, line in lines.items()
        )
        return np.stack(list(each), -1)

    points = np.zeros((*said[used[0]].shape, len(missing)))
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            if not (np.abs(gap := gaps(points)) > 1e-11).any():
                break
            slopes = np.stack(
                [gaps(points + step) - gap for step in _NUDGE * np.eye(len(missing))], -1
            )
            inverse = np.linalg.pinv(np.nan_to_num(slopes / _NUDGE, posinf=0, neginf=0))
            points -= np.nan_to_num(inverse @ gap[..., None])[..., 0].clip(
                -_LONGEST_STEP, _LONGEST_STEP
            )
        nudged = [gaps(points + step) for step in np.eye(len(missing))]
        is_unique = np.abs(np.linalg.det(np.stack(nudged, -1))) > 1e-9
        is_solved = (np.abs(gaps(points)) < 1e-8).all(axis=-1) & is_unique
    found = parameters(np.where(is_solved[..., None], points, np.nan))
    return found if is_solved.any() else {}
