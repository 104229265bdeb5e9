"""P(strength > stress) as a quantity of two distributions, for batches of parameters.

A system of like components under one stress survives if at least `needed` of them do, which is if
one order statistic of their strengths exceeds the stress (Bhattacharyya and Johnson, 1974).
"""

from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import betainc

from lifetest.core.families.distribution import Distribution, domains, members, values_of
from lifetest.core.families.traits import breaks_of, conditions_of, elements_of, structure_of
from lifetest.core.models.contexts import as_keywords
from lifetest.core.models.family import relations_in
from lifetest.core.models.part import Part
from lifetest.core.models.wiring import contents
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.settings import as_count
from lifetest.core.specs.spec import Spec
from lifetest.errors import SpecError
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks
from lifetest.numerics.integrator import ALL, Elements, integrate
from lifetest.numerics.quadrature import order_statistic

SIDES = ("strength", "stress")

_SYSTEM_ARGUMENTS = ("needed", "components")
_MOST_COMPONENTS = 1_000_000
_QUARTILES = -np.log([0.75, 0.25])  # as values of H


@attrs.frozen(kw_only=True)
class Exceedance(Quantity):
    """The chance that strength exceeds stress. It takes the strength's parameters first."""

    strength: type[Distribution]
    stress: type[Distribution]
    needed: int = 1
    components: int = 1
    tolerance: float = 1e-11
    is_shared: bool = False
    """Whether both sides have the same parameters, as two groups of one fit do."""
    function: None = None  # type: ignore[assignment]
    name: str = "stress_strength"
    low: float = 0.0
    high: float = 1.0

    @property
    def label(self) -> str:
        """Its name in words."""
        if self.components == 1:
            return "P(strength > stress)"
        return f"P(at least {self.needed} of {self.components} strengths > stress)"

    def __call__(self, distribution: Distribution) -> Array:
        return self.at(type(distribution), values_of(distribution))

    def _with_loose_tolerance(self) -> Quantity:
        return attrs.evolve(self, tolerance=1e-4)

    def _each(self, family: type[Distribution], values: Array) -> Array:
        rows = values.reshape(-1, values.shape[-1])
        if self.is_shared:
            rows = np.tile(rows, 2)
        split = len(domains(self.strength))
        chances = np.empty(len(rows))
        with np.errstate(all="ignore"):
            for chunk in chunks(len(rows), CACHE_BLOCK // 14):
                chances[chunk] = self._chance(rows[chunk, :split], rows[chunk, split:])
        return chances.reshape(values.shape[:-1])

    def _chance(self, strength_values: Array, stress_values: Array) -> Array:
        rank = self.components - self.needed + 1  # of the weakest component that must hold
        strength = _OrderStatistic(self.strength, strength_values, rank, self.components)
        stress = _OrderStatistic(self.stress, stress_values)
        # Average over the narrower of the two, across which the other changes smoothly.
        if _is_much_narrower(strength, stress):
            _, chance = _chances_above_and_below(stress, strength, self.tolerance)
        else:
            chance, _ = _chances_above_and_below(strength, stress, self.tolerance)
        return chance


def exceedance(
    strength: type[Distribution], stress: type[Distribution], needed: int = 1, components: int = 1
) -> Exceedance:
    """The chance that at least `needed` of the components withstand one common stress."""
    components = as_count("components", components, 1, _MOST_COMPONENTS)
    needed = as_count(f"needed, with components={components},", needed, 1, components)
    return Exceedance(strength=strength, stress=stress, needed=needed, components=components)


def exceedance_from(spec: Spec, families: list[type[Distribution]]) -> Exceedance:
    """Read the spec of an exceedance.

    `families` are the strength's and the stress's, or else one model with a level for each.
    """
    system = dict(zip(_SYSTEM_ARGUMENTS, spec.args, strict=False)) | spec.kwargs
    has_extra_or_repeat = len(system) != len(spec.args) + len(spec.kwargs)
    levels = [system.pop(side, None) for side in SIDES] if len(families) == 1 else []
    if has_extra_or_repeat or system.keys() - _SYSTEM_ARGUMENTS:
        raise SpecError(
            'write "stress_strength", or for a system "stress_strength(needed=2, components=3)".'
        )
    if len(families) == 2:
        return exceedance(families[0], families[1], **system)

    family = families[0]
    conditions = conditions_of(family)
    if len(conditions) == 1 and levels == [None, None]:
        levels = list(_groups_of(family, conditions[0]))
    if len(conditions) != 1 or len(levels) != 2 or None in levels:
        raise SpecError(
            "stress_strength needs a truth with both strength and stress, or a model with one "
            "condition and its two levels, as in \"stress_strength(strength='X', stress='Y')\"."
        )
    strength, stress = (structure_of(family).given({conditions[0]: level}) for level in levels)
    keywords = as_keywords((*zip(SIDES, levels, strict=True), *system.items()))
    quantity = exceedance(strength, stress, **system)
    return attrs.evolve(quantity, is_shared=True, name=f"stress_strength({keywords})")


def _groups_of(family: type[Distribution], condition: str) -> list[str]:
    """The labels that a condition takes, in the order of `SIDES` if those are the labels."""
    relation = dict(relations_in(family))[condition]
    if not relation.takes_labels:
        return []
    labels = [str(place.label) for place, _ in contents(relation)]
    return list(SIDES) if sorted(labels) == list(SIDES) else labels


class _OrderStatistic(NamedTuple):
    """The `rank`-th smallest of `size` lives, for each row of parameter values."""

    family: type[Distribution]
    values: Array
    rank: int = 1
    size: int = 1

    def member(self, which: Elements) -> Distribution:
        """The distribution of one life."""
        return elements_of(members(self.family, self.values), which)

    def cumulative_hazard(self, time: Array, which: Elements) -> Array:
        of_one = self.member(which).cumulative_hazard(time)
        if self.rank == 1:
            return self.size * of_one
        # F and S are the two tails of a beta distribution. The smaller one keeps its digits.
        rank_from_top = self.size - self.rank + 1
        failed = betainc(self.rank, rank_from_top, -np.expm1(-of_one))
        alive = betainc(rank_from_top, self.rank, np.exp(-of_one))
        return np.where(failed < 0.5, -np.log1p(-failed), -np.log(alive))

    def time_at(self, cumulative: Array, which: Elements) -> Array:
        """The inverse of `cumulative_hazard`."""
        if self.rank == 1:
            of_one = cumulative / self.size
        else:
            of_one = order_statistic(self.rank, self.size, cumulative)
        return self.member(which).inverse_cumulative_hazard(of_one)


def _is_much_narrower(x: _OrderStatistic, y: _OrderStatistic) -> bool:
    """Whether, in most rows, the quartiles of X are under half as far apart as those of Y."""
    # Neighbouring rows are alike, so a few of them settle it.
    few = Elements((len(x.values),), np.arange(0, len(x.values), 64))
    quartiles = [side.time_at(_QUARTILES[:, None], few).T for side in (x, y)]
    x_width, y_width = np.diff(np.log(quartiles) if np.min(quartiles) > 0 else quartiles)
    return bool(np.mean(x_width < y_width / 2) > 0.5)


def _chances_above_and_below(x: _OrderStatistic, y: _OrderStatistic, tolerance: float) -> Array:
    """P(X > Y) and P(X < Y), each with relative accuracy, as means of S and F of X over Y."""

    def integrands(z: Array, which: Elements) -> list[Array]:
        # z is Y's cumulative hazard, whose density is exp(−z).
        cumulative = x.cumulative_hazard(y.time_at(z, which), which)
        return [np.exp(-cumulative - z), -np.expm1(-cumulative) * np.exp(-z)]

    x_member = x.member(ALL)
    y_member = y.member(ALL)
    kinks = [*Part.of(x_member).breaks, *breaks_of(y_member)]
    if np.any(y_member.origin < 0):  # a start of X at 0 then lies within Y's support
        kinks.append(x_member.origin)
    edges = [0.0, *(y.cumulative_hazard(np.asarray(time), ALL) for time in kinks), np.inf]
    step, reach = (1 / 8, 3.5) if tolerance < 1e-6 else (1 / 4, 3.0)
    shape = (len(x.values),)
    integral = integrate(integrands, edges, shape, tolerance=tolerance, step=step, reach=reach)
    return np.clip(integral.value, 0, 1)
