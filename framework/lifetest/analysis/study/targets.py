"""What a study can estimate besides the quantities of one distribution."""

from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains, members
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.quantities.exceedance import SIDES, exceedance_from
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.settings import as_count, as_number
from lifetest.core.specs.spec import Spec, parse
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted, resample
from lifetest.numerics.quadrature import exponential_rule, order_statistic

PREDICTIVE_DRAWS = 4096
_GOLDEN = (5**0.5 - 1) / 2  # its multiples pair evenly with any order of draws


@attrs.frozen(kw_only=True)
class OfSide(Quantity):
    """In a study of two samples, a quantity of the strength (0) or of the stress (1) alone."""

    side: int
    inner: Quantity
    function: None = None  # type: ignore[assignment]


@attrs.frozen(kw_only=True)
class Future(Quantity):
    """The `rank`-th failure of new units, or of a group that the test withdrew.

    Its true value differs from one replication to the next.
    """

    family: type[Distribution]  # under the units' conditions
    rank: int
    size: int
    alive_at: float
    withdrawn: int | None  # which group, from 1; or from the last, as -1
    function: None = None  # type: ignore[assignment]

    def realised(self, truth: Array, samples: SampleBatch, rng: np.random.Generator) -> Array:
        nodes = rng.standard_exponential((len(samples), 1))
        return self._times(np.tile(truth, (len(samples), 1, 1)), samples, nodes)[:, 0]

    def plugged_in(self, values: Array, samples: SampleBatch, level: float) -> tuple[Array, Array]:
        """The mean and the limits, as if each sample's estimates were the truth."""
        nodes, weights = exponential_rule(1 / 8)
        tails = -np.log([(1 + level) / 2, (1 - level) / 2])
        times = self._times(values[:, None], samples, np.append(nodes, tails)[None])
        return times[:, :-2] @ weights, times[:, -2:].T

    def predictive(self, values: Array, shares: Array | None, samples: SampleBatch) -> Weighted:
        """Its draws, from draws of the parameters (samples, draws, parameters)."""
        weights = ~np.isnan(values).any(axis=2) * (1.0 if shares is None else shares) + 1e-300
        index = resample(weights / weights.sum(axis=1, keepdims=True), PREDICTIVE_DRAWS)
        nodes = -np.log((np.arange(1, PREDICTIVE_DRAWS + 1) * _GOLDEN) % 1)
        picked = np.take_along_axis(values, index[:, :, None], axis=1)
        return Weighted(self._times(picked, samples, nodes[None])[:, None])

    def _each(self, family: type[Distribution], values: Array) -> Array:
        """The median for new units, which stands for it where one number is needed."""
        gap = order_statistic(self.rank, max(self.size, self.rank), np.log([2.0]))[0]
        member = members(self.family, values)
        return member.inverse_cumulative_hazard(self._spent(member, self.alive_at) + gap)

    def _times(self, values: Array, samples: SampleBatch, nodes: Array) -> Array:
        """At the quantiles 1 − exp(−nodes); NaN where the test withdrew no such group."""
        age, size = self._groups(samples)
        gaps = np.full((len(samples), nodes.shape[1]), np.nan)
        for own in np.unique(size[size >= self.rank]):
            rows = size == own
            gaps[rows] = order_statistic(self.rank, own, nodes[rows] if len(nodes) > 1 else nodes)
        with np.errstate(all="ignore"):
            member = members(self.family, values)
            found = member.inverse_cumulative_hazard(self._spent(member, age[:, None]) + gaps)
        return np.where(np.isnan(gaps) | np.isnan(values).any(axis=2), np.nan, found)

    def _spent(self, member: Distribution, age: Any) -> Array:
        return member.cumulative_hazard(age) * bool(self.alive_at or self.withdrawn)

    def _groups(self, samples: SampleBatch) -> tuple[Array, Array]:
        if self.withdrawn is None:
            return np.full(len(samples), self.alive_at), np.full(len(samples), self.size)
        place = np.cumsum(samples.removed > 0, axis=1)
        wanted = self.withdrawn + (place[:, -1:] + 1 if self.withdrawn < 0 else 0)
        is_it = (place == wanted) & (samples.removed > 0)
        return (samples.time * is_it).sum(axis=1), (samples.removed * is_it).sum(axis=1).astype(int)


def targets_of(item: Any, families: list[type[Distribution]]) -> dict[str, Quantity]:
    """What one entry of a study's `quantities` stands for, by label."""
    spec = parse(item) if isinstance(item, str) else Spec("")
    label = item.strip() if isinstance(item, str) else ""
    is_free = not any(spec.name in domains(family) for family in families)
    if spec.name == "stress_strength" and is_free:
        chance = exceedance_from(spec, families)
        return {label: chance if chance.is_shared else attrs.evolve(chance, name=label)}
    if len(families) == 1:
        is_future = spec.name in ("predict", "prediction") and is_free
        found = _future(label, spec, families[0]) if is_future else as_quantity(item, families[0])
        return {label or found.name: found}
    if spec.name in SIDES and len(spec.args) == 1 and not spec.kwargs:
        sides, item = [SIDES.index(spec.name)], spec.args[0]
    else:
        sides = [0, 1]
    inner = {side: as_quantity(item, families[side]) for side in sides}
    each = (OfSide(name=f"{SIDES[side]}({q})", side=side, inner=q) for side, q in inner.items())
    return {own.name: own for own in each}


def _future(label: str, spec: Spec, family: type[Distribution]) -> Future:
    given = dict(zip(("rank", "size", "alive_at"), spec.args, strict=False)) | spec.kwargs
    withdrawn = given.pop("withdrawn", None)
    if withdrawn is not None:
        if given.keys() - {"rank"} or conditions_of(family):
            raise SpecError(
                "withdrawn= names a group that a test of like units withdrew, and takes only rank."
            )
        withdrawn = -1 if withdrawn == "last" else as_count("withdrawn, unless 'last',", withdrawn)
    size = as_count("size", given.pop("size", 1))
    rank = as_count("rank", given.pop("rank", 1), 1, 10**9 if withdrawn else size)
    age = as_number("alive_at", given.pop("alive_at", 0))
    use = structure_of(family).given(given)
    return Future(name=label, family=use, rank=rank, size=size, alive_at=age, withdrawn=withdrawn)
