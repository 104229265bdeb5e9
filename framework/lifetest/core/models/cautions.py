"""Signs that a model's conditions do not mean what the model takes them to mean."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import declared_traits
from lifetest.core.models.family import ModelFamily, relations_in
from lifetest.core.models.model import Model, parts_in, relations_of
from lifetest.core.models.relation import Relation, effects, log_factor
from lifetest.core.records.coded import Coded, label_of
from lifetest.core.records.extras import condition_column
from lifetest.core.records.profiles import Ramp, as_condition, levels_of
from lifetest.core.records.sample import Sample

# How far use may lie beyond the tested range, in widths of that range on the relation's own scale.
# Use lies on the mild side of a test, as a rule by one to three widths.
_FAR = 4.0
_FAR_ON_THE_HARSH_SIDE = 1.0

_BY_CHANCE = 0.02  # levels that fall in order of time by luck more often than this are no sign
_MOST_DISTINCT = 0.75  # levels for each row; with more, the column is a measurement, not steps
_LEAST_RISE = 1.2  # across the tested range; less is no effect at all, as the limits will show


def cautions_on_conditions(
    family: type[Distribution], sample: Sample, member: Distribution | None = None
) -> list[str]:
    """Warnings about the data's conditions and, given a fitted member, about their effects."""
    cautions = []  # a check that finds nothing adds an empty text
    for name, relation in relations_in(family):
        if levels := _tested_levels(sample, name):
            heading = sample.source.heading_of(name) if sample.source else name
            cautions.append(relation.caution(name, levels, heading))
            cautions.append(_caution_on_steps(sample, name))
    if cautions and isinstance(member, ModelFamily):
        cautions += _cautions_on_rising_life(member.filled_in, sample)
    return list(dict.fromkeys(filter(None, cautions)))


def cautions_on_use(
    family: type[Distribution], sample: Sample, conditions: Mapping[str, object]
) -> list[str]:
    """Warnings about conditions of use that lie far outside those of the test."""
    cautions = []
    for name, relation in relations_in(family):
        use = as_condition(conditions[name]) if name in conditions else None
        if isinstance(use, float) and not relation.takes_labels:
            tested = _tested_levels(sample, name)
            cautions.append(_caution_on_extrapolation(name, relation, tested, use))
    return list(dict.fromkeys(filter(None, cautions)))


def _tested_levels(sample: Sample, name: str) -> list[float]:
    """The levels of a condition in order; none if any is a label or a ramp."""
    column = sample.conditions.get(name, np.array([]))
    if column.dtype == float:
        return np.unique(column).tolist()
    conditions = set(column.tolist())
    levels = {level for condition in conditions for level in levels_of(condition, [0.0])}
    numbers = [level for level in levels if isinstance(level, float)]
    has_ramp = any(isinstance(condition, Ramp) for condition in conditions)
    return [] if has_ramp or len(numbers) < len(levels) else sorted(numbers)


def _caution_on_extrapolation(
    name: str, relation: Relation, tested: list[float], use: float
) -> str:
    if len(tested) < 2:
        return ""
    _, unit_effects = effects(relation, Coded.of(condition_column([tested[0], tested[-1], use])))
    if not unit_effects:
        return ""
    # The first coefficient's effect is the relation's own scale, such as 1 / kelvin.
    at_lowest, at_highest, at_use = next(iter(unit_effects.values()))
    width = at_highest - at_lowest
    place = (at_use - at_lowest) / width if at_highest != at_lowest else 0.0  # tested: 0 to 1
    beyond = max(-place, place - 1)
    is_harsher = relation.is_stress and place > 0
    if not beyond > (_FAR_ON_THE_HARSH_SIDE if is_harsher else _FAR):
        return ""
    return (
        f"{name}={use:g} lies far outside the tested range of {tested[0]:g} to "
        f"{tested[-1]:g}, by {beyond:.2g} times its width. Check the unit. The limits "
        f"assume that the {relation.name} relation holds that far."
    )


def _caution_on_steps(sample: Sample, name: str) -> str:
    """Catch a step-stress test in which each row was given the level at which it ended.

    The rows are in order of time, so the levels of such a record never fall.
    """
    column = sample.conditions[name]
    if column.dtype != float or (np.diff(column) < 0).any():
        return ""
    levels, first_rows, sizes = np.unique(column, return_index=True, return_counts=True)
    # Of all the orders in which these levels could have come, only one never falls.
    log_orders = math.lgamma(len(column) + 1) - sum(map(math.lgamma, sizes + 1))
    if log_orders < -math.log(_BY_CHANCE) or len(levels) > max(2, _MOST_DISTINCT * len(column)):
        return ""
    changes = (sample.time[first_rows[1:] - 1] + sample.time[first_rows[1:]]) / 2
    level_list = ", ".join(map(label_of, levels.tolist()))
    time_list = ", ".join(f"{time:.5g}" for time in changes)
    return (
        f"The levels of {name} follow one another in time, as the steps of a step-stress test do, "
        "but each unit was taken to have had one level throughout. If the stress was raised during "
        "the test, give the profile with its true times, as in "
        f'--condition "{name}=steps([{level_list}], times=[{time_list}])".'
    )


def _cautions_on_rising_life(model: Model, sample: Sample) -> Iterator[str]:
    """One for each stress, at any depth of a fitted model, under which life grows longer."""
    for part in parts_in(model):
        if isinstance(part.member, ModelFamily):
            yield from _cautions_on_rising_life(part.member.filled_in, sample)
    if not declared_traits(type(model)).regression:
        return  # its relations move something other than life
    for name, relation in relations_of(model):
        levels = _tested_levels(sample, name) if relation.is_stress else []
        if len(levels) < 2:
            continue
        mild, harsh = np.ravel(log_factor(relation, Coded(np.array([levels[0], levels[-1]]))))
        ratio = np.exp(min(harsh - mild, 700))  # short of overflow
        if ratio > _LEAST_RISE:
            yield (
                f"By this fit life rises with {name}: it is {ratio:.3g} times as long at "
                f"{levels[-1]:g} as at {levels[0]:g}. If {name} is a stress, check the column, "
                "and do not extrapolate to use."
            )
