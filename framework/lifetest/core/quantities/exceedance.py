"""P(strength > stress) as a quantity of two distributions, for batches of parameters."""

from typing import Any, NamedTuple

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
_QUARTILES = -np.log([0.75, 0.25])
_MOST_COMPONENTS = 1_000_000


@attrs.frozen(kw_only=True)
class Exceedance(Quantity):
    """Its parameters are the strength's followed by the stress's."""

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
        if self.components == 1:
            return "P(strength > stress)"
        return f"P(at least {self.needed} of {self.components} strengths > stress)"

    def __call__(self, distribution: Distribution) -> Any:
        return self.at(type(distribution), values_of(distribution))

    def _roughly(self) -> Quantity:
        return attrs.evolve(self, tolerance=1e-4)

    def _each(self, family: type[Distribution], values: Array) -> Array:
        flat = values.reshape(-1, values.shape[-1])
        flat, result = np.tile(flat, 1 + self.is_shared), np.empty(len(flat))
        with np.errstate(all="ignore"):
            for part in chunks(len(flat), CACHE_BLOCK // 14):
                result[part] = self._chance(*np.hsplit(flat[part], [len(domains(self.strength))]))
        return result.reshape(values.shape[:-1])

    def _chance(self, strength: Array, stress: Array) -> Array:
        """Averages over the narrower of the two, across which the other changes smoothly."""
        rank = self.components - self.needed + 1
        sides = _Lives(self.strength, strength, rank, self.components), _Lives(self.stress, stress)
        # Neighbouring rows are alike, so a few of them settle which is narrower.
        few = Elements((len(stress),), np.arange(0, len(stress), 64))
        quartiles = [side.time_at(_QUARTILES[:, None], few).T for side in sides]
        widths = np.diff(np.log(quartiles) if np.min(quartiles) > 0 else quartiles)
        if np.mean(widths[0] < widths[1] / 2) > 0.5:
            return _outlives(sides[1], sides[0], self.tolerance)[1]
        return _outlives(sides[0], sides[1], self.tolerance)[0]


def exceedance(
    strength: type[Distribution], stress: type[Distribution], needed: Any = 1, components: Any = 1
) -> Exceedance:
    """The chance that at least `needed` of the components withstand one common stress."""
    components = as_count("components", components, 1, _MOST_COMPONENTS)
    needed = as_count(f"needed, with components={components},", needed, 1, components)
    return Exceedance(strength=strength, stress=stress, needed=needed, components=components)


def exceedance_from(spec: Spec, families: list[type[Distribution]]) -> Exceedance:
    """Of a strength's and a stress's family, or of two levels of one model's condition."""
    given = dict(zip(("needed", "components"), spec.args, strict=False)) | spec.kwargs
    is_tidy = len(given) == len(spec.args) + len(spec.kwargs)
    levels: list[Any] = [given.pop(side, None) for side in SIDES] if len(families) == 1 else []
    if not is_tidy or given.keys() - {"needed", "components"}:
        raise SpecError(
            'write "stress_strength", or for a system "stress_strength(needed=2, components=3)".'
        )
    if len(families) == 2:
        return exceedance(families[0], families[1], **given)
    family, names = families[0], conditions_of(families[0])
    if len(names) == 1 and levels == [None, None]:
        relation = dict(relations_in(family))[names[0]]
        labels = [str(place.label) for place, _ in contents(relation) if relation.takes_labels]
        levels = list(SIDES) if sorted(labels) == list(SIDES) else labels
    if len(names) != 1 or len(levels) != 2 or None in levels:
        raise SpecError(
            "stress_strength needs a truth with both strength and stress, or a model with one "
            "condition and its two levels, as in \"stress_strength(strength='X', stress='Y')\"."
        )
    strong, weak = (structure_of(family).given({names[0]: level}) for level in levels)
    written = dict(zip(SIDES, levels, strict=True)) | given
    name = f"stress_strength({as_keywords(tuple(written.items()))})"
    return attrs.evolve(exceedance(strong, weak, **given), is_shared=True, name=name)


class _Lives(NamedTuple):
    """The `rank`-th smallest of `size` lives, for each row of parameter values."""

    family: type[Distribution]
    values: Array
    rank: int = 1
    size: int = 1

    def member(self, which: Elements) -> Distribution:
        return elements_of(members(self.family, self.values), which)

    def cumulative_hazard(self, time: Array, which: Elements) -> Array:
        each = self.member(which).cumulative_hazard(time)
        if self.rank == 1:
            return self.size * each
        spare = self.size - self.rank + 1
        failed = betainc(self.rank, spare, -np.expm1(-each))
        late = -np.log(betainc(spare, self.rank, np.exp(-each)))
        return np.where(failed < 0.5, -np.log1p(-failed), late)

    def time_at(self, cumulative: Array, which: Elements) -> Array:
        each = cumulative / self.size
        if self.rank > 1:
            each = order_statistic(self.rank, self.size, cumulative)
        return self.member(which).inverse_cumulative_hazard(each)


def _outlives(x: _Lives, y: _Lives, tolerance: float) -> Array:
    """P(X > Y) and P(X < Y), each with relative accuracy, as means of S and F of X over Y."""

    def chances(z: Array, which: Elements) -> list[Array]:
        hazard = x.cumulative_hazard(y.time_at(z, which), which)
        return [np.exp(-hazard - z), -np.expm1(-hazard) * np.exp(-z)]

    kinks = [*Part.of(x.member(ALL)).breaks, *breaks_of(y.member(ALL))]
    if np.any(y.member(ALL).origin < 0):
        kinks.append(x.member(ALL).origin)
    edges = [0.0, *(y.cumulative_hazard(time, ALL) for time in kinks), np.inf]
    step, reach = (1 / 8, 3.5) if tolerance < 1e-6 else (1 / 4, 3.0)
    found = integrate(chances, edges, (len(x.values),), tolerance=tolerance, step=step, reach=reach)
    return np.clip(found.value, 0, 1)
