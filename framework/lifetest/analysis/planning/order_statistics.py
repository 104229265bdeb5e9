"""Progressive Type-II plans, evaluated without simulation or cancellation.

Had no unit been withdrawn, the n lifetimes would end one by one, and the k-th is observed with a
probability that depends on the plan alone. So each expectation is a positive mixture of those of
ordinary order statistics, which are integrated once and serve every plan.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy.special import betainc

from lifetest.analysis.planning.expected import hazard_scores
from lifetest.contracts.criterion import Design
from lifetest.core.families.causes import share_at
from lifetest.core.families.distribution import Distribution, cumulative_hazard_by
from lifetest.core.families.members import member_at_reference
from lifetest.core.families.traits import breaks_of, causes_of
from lifetest.core.formulas.support import span_of
from lifetest.core.records.coded import Coded
from lifetest.errors import NoEstimateError
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.integrator import Elements, integrate
from lifetest.numerics.quadrature import order_statistic
from lifetest.numerics.roots import solve_increasing


@attrs.frozen(eq=False, slots=False)
class OrderStatistics:
    """For n units, in a test that stops at `deadline` at the latest.

    With `groups`, each unit is of one of those members, with that share as its chance.
    """

    truth: Distribution
    columns: list[int]
    n: int
    deadline: float = np.inf
    groups: Sequence[tuple[Distribution, float]] = ()

    def design(self, removals: Array) -> Design:
        """For each row of removals."""
        return next(designs([self], removals))

    @property
    def _kinds(self) -> Sequence[tuple[Distribution, float]]:
        return self.groups or [(self.truth, 1.0)]

    def _alive(self, time: float) -> Array:
        return np.sum(
            [share * np.exp(-cumulative_hazard_by(life, time)) for life, share in self._kinds],
            axis=0,
        )

    def _time_at(self, spent: Array) -> Array:
        if not self.groups:
            return self.truth.inverse_cumulative_hazard(spent)
        # A mixture's quantile lies between those of its groups.
        each = np.array([life.inverse_cumulative_hazard(spent) for life, _ in self.groups])
        low = each.min(axis=0)
        high = each.max(axis=0)
        span = span_of(self.groups[0][0])

        def excess(u: Array) -> Array:
            hazards = [(life.cumulative_hazard(span.time_at(u)), s) for life, s in self.groups]
            failed = sum(-share * np.expm1(-h) for h, share in hazards)
            alive = sum(share * np.exp(-h) for h, share in hazards)
            return np.log(np.where(spent < 0.5, -np.log1p(-failed), -np.log(alive)) / spent)

        start = np.nan_to_num(span.coordinate_of(low), posinf=0, neginf=0)
        return span.time_at(solve_increasing(excess, start, reach=700.0, tolerance=1e-10)).clip(
            low, high
        )

    def _products(self, time: Array) -> Array:
        """The mean of ∇log h ∇log hᵀ over the group and the cause of a failure at each time."""
        total = np.zeros(())
        whole = np.zeros(())
        for member, share in self._kinds:
            weight = share * member.pdf(time) if self.groups else np.ones(())
            for cause in causes_of(type(member)) or [""]:
                scores = hazard_scores(
                    member, self.columns, time, {"cause": Coded.of(cause)} if cause else None
                )
                chance = weight * (share_at(member, cause, time) if cause else 1)
                total = total + np.where(chance > 0, scores * scores[:, None] * chance, 0.0)
            whole = whole + weight
        return total / whole

    @cached_property
    def moments(self) -> tuple[Array, Array, Array]:
        """Of each lifetime, up to the deadline: its information, its mean and its chance."""
        ranks = np.arange(1, self.n + 1)
        size = len(self.columns)

        def time_at(z: Array, which: Elements) -> Array:
            return self._time_at(order_statistic(which.of(ranks), self.n, z))

        def products(z: Array, which: Elements) -> list[Array]:
            terms = self._products(time_at(z, which)).reshape(
                size * size, *np.broadcast_shapes(z.shape, which.of(ranks).shape)
            )
            known = np.isfinite(terms).all(axis=0) * np.exp(-z)
            return [known, *(terms * known)]

        with np.errstate(all="ignore"):
            breaks = (time for life, _ in self._kinds for time in breaks_of(life))
            alive = map(self._alive, (*map(float, map(np.squeeze, breaks)), self.deadline))
            edges = [0.0, *(-np.log(betainc(self.n - ranks + 1, ranks, s)) for s in alive)]
        known, *information = integrate(products, edges, (self.n,), tolerance=1e-7, reach=4.5).value
        comes = -np.expm1(-edges[-1])  # the chance of each failure by the deadline
        if (known < comes - 1e-6).any():
            raise NoEstimateError(
                f"The lifetimes of {self.truth} span more than floating-point numbers can hold."
            )
        mean = integrate(
            lambda z, which: [time_at(z, which) * np.exp(-z)],
            edges,
            (self.n,),
            may_diverge=self.deadline == np.inf,
            reach=4.5,
        ).value[0]
        late = np.exp(-edges[-1])
        mean = mean + np.where(late > 0, self.deadline, 0.0) * late
        return np.transpose(information).reshape(self.n, size, size), mean, comes


def designs(each: Sequence[OrderStatistics], removals: Array) -> Iterator[Design]:
    """For each row of removals, under each of several truths with the same number of units."""
    n = each[0].n
    plans, failures = removals.shape
    information = np.empty((len(each), plans, *each[0].moments[0].shape[1:]))
    duration, seen_failures = np.empty((2, len(each), plans))
    for part in chunks(plans, max(32_000 // failures, 64)):
        seen, last = _chances(n, removals[part])
        for i, statistics in enumerate(each):
            of_each, mean, comes = statistics.moments
            information[i, part] = np.tensordot(seen.T, of_each, 1)
            endless = (last[np.isinf(mean)] > 0).any(axis=0)
            duration[i, part] = np.where(
                endless, np.inf, np.where(np.isinf(mean), 0.0, mean) @ last
            )
            seen_failures[i, part] = failures - (1 - comes) @ seen
    for i, statistics in enumerate(each):
        truth = member_at_reference(statistics.truth) if statistics.groups else statistics.truth
        yield Design(truth, information[i], duration[i], seen_failures[i], statistics.columns, n)


def _chances(n: int, removals: Array) -> tuple[Array, Array]:
    """(n, plans): that the k-th lifetime is an observed failure, and that it is the last."""
    leaving = removals.T + 1.0
    at_risk = np.ascontiguousarray(n - np.cumsum(leaving, axis=0) + leaving)
    state = np.zeros_like(at_risk)  # the chance of each number of failures seen so far
    state[0] = 1.0
    seen, last = np.empty((2, n, len(removals)))
    for k in range(n):
        step = state * (at_risk / (n - k))
        seen[k] = step.sum(axis=0)
        last[k] = step[-1]
        state -= step
        state[1:] += step[:-1]
    return seen, last
