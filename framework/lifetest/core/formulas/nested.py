"""One lifetest family inside the formula of another."""

import numpy as np

from lifetest.core.formulas.compiled import CompiledFormula
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.member import Member
from lifetest.core.formulas.support import support_of
from lifetest.core.formulas.symbolic.opaque import (
    FROM_CUMULATIVE,
    TO_CUMULATIVE,
    OpaqueDistribution,
)
from lifetest.core.formulas.symbolic.recording import Traced
from lifetest.core.formulas.symbolic.traceable import traceable, traceable_subclass
from lifetest.core.specs.component import per_class
from lifetest.core.specs.parameters import declared_domains, unchecked
from lifetest.numerics.arrays import Array


def traced_method(member: Member, name: str, t: Traced) -> Traced:
    """Answer a call such as `Weibull(k, s).cdf(t)` inside a formula that is being traced.

    The inner formula is traced too where it can be, so that its terms may cancel the outer one's.
    """
    family = type(member)
    formulas = formulas_of(family)
    formulas.forget_if_changed()
    has_fixed_support = not any(support_of(family).depends_on)
    can_inline = (
        name in FROM_CUMULATIVE
        and has_fixed_support
        and isinstance(formulas.compiled, CompiledFormula)
    )
    if not can_inline:
        return _as_opaque(family).method(name, *member.params.values(), t)
    inner = unchecked(traceable_subclass(family), member.params)
    value = traceable(formulas.supplied[formulas.kind])(inner, t)
    if name == formulas.kind:
        return value
    if {name, formulas.kind} == {"cdf", "sf"}:
        return 1 - value
    return FROM_CUMULATIVE[name](TO_CUMULATIVE[formulas.kind](value))


@per_class  # for identity: two traces of a formula are equal only if they name the same functions
def _as_opaque(family: type[Member]) -> OpaqueDistribution:
    names = declared_domains(family)

    def hazards(*args: Array) -> tuple[Array, Array]:
        *values, t = args
        member = unchecked(family, dict(zip(names, values, strict=True)))
        return formulas_of(family).hazards_anywhere(member, np.asarray(t))

    return OpaqueDistribution(hazards, len(names))
