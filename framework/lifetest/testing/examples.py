"""Instances to check, when only a class or a name is given."""

from collections.abc import Iterator
from itertools import count, cycle
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.distribution import Distribution, domains
from lifetest.errors import SpecError
from lifetest.numerics.links import Link
from lifetest.specs.component import Component, arguments, build
from lifetest.specs.spec import Spec, parse
from lifetest.testing.expect import CheckError


def examples(component: type[Component]) -> list[Any]:
    """From the class's `example` arguments, or else made up from its fields."""
    if component.example:
        return [build(component, parse(f"_({component.example})"))]
    try:
        if issubclass(component, Distribution):
            return [
                _member(component, coordinates)
                for coordinates in ((0.7, -0.3, 1.6), (-0.4, 0.5, -1.1))
            ]
        counter = count(1)
        required = (field for field in arguments(component) if field.default is attrs.NOTHING)
        return [
            build(component, Spec("", (), {str(f.alias): _guess(f, counter) for f in required}))
        ]
    except SpecError as error:
        raise CheckError(
            f"Made-up arguments do not suit {component.__name__} ({error}). Give the class a line "
            'such as example = "a=1, b=2", or check an instance.'
        ) from None


def _member(family: type[Distribution], coordinates: tuple[float, ...]) -> Distribution:
    pairs = zip(domains(family).items(), cycle(coordinates))
    return family(
        **{n: Link(d.low, d.high).from_line(np.float64(u)).round(3) for (n, d), u in pairs}
    )


def _guess(field: "attrs.Attribute[Any]", counter: Iterator[int]) -> Any:
    """Later fields get larger values, which suits pairs such as time and deadline."""
    kind = str(field.type)
    if "render" in field.metadata:
        return "2, 0, 1, 0, 0, 3"
    if field.name in ("n", "minimum", "failures"):
        return {"n": 12, "minimum": 4, "failures": 7}[field.name]
    if "tuple" in kind:
        return (0.4, 0.9)
    return 1 + next(counter) if "int" in kind else 0.4 * next(counter)
