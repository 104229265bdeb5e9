"""The p-values of a test in a study, from null statistics that its replications pool.

Each replication simulates only a few tests from its own fit, as in the warp-speed method of
Giacomini, Politis and White (2013). If the statistic is pivotal, all of these have one law. If not,
we depart from that method, which pools them all the same: here a replication shares only with
those whose fits are near its own, since in a small sample the law varies from fit to fit.
"""

from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from lifetest.analysis.goodness_of_fit.p_values import p_value, tied_range
from lifetest.numerics.arrays import Array

_LEAST_IN_TAIL = 25  # of a pool's draws, beyond the critical value
_RESAMPLES = 200  # of the null draws, which give their share of the error to about 5%


@attrs.frozen(eq=False)
class NullLaw:
    """Where each observed statistic lies among the null draws, which are sorted pool by pool."""

    tail: str
    draw_count: int
    replications: Array  # the numbers of those that have a p-value
    places: Array  # (4, those): the start of its pool, the start and end of its ties, the end

    @classmethod
    def of(cls, statistics: Array, fitted: Array, tail: str, level: float) -> Self:
        """Pool the draws. `statistics` and `fitted` are as in an `Outcome`."""
        observed = statistics[0]
        draws = statistics[1:]
        known = np.flatnonzero(~np.isnan(observed))
        # Both the pools and their number grow with the study, so that the bias vanishes.
        smallest = max(_LEAST_IN_TAIL / (1 - level) / len(draws), len(known) ** 0.6)
        places = np.zeros((4, len(observed)), dtype=int)
        start = 0
        for pool in _pools(known, fitted, smallest):
            null = np.sort(draws[:, pool], axis=None)
            null = null[~np.isnan(null)]
            least, greatest = tied_range(observed[pool])
            places[:, pool] = start
            places[1, pool] += np.searchsorted(null, least, side="left")
            places[2, pool] += np.searchsorted(null, greatest, side="right")
            places[3, pool] += len(null)
            start += len(null)
        replications = np.flatnonzero(places[3] > places[0])
        return cls(tail, start, replications, places[:, replications])

    @property
    def p_values(self) -> Array:
        """The p-value of each of the `replications`."""
        return self._p_values(self.places)

    def resampled(self) -> Iterator[Array]:
        """Yield the p-values as other null draws might have made them, by a Poisson bootstrap."""
        rng = np.random.default_rng(0)
        for _ in range(_RESAMPLES):
            counts = np.append(0, rng.poisson(size=self.draw_count).cumsum())
            yield self._p_values(counts[self.places])

    def _p_values(self, places: Array) -> Array:
        start, ties_start, ties_end, end = places
        return p_value(self.tail, end - ties_start, ties_end - start, end - start)


def _pools(replications: Array, fitted: Array, smallest: float) -> Iterator[Array]:
    """Halve the replications at the median of each parameter in turn, down to the `smallest`."""
    if not len(fitted) or len(replications) < 2 * smallest:
        yield replications
        return
    order = np.argsort(fitted[0, replications], kind="stable")
    in_turn = np.roll(fitted, -1, axis=0)
    for half in np.array_split(replications[order], 2):
        yield from _pools(half, in_turn, smallest)
