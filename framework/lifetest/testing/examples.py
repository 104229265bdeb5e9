"""Instances to check, when only a class or a name is given."""

from collections.abc import Iterator
from itertools import count, cycle
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.formulas.support import is_allowed, span_of, support_of
from lifetest.core.models.relation import Relation
from lifetest.core.models.wiring import contents
from lifetest.core.specs.component import Component, arguments, build, built_in
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.spec import Spec, parse
from lifetest.errors import SpecError
from lifetest.testing.expect import CheckError


def examples(component: type[Component]) -> list[Any]:
    """From the class's `example` arguments, or else made up from its fields."""
    if component.example:
        return [build(component, parse(f"_({component.example})"))]
    try:
        if issubclass(component, Distribution):
            made = (_member(component, u) for u in ((0.7, -0.3, 1.6), (-0.4, 0.5, -1.1)))
            probes = support_of(component).probes
            spare = {name: values[0, 0].round(3) for name, values in probes.items()}
            return [member for member in made if member] or [component(**spare)]
        counter = count(1)
        is_node = component.kind in ("model", "relation")
        required = (
            field
            for field in arguments(component)
            if field.default is attrs.NOTHING
            or (is_node and ("is_node" in field.metadata or field.name == "reference"))
        )
        return [
            build(component, Spec("", (), {str(f.alias): _guess(f, counter) for f in required}))
        ]
    except SpecError as error:
        raise CheckError(
            f"Made-up arguments do not suit {component.__name__} ({error}). Give the class a line "
            'such as example = "a=1, b=2", or check an instance.'
        ) from None


def _member(family: type[Distribution], coordinates: tuple[float, ...]) -> Distribution | None:
    """None if these parameters leave no support, or break the family's constraint."""
    pairs = zip(domains(family).items(), cycle(coordinates))
    params = {n: d.link.from_line(np.float64(u)).round(3 * (not d.is_whole)) for (n, d), u in pairs}
    low, high = span_of(unchecked(family, params))
    return family(**params) if low < high and is_allowed(family, params) else None


def _guess(field: "attrs.Attribute[Any]", counter: Iterator[int]) -> Any:
    """Later fields get larger values, which suits pairs such as time and deadline."""
    kind = str(field.type)
    if domain := field.metadata.get("coefficient"):
        return round(float(domain.link.from_line(-0.4 * next(counter))), 3)
    if "is_node" in field.metadata:
        by_form = {"positions": ["weibull(1.5, 1)", "weibull(4, 3)"]}
        relations = {"x": built_in(Relation, "power", -1, reference=1)}
        gathered = by_form.get(field.metadata.get("gathers", ""), relations)
        return gathered if "gathers" in field.metadata else "weibull(1.5, 1)"
    if "render" in field.metadata:
        return "2, 0, 1, 0, 0, 3"
    if field.name in ("n", "minimum", "failures"):
        return {"n": 12, "minimum": 4, "failures": 7}[field.name]
    if "tuple" in kind:
        return (0.4, 0.9)
    return 1 + next(counter) if "int" in kind else 0.4 * next(counter)


def levels_for(relation: Relation) -> list[Any]:
    """Its reference, and a level a little off it."""
    if relation.takes_labels:
        return [place.label for place, _ in contents(relation)][:2]
    return [float(relation.reference), 1.25 * float(relation.reference) or 1.0]
