"""What a family inherits from the family that it subclasses.

A subclass with a formula of its own is a new family. Its parent's quantile function, mean and
starting values are untrue of it, so they go back to the defaults of `Distribution`.
"""

from lifetest.core.families.methods import OUTSIDE_SUPPORT, default_formula, derived_for_any_time
from lifetest.core.formulas.family import DEFINING
from lifetest.core.specs.component import base_of

# Besides the functions of time, these hold only for the formula that they were written for.
_TIED_TO_FORMULA = {
    "hazards",
    "inverse_cumulative_hazard",
    "ppf",
    "mean",
    "rvs",
    "starts",
    "limits",
    "conjugate",
}


def replaces_parents_formula(family: type) -> bool:
    """Return whether a class has a defining formula, and so has a named family above it."""
    body = vars(family)
    if all(hasattr(body[name], "is_derived") for name in DEFINING if name in body):
        return False
    parents = [base for base in family.__mro__[1:] if "name" in vars(base)]
    return any(map(_has_defining_formula, parents))


def _has_defining_formula(family: type) -> bool:
    methods = [getattr(family, name) for name in DEFINING if hasattr(family, name)]
    return not all(hasattr(method, "is_derived") for method in methods)


def restore_defaults(family: type) -> None:
    """Undo the inheritance of all that rests on a parent's formula."""
    for name in OUTSIDE_SUPPORT.keys() - vars(family).keys():
        # It is wrapped afresh, so that a call of it can be told from a call through `super()`.
        setattr(family, name, derived_for_any_time(default_formula(name)))
    defaults = vars(base_of("distribution"))
    for name in _TIED_TO_FORMULA - vars(family).keys():
        setattr(family, name, defaults[name])
