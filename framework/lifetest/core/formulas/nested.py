"""One lifetest family inside the formula of another."""

from typing import Any

import numpy as np

from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.reading import Reading
from lifetest.core.formulas.support import support_of
from lifetest.core.formulas.symbolic.borrowed import FROM_CUMULATIVE, TO_CUMULATIVE, Borrowed
from lifetest.core.formulas.symbolic.disguise import disguised, in_disguise
from lifetest.core.specs.component import per_class
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array


def method_of_stand_in(member: Any, name: str, t: Any) -> Any:
    """A function of time of another family, inside a formula that is being read."""
    family = type(member)
    (formulas := formulas_of(family)).forget_if_changed()
    is_fixed = not any(support_of(family).depends_on)
    if name in FROM_CUMULATIVE and is_fixed and isinstance(formulas.reading, Reading):
        inner: Any = unchecked(in_disguise(family), member.params)
        found = disguised(formulas.own[formulas.kind])(inner, t)
        if name == formulas.kind:
            return found
        if {name, formulas.kind} == {"cdf", "sf"}:
            return 1 - found
        return FROM_CUMULATIVE[name](TO_CUMULATIVE[formulas.kind](found))
    return _borrowed(family).method(name, *member.params.values(), t)


@per_class
def _borrowed(family: type) -> Borrowed:
    names = declared_domains(family)

    def hazards(*args: Array) -> tuple[Array, Array]:
        member: Any = unchecked(family, dict(zip(names, args[:-1], strict=True)))
        return formulas_of(family).hazards_anywhere(member, np.asarray(args[-1]))

    return Borrowed(hazards, len(names))
