"""The search for the best progressive Type-II removals."""

import math
from collections.abc import Callable, Iterable
from itertools import chain, combinations_with_replacement
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.contracts.criterion import Criterion
from lifetest.contracts.scheme import Scheme
from lifetest.errors import NoEstimateError, SpecError, one_of
from lifetest.families.distribution import Distribution
from lifetest.families.traits import causes_of
from lifetest.fitting.fit import Fit
from lifetest.numerics.arrays import Array
from lifetest.planning.evaluate import MAX_EXACT_UNITS, planning_values
from lifetest.planning.expected import OrderStatistics
from lifetest.results.documents import Result, document
from lifetest.specs.settings import as_count, as_number, shorthand
from lifetest.table import Table

Ranking: TypeAlias = Callable[[Array], Array]
"""Maps plans to rows of (time over the cap, cost); lower is better, in that order."""

_EXHAUSTIVE_WORK, _MAX_WORK = 2e8, 2e10  # plans × n × failures
_MAX_SIZE = 500_000  # n × failures, at which a heuristic search takes about a minute
_BEAM, _PATIENCE, _NEIGHBOURS = 6, 6, 1500


@attrs.frozen(eq=False, repr=False)
class OptimalPlan(Result):
    """`method` is "exhaustive", which proves the optimum, or "heuristic", which does not."""

    scheme: Any
    value: float
    duration: float
    criterion: Criterion
    method: str
    evaluated: int
    efficiency: dict[str, float]
    """Of removing all "first", in the "middle" and "last". Only breaking the cap can pass 1."""
    _table: Table

    def summary(self) -> Table:
        return self._table

    def to_dict(self) -> dict[str, Any]:
        fields = attrs.asdict(self, recurse=False, filter=lambda field, _: field.name != "_table")
        specs = {"scheme": self.scheme.spec, "criterion": self.criterion.spec}
        return document("optimal_plan", **fields | specs, summary=self._table.rows)

    def __repr__(self) -> str:
        return f"<OptimalPlan: {self.scheme}, by {self.method} search>"


