"""Cases made from whatever is registered, so that a new component is covered by being there."""

import contextlib
import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.contracts.estimator import has_positive_lives
from lifetest.contracts.scheme import Scheme, blurs_failures
from lifetest.core.families.distribution import Distribution, cumulative_hazard_by, domains
from lifetest.core.families.members import member_at_reference
from lifetest.core.families.traits import causes_of
from lifetest.core.models.family import described_by, relations_in
from lifetest.core.models.model import Model, parts_in
from lifetest.core.models.part import Part, Parts
from lifetest.core.models.relations import Relations
from lifetest.core.records.profiles import StepsAtFailures, ramp, steps
from lifetest.core.simulation.draws import under_conditions
from lifetest.core.specs.component import arguments, built_in
from lifetest.errors import SpecError
from lifetest.registry import components
from lifetest.testing.examples import examples, levels_for
from lifetest.testing.laws.case import RECORDS, Case, is_about

Pick: TypeAlias = Callable[[Sequence[Any]], Any]
"""Chooses one of some options. The first is the simplest, to which a failure shrinks."""

_COORDINATES = (0.5, 0.1, 0.9, -0.3, 1.3, -0.7)  # of parameters, on their log or logit scale
_MOST_PARAMETERS = 6


def at_random(rng: np.random.Generator, options: Sequence[Any]) -> Any:
    return options[int(rng.integers(len(options)))]


def case_for(law: Callable[[Case], None], pick: Pick) -> Case:
    """One of the kind that the law speaks of, if a few tries find it."""
    for _ in range(40):
        if is_about(law, case := any_case(pick)):
            break
    return case


def any_case(pick: Pick, **chosen: Any) -> Case:
    """`chosen` may hold a component, by its kind, that the case must use."""
    truth = chosen.get("distribution") or _truth(pick, chosen)
    methods = {
        kind: chosen.get(kind) or pick(_examples(kind)) for kind in ("estimator", "sampler", "loss")
    }
    scheme = _design(pick, truth, chosen.get("scheme") or pick(_examples("scheme")))
    records = RECORDS if causes_of(type(truth)) else RECORDS[:3]
    record = pick([RECORDS[0], *records])
    return Case(truth, scheme, record, pick(range(10**6)), **methods)


def _examples(kind: str) -> list[Any]:
    return [examples(component)[0] for component in components(kind)]


def _truth(pick: Pick, chosen: dict[str, Any]) -> Distribution:
    if model := chosen.get("model"):
        return described_by(model)
    if relation := chosen.get("relation"):
        return described_by(built_in(Model, "accelerated", "weibull(2, 1)", x=relation))
    return _member(pick, pick([0, 1, 1, 2]))


def _member(pick: Pick, depth: int) -> Distribution:
    if depth:
        models = _examples("model")
        models += [model for model in models if relations_in(type(described_by(model)))]
        with contextlib.suppress(SpecError):  # not every model takes every part
            found = described_by(_refilled(pick, pick(models), depth))
            if len(found.params) <= _MOST_PARAMETERS:
                return found
    families = components("distribution")
    family = pick(sorted(families, key=lambda family: len(domains(family))))
    links = {name: domain.link for name, domain in domains(family).items()}
    try:
        return family(
            **{n: np.round(link.from_line(pick(_COORDINATES)), 2) for n, link in links.items()}
        )
    except SpecError:
        return examples(family)[0]


def _refilled(pick: Pick, model: Any, depth: int) -> Model:
    """A model's example, with other parts and relations."""
    changes: dict[str, Any] = {}
    named = [name for part in parts_in(model) for name in part.parameters]
    for field in arguments(type(model)):
        held = getattr(model, field.name)
        if isinstance(held, Part):
            changes[field.name] = last = _member(pick, depth - 1)
        elif isinstance(held, Parts):
            first = _member(pick, pick([0, depth - 1]))
            changes[field.name] = {label: _member(pick, 0) for label in held} | {
                next(iter(held)): first
            }
        elif isinstance(held, Relations):
            changes[field.name] = {f"x{depth}": pick(_examples("relation"))}
        elif held in named:
            changes[field.name] = pick(list(last.params))
    return attrs.evolve(model, **changes)


def _design(pick: Pick, truth: Distribution, scheme: Any) -> Scheme:
    """Copies of a scheme on the truth's own time scale, at each level of any conditions."""
    typical = member_at_reference(truth)
    reach = -math.expm1(-cumulative_hazard_by(typical, np.inf))
    late = float(typical.ppf(reach * pick([0.8, 0.5, 0.95])))
    late = late if late > 0 else 1.0
    if reach < 0.999 and not scheme.checkpoints:
        scheme = built_in(Scheme, "type1", 25, 1)
    timed = [field.name for field in arguments(type(scheme)) if "checkpoint" in field.metadata]
    factor = late / max(scheme.checkpoints, default=1)
    with contextlib.suppress(SpecError):
        scheme = attrs.evolve(scheme, **{k: _times(getattr(scheme, k), factor) for k in timed})
    relations = dict(relations_in(type(truth)))
    each = [_levels(pick, truth, name, relation, late) for name, relation in relations.items()]
    if blurs_failures(scheme):
        change = _times(late, 0.4)
        each = [
            [steps(v.levels, change) if isinstance(v, StepsAtFailures) else v for v in own]
            for own in each
        ]
    arms = [
        built_in(Scheme, "under", scheme, **dict(zip(relations, own, strict=True)))
        for own in product(*each)
        if own
    ]
    arms = (arms or [scheme]) * pick([4, 1, 8] if len(arms) < 2 else [2, 1, 4])
    return built_in(Scheme, "arms", *arms) if len(arms) > 1 else arms[0]


def _times(value: Any, factor: float) -> Any:
    scaled = [float(f"{time * factor:.3g}") for time in np.ravel(value)]
    return scaled if np.ndim(value) else scaled[0]


def _levels(pick: Pick, truth: Distribution, name: str, relation: Any, late: float) -> list[Any]:
    low, high = levels_for(relation)
    options = [[low, high], [steps([low, high], _times(late, 0.4))]]
    if not relation.takes_labels:
        options += [[low, (low + high) / 2, high], [low, ramp(_times(high - low, 1 / late), low)]]
    levels = pick(options)
    try:
        others = {other: levels_for(own)[0] for other, own in relations_in(type(truth))}
        under_conditions(truth, others | {name: levels[-1]}).cdf(late)
    except SpecError:  # not every model follows a profile
        return options[0]
    at_a_failure = levels is options[1] and has_positive_lives(truth) and not pick([1, 0])
    return [steps([low, high], failures=3)] if at_a_failure else levels
