"""What a study can estimate besides the quantities of one distribution."""

from typing import Self

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains, members
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.quantities.exceedance import SIDES, exceedance_from
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.settings import as_count, as_number
from lifetest.core.specs.spec import Spec, parse
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted, resample
from lifetest.numerics.quadrature import exponential_rule, order_statistic

PREDICTIVE_DRAWS = 4096
_GOLDEN = (5**0.5 - 1) / 2  # its multiples, modulo 1, pair evenly with any order of draws
_LEAST_WEIGHT = 1e-300  # so that a sample with no usable draw still has weights to normalise
_LAST_GROUP = -1


@attrs.frozen(kw_only=True)
class OfSide(Quantity):
    """In a study of two samples, a quantity of the strength (0) or of the stress (1) alone."""

    side: int
    inner: Quantity
    function: None = None  # type: ignore[assignment]

    @classmethod
    def of(cls, side: int, quantity: Quantity) -> Self:
        """Name it after its side, as in "strength(rate)"."""
        return cls(name=f"{SIDES[side]}({quantity})", side=side, inner=quantity)


@attrs.frozen(kw_only=True)
class Future(Quantity):
    """The `rank`-th failure among `size` new units, or among a group that the test withdrew.

    Its true value differs from one replication to the next. For units alive at the age a, it is
    H⁻¹(H(a) + E), where H is the cumulative hazard and E is the `rank`-th smallest of `size` unit
    exponentials. A node z stands for that failure's quantile at 1 − exp(−z).
    """

    family: type[Distribution]  # under the units' conditions
    rank: int
    size: int
    alive_at: float
    withdrawn: int | None  # which group, counted from 1, or _LAST_GROUP; None for new units
    function: None = None  # type: ignore[assignment]

    def realised(self, truth: Array, samples: SampleBatch, rng: np.random.Generator) -> Array:
        """Draw the failure that follows each sample, from the true parameters."""
        nodes = rng.standard_exponential((len(samples), 1))
        parameters = np.tile(truth, (len(samples), 1, 1))
        return self._times(parameters, samples, nodes)[:, 0]

    def plugged_in(
        self, estimates: Array, samples: SampleBatch, level: float
    ) -> tuple[Array, Array]:
        """Return the mean and the limits (2, samples), as if the estimates were the truth."""
        mean_nodes, weights = exponential_rule(1 / 8)
        limit_nodes = -np.log([(1 + level) / 2, (1 - level) / 2])
        nodes = np.append(mean_nodes, limit_nodes)
        times = self._times(estimates[:, None], samples, nodes[None])
        mean = times[:, :-2] @ weights
        limits = times[:, -2:].T
        return mean, limits

    def predictive(
        self, parameters: Array, weights: Array | None, samples: SampleBatch
    ) -> Weighted:
        """Return draws of the failure, from draws of the parameters (samples, draws, parameters).

        It takes no random numbers: the parameters are resampled systematically, and paired with
        nodes from the golden-ratio sequence.
        """
        is_usable = ~np.isnan(parameters).any(axis=2)
        shares = is_usable * (1.0 if weights is None else weights) + _LEAST_WEIGHT
        index = resample(shares / shares.sum(axis=1, keepdims=True), PREDICTIVE_DRAWS)
        resampled = np.take_along_axis(parameters, index[:, :, None], axis=1)
        uniforms = (np.arange(1, PREDICTIVE_DRAWS + 1) * _GOLDEN) % 1
        nodes = -np.log(uniforms)
        times = self._times(resampled, samples, nodes[None])
        return Weighted(times[:, None])

    def _each(self, family: type[Distribution], values: Array) -> Array:
        """Return the median for new units, which stands for it where one number is needed."""
        size = max(self.size, self.rank)  # a withdrawn group has no size without a sample
        median_node = np.log([2.0])
        further_hazard = order_statistic(self.rank, size, median_node)[0]
        member = members(self.family, values)
        hazard = self._hazard_outlasted(member, self.alive_at) + further_hazard
        return member.inverse_cumulative_hazard(hazard)

    def _times(self, parameters: Array, samples: SampleBatch, nodes: Array) -> Array:
        """Return the failure times (samples, nodes); NaN where the test withdrew no such group.

        The `nodes` have a row for each sample, or one row for all.
        """
        ages, sizes = self._groups(samples)
        further_hazard = np.full((len(samples), nodes.shape[1]), np.nan)
        for size in np.unique(sizes[sizes >= self.rank]):
            rows = sizes == size
            their_nodes = nodes[rows] if len(nodes) > 1 else nodes
            further_hazard[rows] = order_statistic(self.rank, size, their_nodes)
        with np.errstate(all="ignore"):
            member = members(self.family, parameters)
            hazard = self._hazard_outlasted(member, ages[:, None]) + further_hazard
            times = member.inverse_cumulative_hazard(hazard)
        is_unknown = np.isnan(further_hazard) | np.isnan(parameters).any(axis=2)
        return np.where(is_unknown, np.nan, times)

    def _hazard_outlasted(self, member: Distribution, age: Array | float) -> Array:
        """Return H(age), or 0 for new units, which in some families may fail before time 0."""
        is_known_alive = bool(self.alive_at or self.withdrawn)
        return member.cumulative_hazard(age) * is_known_alive

    def _groups(self, samples: SampleBatch) -> tuple[Array, Array]:
        """Return the age and the size of each sample's group. With no such group both are 0."""
        if self.withdrawn is None:
            return np.full(len(samples), self.alive_at), np.full(len(samples), self.size)
        is_withdrawal = samples.removed > 0
        group_number = np.cumsum(is_withdrawal, axis=1)
        chosen = group_number[:, -1:] if self.withdrawn == _LAST_GROUP else self.withdrawn
        is_chosen = (group_number == chosen) & is_withdrawal
        ages = (samples.time * is_chosen).sum(axis=1)
        sizes = (samples.removed * is_chosen).sum(axis=1).astype(int)
        return ages, sizes


