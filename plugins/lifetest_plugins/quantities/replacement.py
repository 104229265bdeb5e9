"""Age replacement (Barlow and Hunter, 1960): a unit is replaced when it fails, or at a set age.

A failure costs `ratio` planned replacements. The cost per unit of time is then
(1 + (ratio − 1) F) / ∫ S, where ∫ S is the mean time lived up to the age of replacement. It falls
with that age for as long as (ratio − 1) times the *wear*, h ∫ S − F, is below 1.

Arrays here have the ages on their first axis, and the members on the others.
"""

import attrs
import numpy as np

import lifetest as lt

_GRID = np.geomspace(1e-12, 40, 64)  # the values of H at the ages that are tried first
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEAST_GAIN = 1e-9  # as a share of the cost; below it, the age is one that almost no unit reaches
_LAST_LEVEL = 15.0  # of H: about where the gain falls below that

# The best age is bracketed by cutting a range into so many pieces, so many times.
_PIECES = 8
_ROUNDS = 5


@attrs.frozen
class ReplacementAge(lt.NamedQuantity):
    """The age of replacement that costs least, if a failure costs `ratio` replacements.

    It is infinite if units are best run to failure. See Barlow and Hunter (1960).
    """

    name = "replacement_age"
    example = "ratio=10"
    low = 0.0
    ratio: float = lt.number(low=0)

    def value(self, life: lt.Distribution) -> lt.Array:
        with np.errstate(all="ignore"):
            ages, lived = _ages_and_time_lived(life)
            cost = (1 + (self.ratio - 1) * life.cdf(ages)) / lived
            best = np.where(np.isnan(cost), np.inf, cost).argmin(axis=0)
            before = np.maximum(best - 1, 0)
            after = np.minimum(best + 1, len(_GRID) - 1)
            age = _turning_age(
                life, self.ratio, _at(ages, before), _at(ages, after), _at(lived, before)
            )
            pays = _at(cost, best) < cost[-1] * (1 - _LEAST_GAIN)
            return np.where(pays, age, np.inf)[()]

    def reach(self) -> lt.Quantity:
        return lt.Quantity(self._greatest_wear)

    def _greatest_wear(self, life: lt.Distribution) -> lt.Array:
        """(ratio − 1) times the most wear at any age. If it is at most 1, no replacement pays."""
        with np.errstate(all="ignore"):
            wear = _wear(life, *_ages_and_time_lived(life))
            is_likely_age = (_GRID >= 0.01) & (_GRID <= _LAST_LEVEL)
            return (self.ratio - 1) * np.fmax.reduce(wear[is_likely_age], axis=0)


def _turning_age(
    member: lt.Distribution, ratio: float, start: lt.Array, stop: lt.Array, lived_by_start: lt.Array
) -> lt.Array:
    """The age from `start` to `stop` at which the cost stops falling."""
    cuts = _as_leading(np.linspace(0, 1, _PIECES + 1), member)
    low, high = start, stop
    for _ in range(_ROUNDS):
        ages = low + (high - low) * cuts
        lived = lived_by_start + _time_lived(member, start, ages)
        excess = (ratio - 1) * _wear(member, ages, lived) - 1  # it has the sign of the cost's slope
        piece = ((excess < 0).sum(axis=0) - 1).clip(0, _PIECES - 1)
        low = _at(ages, piece)
        high = _at(ages, piece + 1)
    # Across the last piece, the excess is as good as straight.
    below = _at(excess, piece)
    above = _at(excess, piece + 1)
    return low + (high - low) * np.nan_to_num(below / (below - above)).clip(0, 1)


def _as_leading(nodes: lt.Array, member: lt.Distribution) -> lt.Array:
    """Put nodes on a first axis, ahead of those of a member's parameters."""
    axes = max(map(np.ndim, member.params.values()))
    return nodes.reshape(-1, *[1] * axes)


def _at(values: lt.Array, index: lt.Array) -> lt.Array:
    """For each member, its value at its own index along the first axis."""
    return np.take_along_axis(values, index[None], axis=0)[0]


def _ages_and_time_lived(member: lt.Distribution) -> tuple[lt.Array, lt.Array]:
    """Ages across the whole life, and the mean time lived up to each."""
    ages = np.maximum(member.inverse_cumulative_hazard(_as_leading(_GRID, member)), 0)
    between = _time_lived(member, ages[:-1], ages[1:])
    # Next to no unit fails before the first age, so all of it is lived.
    return ages, np.cumsum(np.concatenate([ages[:1], between]), axis=0)


def _time_lived(member: lt.Distribution, start: lt.Array, stop: lt.Array) -> lt.Array:
    """∫ S from `start` to `stop`, by Gauss–Legendre quadrature."""
    half_width = (stop - start) / 2
    _, cumulative = lt.hazards_at(member, start + np.multiply.outer(1 + _NODES, half_width))
    return half_width * np.tensordot(_WEIGHTS, np.exp(-cumulative), 1)


def _wear(member: lt.Distribution, age: lt.Array, lived: lt.Array) -> lt.Array:
    log_hazard, cumulative = lt.hazards_at(member, age)
    return np.exp(log_hazard) * lived + np.expm1(-cumulative)
