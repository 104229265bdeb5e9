"""The parameters that a method's answers imply, where it gives other quantities in their place.

A method may give an exponential's mean, say, and not its rate. The missing parameters are then
found by Newton's method, on log or logit scales, where most such relations are linear.
"""

from collections.abc import Callable, Mapping

import numpy as np

from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.quantities.quantity import Quantity, link_of
from lifetest.numerics.arrays import Array

_MOST_STEPS = 40
_LONGEST_STEP = 3.0
_NUDGE = 1e-5  # of a forward difference
_CONVERGED = 1e-11  # the residual at which the steps stop
_SOLVED = 1e-8  # the greatest residual that is accepted
_SINGULAR = 1e-9  # the determinant below which the answers do not fix the parameters


def implied(
    family: type[Distribution], answered: Mapping[str, Array], others: Mapping[str, Quantity]
) -> dict[str, Array]:
    """The parameters that `answered` lacks, from its values of the quantities `others`.

    The result is empty if those do not determine them.
    """
    missing = [name for name in domains(family) if name not in answered]
    used = [name for name in others if name in answered][: len(missing)]
    if not missing or len(used) < len(missing):
        return {}
    parameter_links = {name: domains(family)[name].link for name in missing}
    quantity_links = {name: link_of(others[name]) for name in used}

    def parameters_at(points: Array) -> dict[str, Array]:
        return {
            name: link.from_line(points[..., i])
            for i, (name, link) in enumerate(parameter_links.items())
        }

    def residuals(points: Array) -> Array:
        params = {**answered, **parameters_at(points)}
        values = np.stack(np.broadcast_arrays(*(params[name] for name in domains(family))), -1)
        columns = [
            link.to_line(others[name].at(family, values)) - link.to_line(answered[name])
            for name, link in quantity_links.items()
        ]
        return np.stack(columns, -1)

    with np.errstate(all="ignore"):
        points = _newton(residuals, start=np.zeros((*answered[used[0]].shape, len(missing))))
        # The solution is unique if a unit step in each parameter moves the residuals its own way.
        moved = [residuals(points + step) for step in np.eye(len(missing))]
        is_unique = np.abs(np.linalg.det(np.stack(moved, -1))) > _SINGULAR
        is_solved = (np.abs(residuals(points)) < _SOLVED).all(axis=-1) & is_unique
    if not is_solved.any():
        return {}
    return parameters_at(np.where(is_solved[..., None], points, np.nan))


def _newton(residuals: Callable[[Array], Array], start: Array) -> Array:
    """Points near the roots of many small systems, whose unknowns lie along the last axis."""
    points = start
    nudges = _NUDGE * np.eye(start.shape[-1])
    for _ in range(_MOST_STEPS):
        residual = residuals(points)
        if not (np.abs(residual) > _CONVERGED).any():
            break
        changes = np.stack([residuals(points + nudge) - residual for nudge in nudges], -1)
        jacobian = np.nan_to_num(changes / _NUDGE, posinf=0, neginf=0)
        step = np.nan_to_num(np.linalg.pinv(jacobian) @ residual[..., None])[..., 0]
        points = points - step.clip(-_LONGEST_STEP, _LONGEST_STEP)
    return points
