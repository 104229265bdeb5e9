"""Units of more than one kind, with no record of which is which."""

from functools import reduce
from itertools import combinations, islice, permutations

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import log_add
from lifetest_plugins.models.sharing import failure_ranks, settle_shared, shared_field
from lifetest_plugins.models.signatures import Ends, StartsOf, Values

_MOST_ORDERS = 6  # of unlike parts, that are tried as starts
_TRACE = 0.001  # of every failure, that each part is given so that none starts with no failures


@attrs.frozen
class Mixture(lt.Model):
    """F(t) = share · F₁(t) + (1 − share) · F₂(t). Parts of one family go in order of median.

    With more parts `share` is a list, each a share of what the earlier parts left.

    See Mendenhall and Hader (1958).
    """

    name = "mixture"
    example = "weibull(1.5, 1), weibull(4, 5), share=0.3"
    parts: lt.Parts = lt.parts()
    share: lt.Array | tuple[lt.Array, ...] = lt.coefficient(0, 1)
    shared: tuple[str, ...] = shared_field()

    def __attrs_post_init__(self) -> None:
        settle_shared(self, self.parts)
        if self.share is None and len(self.parts) > 2:
            object.__setattr__(self, "share", (None,) * (len(self.parts) - 1))
        if np.size(self.share) != len(self.parts) - 1:
            raise lt.SpecError(f"{len(self.parts)} parts need {len(self.parts) - 1} of share.")

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        weights = self._weights
        log_hazards, cumulatives = zip(*(p.hazards(t) for p in self.parts.values()), strict=True)
        # Each part's survivors are counted relative to exp(−least), so that not all underflow.
        least = reduce(np.minimum, cumulatives)
        log_survivors = []
        log_densities = []
        failed_by_part = []
        for weight, log_hazard, cumulative in zip(weights, log_hazards, cumulatives, strict=True):
            log_survivors.append(np.log(weight) + least - cumulative)
            log_densities.append(np.fmax(log_survivors[-1] + log_hazard, -np.inf))  # NaN to −∞
            failed_by_part.append(-weight * np.expm1(-cumulative))
        failed = sum(failed_by_part)
        log_alive = reduce(log_add, log_survivors)
        log_hazard = np.fmax(reduce(log_add, log_densities) - log_alive, -np.inf)
        # H keeps its digits if it comes from F early on, and from S later.
        cumulative = np.where(failed < 0.5, -np.log1p(-failed), np.fmax(least - log_alive, least))
        return log_hazard, cumulative

    def mean(self) -> lt.Array:
        pairs = zip(self._weights, self.parts.values(), strict=True)
        return np.asarray(sum(weight * part.mean() for weight, part in pairs))

    def starts(self, samples: lt.SampleBatch, starts_of: StartsOf) -> list[Values]:
        """Each part takes a run of the failures, and the last run takes the survivors too."""
        count = len(self.parts)
        runs = range(count)
        are_alike = len({part.family for part in self.parts.values()}) == 1
        orders = list(islice(permutations(runs), 1 if are_alike else _MOST_ORDERS))
        removed = [samples.removed * (run == count - 1) for run in runs]
        starts = []
        for run_of_row in _splits(samples, count):
            failed = [samples.failed * (_TRACE + (run_of_row == run)) for run in runs]
            for order in orders:
                by_part = {}
                for run, (label, part) in zip(order, self.parts.items(), strict=True):
                    of_run = samples.rewritten(failed=failed[run], removed=removed[run])
                    by_part[label] = starts_of(part, of_run)[0]
                units = np.array([(failed[run] + removed[run]).sum(axis=1) + 0.5 for run in order])
                starts.append({"parts": by_part, "share": self._shares(units)})
        return starts

    def in_order(self) -> Values:
        parts = list(self.parts.values())
        weights = self._weights
        params = [part.in_order() for part in parts]
        medians = [part.inverse_cumulative_hazard(np.log(2)) for part in parts]
        # An exchange sort, of every member at once.
        any_swapped = np.zeros((), dtype=bool)
        for i, j in combinations(range(len(parts)), 2):
            if parts[i].family is not parts[j].family:
                continue
            swapped = medians[i] > medians[j]
            any_swapped = any_swapped | swapped
            medians[i], medians[j] = _swap(swapped, medians[i], medians[j])
            weights[i], weights[j] = _swap(swapped, weights[i], weights[j])
            for name in params[i]:
                params[i][name], params[j][name] = _swap(swapped, params[i][name], params[j][name])

        # A member that was in order keeps its shares to the last digit.
        _, *weights = np.broadcast_arrays(any_swapped, *weights)
        shares = self._shares(np.array(weights))
        if isinstance(shares, tuple):
            pairs = zip(shares, self.share, strict=True)
            shares = tuple(np.where(any_swapped, new, old) for new, old in pairs)
        else:
            shares = np.where(any_swapped, shares, self.share)
        return {"parts": dict(zip(self.parts, params, strict=True)), "share": shares}

    @property
    def _weights(self) -> list[lt.Array]:
        """Each part's share of all the units."""
        first, *others = self.share if isinstance(self.share, tuple) else [self.share]
        weights = [first]
        left = 1 - first
        for share in others:
            weights.append(left * share)
            left = left * (1 - share)
        return [*weights, left]

    def _shares(self, weights: lt.Array) -> lt.Array | tuple[lt.Array, ...]:
        """The inverse of `_weights`, for weights along the first axis with any sum."""
        left = np.cumsum(weights[::-1], axis=0)[::-1]
        shares = (weights / left)[:-1]
        return tuple(shares) if isinstance(self.share, tuple) else shares[0]


