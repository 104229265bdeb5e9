"""P(strength > stress) as a quantity of two distributions, for batches of parameters."""

from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.special import betainc

from lifetest.errors import SpecError
from lifetest.families.distribution import Distribution, domains, members
from lifetest.numerics.arrays import CACHE_BLOCK, Array, chunks
from lifetest.numerics.quadrature import exponential_rule, order_statistic
from lifetest.quantities.quantity import Quantity
from lifetest.specs.settings import as_count
from lifetest.specs.spec import parse

_QUARTILES = -np.log([0.75, 0.25])
_FINEST = 9
_MOST_COMPONENTS = 1_000_000


@attrs.frozen(kw_only=True)
class Exceedance(Quantity):
    """Its parameters are the strength's followed by the stress's."""

    strength: type[Distribution]
    stress: type[Distribution]
    needed: int = 1
    components: int = 1
    tolerance: float = 1e-6
    """Between successive halvings of the step; the error left is about its square."""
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

    def _roughly(self) -> Quantity:
        return attrs.evolve(self, tolerance=1e-2)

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
        quartiles = [side.time_at(_QUARTILES, np.s_[::64]) for side in sides]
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


def named_exceedance(
    text: Any, strength: type[Distribution], stress: type[Distribution]
) -> Exceedance:
    spec = parse(str(text))
    given = dict(zip(("needed", "components"), spec.args, strict=False)) | spec.kwargs
    is_tidy = len(given) == len(spec.args) + len(spec.kwargs)
    if spec.name != "stress_strength" or not is_tidy or given.keys() - {"needed", "components"}:
        raise SpecError(
            'a study of two samples has the one quantity "stress_strength", or for a system '
            '"stress_strength(needed=2, components=3)".'
        )
    return exceedance(strength, stress, **given)


class _Lives(NamedTuple):
    """The `rank`-th smallest of `size` lives, for each row of parameter values."""

    family: type[Distribution]
    values: Array
    rank: int = 1
    size: int = 1

    def cumulative_hazard(self, time: Array, rows: Array | slice) -> Array:
        each = members(self.family, self.values[rows, None]).cumulative_hazard(time)
        if self.rank == 1:
            return self.size * each
        spare = self.size - self.rank + 1
        failed = betainc(self.rank, spare, -np.expm1(-each))
        late = -np.log(betainc(spare, self.rank, np.exp(-each)))
        return np.where(failed < 0.5, -np.log1p(-failed), late)

    def time_at(self, cumulative: Array, rows: Array | slice) -> Array:
        each = cumulative / self.size
        if self.rank > 1:
            each = order_statistic(self.rank, self.size, cumulative)
        return members(self.family, self.values[rows, None]).inverse_cumulative_hazard(each)


def _outlives(x: _Lives, y: _Lives, tolerance: float) -> Array:
    """P(X > Y) and P(X < Y), each with relative accuracy, as means of S and F of X over Y."""
    # Below the start of X's support the integrand is constant; starting there avoids a kink.
    rows, result = np.arange(len(x.values)), np.zeros((2, len(x.values)))
    skipped = y.cumulative_hazard(members(x.family, x.values[:, None]).origin, rows)[:, 0]
    for level in range(1, _FINEST + 1):
        nodes, weights = exponential_rule(0.5**level, 3.5 if tolerance < 1e-4 else 2.5)
        fresh = slice(None) if level == 1 else slice(1, None, 2)
        time = y.time_at((skipped[rows, None] if skipped.any() else 0) + nodes[fresh], rows)
        fails = -np.expm1(-(hazard := x.cumulative_hazard(time, rows)))
        before = result[:, rows]
        result[:, rows] = (
            before * (1 - weights[fresh].sum())
            + np.stack([np.exp(-hazard), fails]) @ weights[fresh]
        )
        change = np.abs(result[:, rows] - before) - tolerance * result[:, rows]
        rows = rows[(change > 1e-18).any(axis=0) | (level == 1)]
        if not rows.size:
            break
    result *= np.exp(-skipped)
    result[0] -= np.expm1(-skipped)
    return np.clip(result, 0, 1)