def targets_of(entry: QuantityLike, families: list[type[Distribution]]) -> dict[str, Quantity]:
    """Return what one entry of a study's `quantities` stands for, by label."""
    spec = parse(entry) if isinstance(entry, str) else Spec("")
    label = entry.strip() if isinstance(entry, str) else ""
    # A family's own parameter has the first claim to a name.
    is_parameter = any(spec.name in domains(family) for family in families)

    if spec.name == "stress_strength" and len(families) == 2 and not is_parameter:
        return {label: attrs.evolve(exceedance_from(spec, families), name=label)}
    if len(families) == 2:
        return _of_sides(entry, spec, families)
    if spec.name in ("predict", "prediction") and not is_parameter:
        return {label: _future(label, spec, families[0])}
    quantity = as_quantity(entry, families[0])
    return {label or quantity.name: quantity}


def _of_sides(
    entry: QuantityLike, spec: Spec, families: list[type[Distribution]]
) -> dict[str, Quantity]:
    """Read "strength(rate)" as the rate of that side, and a bare "rate" as that of each side."""
    sides = [0, 1]
    if spec.name in SIDES and len(spec.args) == 1 and not spec.kwargs:
        sides = [SIDES.index(spec.name)]
        entry = spec.args[0]
    quantities = [OfSide.of(side, as_quantity(entry, families[side])) for side in sides]
    return {quantity.name: quantity for quantity in quantities}


def _future(label: str, spec: Spec, family: type[Distribution]) -> Future:
    arguments = dict(zip(("rank", "size", "alive_at"), spec.args, strict=False)) | spec.kwargs
    withdrawn = arguments.pop("withdrawn", None)
    if withdrawn is not None:
        if arguments.keys() - {"rank"} or conditions_of(family):
            raise SpecError(
                "withdrawn= names a group that a test of like units withdrew, and takes only rank."
            )
        if withdrawn == "last":
            withdrawn = _LAST_GROUP
        else:
            withdrawn = as_count("withdrawn, unless 'last',", withdrawn)
    size = as_count("size", arguments.pop("size", 1))
    highest_rank = 10**9 if withdrawn else size  # a withdrawn group's size varies with the sample
    rank = as_count("rank", arguments.pop("rank", 1), 1, highest_rank)
    alive_at = as_number("alive_at", arguments.pop("alive_at", 0))
    # The arguments that are left state the units' conditions.
    under_conditions = structure_of(family).given(arguments)
    return Future(
        name=label,
        family=under_conditions,
        rank=rank,
        size=size,
        alive_at=alive_at,
        withdrawn=withdrawn,
    )