def _splits(samples: lt.SampleBatch, count: int) -> list[lt.Array]:
    """Ways to cut the failures into so many runs. Each gives the run of every row."""
    rank = failure_ranks(samples)
    splits = [
        np.minimum((rank**power * count).astype(int), count - 1)
        for power in (0.25, 0.4, 0.65, 1, 2, 4)  # the cuts move from early to late
    ]
    if count == 2:  # a narrow part may lie within a wide one
        splits += [np.where(np.abs(rank - middle) < 0.2, 0, 1) for middle in (0.5, 0.8)]
    return splits


def _swap(where: lt.Array, first: lt.Array, second: lt.Array) -> tuple[lt.Array, lt.Array]:
    return np.where(where, second, first), np.where(where, first, second)


@attrs.frozen
class Limited(lt.Model):
    """F(t) = fraction · F₀(t): the other units never fail (Meeker, 1987)."""

    name = "limited"
    phrase = "{base} in a limited fraction of units"
    aliases = ("cure", "defective")
    example = "weibull(1.5, 1), fraction=0.6"
    base: lt.Part = lt.part()
    fraction: lt.Array = lt.coefficient(0, 1)

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        base_log_hazard, base_cumulative = self.base.hazards(t)
        failed = -self.fraction * np.expm1(-base_cumulative)
        alive = 1 - self.fraction + self.fraction * np.exp(-base_cumulative)
        cumulative = np.where(failed < 0.5, -np.log1p(-failed), -np.log(alive))
        log_density = np.log(self.fraction) + np.fmax(base_log_hazard - base_cumulative, -np.inf)
        return log_density + cumulative, cumulative

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        base_cdf = -np.expm1(-z) / self.fraction
        is_reached = base_cdf < 1
        base_cumulative = -np.log1p(-np.where(is_reached, base_cdf, 0.5))  # 0.5 is a placeholder
        return np.where(is_reached, self.base.inverse_cumulative_hazard(base_cumulative), np.inf)

    def mean(self) -> lt.Array:
        return np.inf * self.fraction  # one for each member

    @property
    def support(self) -> Ends:
        return self.base.support[0], np.inf

    def starts(self, samples: lt.SampleBatch, starts_of: StartsOf) -> list[Values]:
        survivors = samples.n - samples.failures
        starts = []
        for doomed in (0, 0.5):  # the share of the survivors that would fail in the end
            fraction = (samples.failures + 0.5 + doomed * survivors) / (samples.n + 1)
            mortal = samples.rewritten(removed=doomed * samples.removed + 1e-9)
            for start in starts_of(self.base, mortal):
                starts.append({"base": start, "fraction": fraction})
        return starts
