"""Signs that a model's conditions do not mean what the model takes them to mean."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lifetest.core.families.traits import declared_traits, structure_of
from lifetest.core.models.family import relations_in
from lifetest.core.models.model import parts_in
from lifetest.core.models.relation import Relation, effects, log_factor
from lifetest.core.models.wiring import contents
from lifetest.core.records.coded import Coded, label_of
from lifetest.core.records.extras import condition_column
from lifetest.core.records.profiles import Ramp, as_condition, levels_of
from lifetest.core.records.sample import Sample

# In widths of the tested range, on the relation's own scale. Use lies on the mild side of a test,
# as a rule by one to three widths.
_FAR_BELOW, _FAR_ABOVE = 4.0, 1.0
_BY_CHANCE = 0.02
_RISE = 1.2  # across the tested range; less is no effect at all, as the limits will show


def cautions_on(family: Any, sample: Sample, member: Any = None) -> list[str]:
    """About the data's conditions and, given a fitted member, about their effects."""
    found = []
    for name, relation in relations_in(family):
        if levels := _tested(sample, name):
            heading = sample.source.heading_of(name) if sample.source else name
            found += [relation.caution(name, levels, heading), _as_steps(sample, name)]
    if found and member is not None:
        found += _rising(member.filled_in, sample)
    return list(dict.fromkeys(filter(None, found)))


def cautions_on_use(family: Any, sample: Sample, conditions: Mapping[str, Any]) -> list[str]:
    """About conditions of use that lie far outside those of the test."""
    found = []
    for name, relation in relations_in(family):
        use: Any = as_condition(conditions[name]) if name in conditions else None
        tested = _tested(sample, name) if isinstance(use, float) else []
        if len(tested) < 2 or relation.takes_labels:
            continue
        steps = effects(relation, Coded.of(condition_column([tested[0], tested[-1], use])))[1]
        for low, high, there in list(steps.values())[:1]:
            place = (there - low) / (high - low) if high != low else 0.0
            beyond = max(-place, place - 1)
            if beyond > (_FAR_ABOVE if relation.is_stress and place > 0 else _FAR_BELOW):
                found.append(
                    f"{name}={use:g} lies far outside the tested range of {tested[0]:g} to "
                    f"{tested[-1]:g}, by {beyond:.2g} times its width. Check the unit. The limits "
                    f"assume that the {relation.name} relation holds that far."
                )
    return list(dict.fromkeys(found))


def _tested(sample: Sample, name: str) -> list[float]:
    """The levels, in order, if they are numbers that do not ramp."""
    column = sample.conditions.get(name, np.array([]))
    if column.dtype == float:
        return np.unique(column).tolist()
    values = set(column.tolist())
    levels = {level for value in values for level in levels_of(value, [0.0])}
    is_plain = all(isinstance(level, float) for level in levels)
    return sorted(levels) if is_plain and not any(isinstance(v, Ramp) for v in values) else []


def _as_steps(sample: Sample, name: str) -> str:
    """Where each row has the level at which it ended, every level starts after the last."""
    values = sample.conditions[name]
    if values.dtype != float or (np.diff(values) < 0).any():  # the rows are in order of time
        return ""
    levels, first, sizes = np.unique(values, return_index=True, return_counts=True)
    log_orders = math.lgamma(len(values) + 1) - sum(map(math.lgamma, sizes + 1))
    if log_orders < -math.log(_BY_CHANCE) or len(levels) > max(2, 0.75 * len(values)):
        return ""
    times = (sample.time[first[1:] - 1] + sample.time[first[1:]]) / 2
    written = [", ".join(map(label_of, levels.tolist())), ", ".join(f"{t:.5g}" for t in times)]
    return (
        f"The levels of {name} follow one another in time, as the steps of a step-stress test do, "
        "but each unit was taken to have had one level throughout. If the stress was raised during "
        "the test, give the profile with its true times, as in "
        f'--condition "{name}=steps([{written[0]}], times=[{written[1]}])".'
    )


def _rising(model: Any, sample: Sample) -> Iterator[str]:
    for part in parts_in(model):
        if structure_of(part.family).is_model:
            yield from _rising(part.member.filled_in, sample)
    for place, relation in contents(model) if declared_traits(type(model)).regression else ():
        if not (isinstance(relation, Relation) and relation.is_stress):
            continue
        if len(levels := _tested(sample, name := str(place.label))) > 1:
            mild, harsh = np.ravel(log_factor(relation, Coded(np.array(levels)[[0, -1]])))
            if (ratio := np.exp(min(harsh - mild, 700))) > _RISE:
                yield (
                    f"By this fit life rises with {name}: it is {ratio:.3g} times as long at "
                    f"{levels[-1]:g} as at {levels[0]:g}. If {name} is a stress, check the column, "
                    "and do not extrapolate to use."
                )
