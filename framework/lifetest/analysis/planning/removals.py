"""The search for the best progressive Type-II removals, by any ranking."""

import math
from collections.abc import Callable
from itertools import chain, combinations_with_replacement
from typing import TypeAlias

import numpy as np

from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

Ranking: TypeAlias = Callable[[Array], Array]
"""Maps plans to rows of (excess over the caps, value, tie-break). Lower is better, in order."""

# Work is plans × n × failures.
_EXHAUSTIVE_WORK = 2e8  # up to which "auto" tries every plan
_MAX_WORK = 2e10  # beyond which not even "exhaustive" does
_MAX_SIZE = 500_000  # n × failures, at which a heuristic search takes about a minute
_BEAM = 6  # the best plans that are expanded in a round
_PATIENCE = 6  # rounds with no gain, after which the search stops
_NEIGHBOURS = 1500  # the most moves that are tried from one plan


def best_removals(ranking: Ranking, n: int, failures: int, method: str) -> tuple[Array, int]:
    """The best removals, and the number of plans that were tried."""
    if method == "heuristic":
        return _beam_search(ranking, n - failures, failures)
    plans = _every_plan(n, failures)
    return plans[best_first(ranking(plans))[0]], len(plans)


def method_for(search: str, n: int, failures: int) -> str:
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


def best_first(scores: Array) -> Array:
    return np.lexsort(scores.T[::-1])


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
    pool = np.empty((0, failures), np.int32)  # plans that are scored but not yet expanded
    scores = np.empty((0, 3))
    even = np.diff(np.linspace(0, spare, failures + 1).round())
    fresh = np.vstack([spare * np.eye(failures), even]).astype(np.int32)
    best = fresh[0]
    best_score = (math.inf,) * 3
    stale = 0
    while stale < _PATIENCE:
        unseen = {key: plan for plan in fresh if (key := plan.tobytes()) not in seen}
        if unseen:
            seen.update(unseen)
            plans = np.array(list(unseen.values()))
            pool = np.vstack([pool, plans])
            scores = np.vstack([scores, ranking(plans)])
        if not len(pool):
            break
        order = best_first(scores)
        score = tuple(scores[order[0]])
        over, value, _ = score
        gained = over < best_score[0] or value + 1e-10 * abs(value) < best_score[1]
        stale = 0 if gained else stale + 1
        if score < best_score:
            best = pool[order[0]]
            best_score = score
        # Plans just over the cap are stepping stones to good plans just under it.
        promising = np.flatnonzero((scores[:, 0] > 0) & (scores[:, 1] < best_score[1]))
        nearest = promising[np.argsort(scores[promising, 0])[: _BEAM // 2]]
        chosen = np.union1d(order[:_BEAM], nearest)
        fresh = np.vstack([_neighbours(plan, rng) for plan in pool[chosen]])
        pool = np.delete(pool, chosen, axis=0)
        scores = np.delete(scores, chosen, axis=0)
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
    moved = np.tile(plan, (len(source), 1))
    rows = np.arange(len(source))
    moved[rows, source] -= amount
    moved[rows, stage] += amount
    return moved