def optimal_plan(
    truth: Fit | Distribution | str,
    n: int,
    failures: int,
    criterion: Criterion | str = "det_covariance",
    *,
    max_duration: float | None = None,
    search: str = "auto",
    known: Iterable[str] | str = (),
) -> OptimalPlan:
    """The best removals for `n` units and so many failures, within a cap on expected duration.

    `search` is "exhaustive", "heuristic", or "auto" for exhaustive where that takes about a second.
    """
    n = as_count("n", n, 1, MAX_EXACT_UNITS)
    failures, rule = as_count("failures", failures, 1, n), Criterion.of(criterion)
    cap = math.inf if max_duration is None else as_number("max_duration", max_duration, 0)
    member, columns = planning_values(truth, known)
    if causes_of(type(member)):
        raise SpecError("The search for removals does not allow for causes. Use evaluate_plan.")
    statistics = OrderStatistics(member, columns, n)
    method = _choose(one_of("search", search, ("auto", "exhaustive", "heuristic")), n, failures)

    def ranking(plans: Array) -> Array:
        design = statistics.design(plans)
        cost = np.nan_to_num(
            rule.value(design) * (1 - 2 * rule.maximise), nan=np.inf, posinf=np.inf
        )
        return np.column_stack([np.where(design.duration > cap, design.duration, 0.0), cost])

    usual = (n - failures) * np.eye(failures, dtype=int)[[0, max(failures // 2 - 1, 0), -1]]
    shortest = statistics.design(usual[-1:]).duration[0]
    if shortest > cap:
        raise NoEstimateError(
            f"No plan meets max_duration {cap:g}: even removing all units last takes "
            f"{shortest:.5g} on average. Raise the cap, add units, or wait for fewer failures."
        )
    if method == "exhaustive":
        plans = _every_plan(n, failures)
        best, evaluated = plans[_order(ranking(plans))[0]], len(plans)
    else:
        best, evaluated = _beam_search(ranking, n - failures, failures)

    design = statistics.design(np.vstack([best, usual]))
    values = rule.value(design)
    if not np.isfinite(values[0]):
        raise NoEstimateError(f"{rule} is not finite for any plan under {member}.")
    efficiency = rule.efficiency(values, values[0], len(columns))
    names = ("best", "first", "middle", "last")
    rows = [
        {"plan": name, "removals": shorthand(plan.tolist()), "value": value}
        | {"efficiency": share, "duration": duration}
        for name, plan, value, share, duration in zip(
            names, [best, *usual], values, efficiency, design.duration, strict=True
        )
    ]
    proof = "it is the optimum" if method == "exhaustive" else "a better one may exist"
    notes = [f"{method.capitalize()} search of {evaluated:,} plans, so {proof}."]
    if cap < math.inf:
        notes.append(f"The best plan's expected duration is capped at {cap:g}; the others' is not.")
    return OptimalPlan(
        Scheme.of("progressive", best.tolist()),
        float(values[0]),
        float(design.duration[0]),
        rule,
        method,
        evaluated,
        dict(zip(names[1:], efficiency[1:].tolist(), strict=True)),
        Table(
            rows, f"Plans for {n} units and {failures} failures, by {rule}\nunder {member}", notes
        ),
    )


def _choose(search: str, n: int, failures: int) -> str:
    count = math.comb(n - 1, failures - 1)
    feasible = count * failures <= 5e7 and count * n * failures <= _MAX_WORK
    if search == "exhaustive" and not feasible:
        raise SpecError("There are too many plans to try them all. Use search='heuristic'.")
    is_quick = feasible and count * n * failures <= _EXHAUSTIVE_WORK
    if search == "exhaustive" or (search == "auto" and is_quick):
        return "exhaustive"
    if n * failures <= _MAX_SIZE:
        return "heuristic"
    if feasible and search == "auto":
        return "exhaustive"
    raise SpecError(
        f"A heuristic search takes units × failures up to {_MAX_SIZE:,}, and this has "
        f"{n * failures:,}. Search a smaller test in the same proportions, and try its plan "
        "scaled up with evaluate_plan (--scheme)."
    )


def _order(scores: Array) -> Array:
    return np.lexsort((scores[:, 1], scores[:, 0]))


def _every_plan(n: int, failures: int) -> Array:
    totals = combinations_with_replacement(range(n - failures + 1), failures - 1)
    shape = math.comb(n - 1, failures - 1), failures - 1
    running = np.fromiter(chain.from_iterable(totals), np.int32).reshape(shape)
    return np.diff(running, axis=1, prepend=np.int32(0), append=np.int32(n - failures))


def _beam_search(ranking: Ranking, spare: int, failures: int) -> tuple[Array, int]:
    """Keeps moving units between stages of the best plans not yet expanded.

    Expanding plans that are worse than the best lets it pass along a cap on the duration, where
    no single move helps.
    """
    rng = np.random.default_rng(0)
    seen: set[bytes] = set()
    pool, scores = np.empty((0, failures), np.int32), np.empty((0, 2))
    even = np.diff(np.linspace(0, spare, failures + 1).round())
    fresh = np.vstack([spare * np.eye(failures), even]).astype(np.int32)
    best, best_score, stale = fresh[0], (math.inf, math.inf), 0
    while stale < _PATIENCE:
        unseen = {key: plan for plan in fresh if (key := plan.tobytes()) not in seen}
        if unseen:
            seen.update(unseen)
            plans = np.array(list(unseen.values()))
            pool, scores = np.vstack([pool, plans]), np.vstack([scores, ranking(plans)])
        if not len(pool):
            break
        order = _order(scores)
        over, cost = scores[order[0]]
        gained = over < best_score[0] or cost + 1e-10 * abs(cost) < best_score[1]
        stale = 0 if gained else stale + 1
        if (over, cost) < best_score:
            best, best_score = pool[order[0]], (over, cost)
        # Plans just over the cap are stepping stones to good plans just under it.
        promising = np.flatnonzero((scores[:, 0] > 0) & (scores[:, 1] < best_score[1]))
        nearest = promising[np.argsort(scores[promising, 0])[: _BEAM // 2]]
        chosen = np.union1d(order[:_BEAM], nearest)
        fresh = np.vstack([_neighbours(plan, rng) for plan in pool[chosen]])
        pool, scores = np.delete(pool, chosen, axis=0), np.delete(scores, chosen, axis=0)
    return best, len(seen)


def _neighbours(plan: Array, rng: np.random.Generator) -> Array:
    moves = np.array(
        [
            (source, stage, amount)
            for source in np.flatnonzero(plan)
            for amount in {plan[source], *(2**k for k in range(int(plan[source]).bit_length()))}
            for stage in range(len(plan))
        ],
        dtype=int,
    ).reshape(-1, 3)
    source, stage, amount = rng.permutation(moves)[:_NEIGHBOURS].T
    moved, rows = np.tile(plan, (len(source), 1)), np.arange(len(source))
    moved[rows, source] -= amount
    moved[rows, stage] += amount
    return moved
