"""Keeps a user's family up to date, since in a notebook its constants may change between calls."""

from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.family import Formulas, formulas_of
from lifetest.core.formulas.vetting import vet
from lifetest.core.specs.component import per_class
from lifetest.core.specs.lookup import names


def refresh(family: type, *, remind: bool = False) -> None:
    """Before a family is used, drop what was compiled from an outdated formula and vet a new one.

    With `remind`, the warning about a doubtful formula is given again.
    """
    for formulas in _users_formulas(family):
        formulas.forget_if_changed()
        vet(formulas, remind=remind)


@per_class  # every call of `sf`, `pdf` and the rest asks, and it takes 3 µs a part
def _users_formulas(family: type) -> list[Formulas]:
    """Return the formulas of a family, or of a model's parts, that a user wrote."""
    structure = structure_of(family)
    if structure.is_model:
        return [formulas for part in structure.parts for formulas in _users_formulas(part)]
    is_made_by_lifetest = "__recipe__" in vars(family)
    is_built_in = family is names().built_in("distribution", getattr(family, "name", ""))
    if is_made_by_lifetest or is_built_in:
        return []
    return [formulas_of(family)]
