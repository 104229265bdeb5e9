"""Whether some other member of a model gives the same lives, or lives on another scale."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy.optimize import least_squares

from lifetest.core.families.causes import share_at
from lifetest.core.families.distribution import Distribution, members, values_of
from lifetest.core.families.traits import causes_of, conditions_of, structure_of
from lifetest.core.formulas.support import has_constraint
from lifetest.core.models.family import ModelStructure, family_of
from lifetest.core.models.part import Part
from lifetest.core.models.relation import Relation
from lifetest.core.models.wiring import changed
from lifetest.core.records.profiles import level_at
from lifetest.core.records.sample import groups_of
from lifetest.core.simulation.draws import under_conditions
from lifetest.numerics.arrays import Array
from lifetest.testing.laws.case import Case, only_if


def has_a_scale(case: Case) -> bool:
    return _has_the_lives(case, case.family, 1.3)


def with_another_reference(case: Case) -> type[Distribution] | None:
    """None where that is another model, as it is if a condition moves the other's coefficient."""
    moved = _moved_reference(case.family)
    return moved if moved is not case.family and _has_the_lives(case, moved, 1) else None


def _lives_of(
    case: Case, like: Distribution, also: Any = ()
) -> Callable[[Distribution, float], Array]:
    """Gives a member's H and shares of causes, at multiples of typical lives and of `also`."""
    only_if(not has_constraint(case.family))
    levels = [own for own, _ in groups_of(case.sample, conditions_of(case.family))]
    ends = 0, max(case.sample.time[-1], 1)
    levels = [{name: level_at(v, end) for name, v in own.items()} for own in levels for end in ends]
    times = [
        np.append(use.ppf(np.linspace(0.01, 0.99, 9) * use.cdf(1e300)), also)
        for use in (under_conditions(like, own) for own in levels)
    ]

    def spent(member: Distribution, factor: float) -> Array:
        found = []
        for own, time in zip(levels, times, strict=True):
            for cause in causes_of(case.family) or [None]:
                use = under_conditions(member, own)
                found.append(use.cumulative_hazard(factor * time))
                found += [share_at(use, cause, factor * time) + 0 * time] if cause else []
        return np.nan_to_num(np.concatenate(found), nan=1e3, posinf=1e3).clip(-1e50, 1e50)

    return spent


def _has_the_lives(case: Case, family: type[Distribution], longer: float) -> bool:
    """Whether some member has the truth's lives, each so much longer, under every condition."""
    spent = _lives_of(case, case.truth)
    wanted = spent(case.truth, 1)
    return _can_vanish(
        lambda values: spent(members(family, values), longer) - wanted, values_of(case.truth)
    )


def has_a_twin(case: Case, member: Distribution, column: int) -> bool:
    """Whether a member with another value of one parameter has the same lives."""
    # A narrow part of a mixture may lie between the typical lives, but not between the data.
    spent, values = _lives_of(case, member, case.sample.time), values_of(member)
    wanted, moved = spent(member, 1), 0.9 * values[column] or 0.01
    return _can_vanish(
        lambda rest: spent(members(case.family, np.insert(rest, column, moved)), 1) - wanted,
        np.delete(values, column),
    )


def _can_vanish(differences: Callable[[Array], Array], start: Array) -> bool:
    best = least_squares(differences, start, max_nfev=40, xtol=1e-13, ftol=1e-14, gtol=1e-14)
    return bool(np.abs(best.fun).max() < 1e-9)


def _moved_reference(family: type[Distribution]) -> type[Distribution]:
    """The same model, with its relations' references well outside the data."""
    structure = structure_of(family)
    if not isinstance(structure, ModelStructure):
        return family

    def move(_: Any, item: Any) -> Any:
        if isinstance(item, Relation) and not item.takes_labels:
            return attrs.evolve(item, reference=0.3 * item.reference)
        return Part(_moved_reference(item.family)) if isinstance(item, Part) else item

    return family_of(changed(structure.template, move))
