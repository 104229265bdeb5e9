"""The best progressive Type-II plan: its size, and when its units are withdrawn."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.analysis.planning.evaluate import MAX_EXACT_UNITS
from lifetest.analysis.planning.order_statistics import OrderStatistics, designs
from lifetest.analysis.planning.removals import best_first, best_removals, method_for
from lifetest.analysis.planning.truths import UncertainTruth, WeightedTruths, weighted_truths
from lifetest.contracts.criterion import Criterion
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import conditions_of
from lifetest.core.models.family import relations_in
from lifetest.core.models.wiring import contents
from lifetest.core.records.coded import label_of
from lifetest.core.simulation.draws import under_conditions
from lifetest.core.specs.component import built_in
from lifetest.core.specs.settings import as_count, as_number, shorthand
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError, one_of
from lifetest.inference.bayes.priors import PriorLike
from lifetest.inference.results.documents import Result, document
from lifetest.numerics.arrays import Array

_MOST_SIZES = 2500  # pairs of units and failures that are screened
_FINALISTS = 4  # the best of those pairs, which are searched in full
_MOST_UNITS = 70  # that are tried when n is left to the budget


@attrs.frozen(eq=False, repr=False)
class OptimalPlan(Result):
    """The best progressive plan that `optimal_plan` found.

    Attributes
    ----------
    scheme : Scheme
        The plan.
    value, duration, cost : float
        Its criterion, its expected duration, and its expected cost if there are prices.
    method : str
        "exhaustive", which proves the optimum, or "heuristic", which does not.
    efficiency : dict
        How the usual plans compare with it.
    """

    scheme: Scheme
    value: float
    duration: float
    criterion: Criterion
    method: str
    evaluated: int
    efficiency: dict[str, float]
    """Of removing all "first", in the "middle" and "last". Only breaking the cap can pass 1."""
    _table: Table
    cost: float | None = attrs.field(default=None, kw_only=True)
    """The expected cost, if prices were given."""

    def summary(self) -> Table:
        """Tabulate the plan."""
        return self._table

    def to_dict(self) -> dict[str, Any]:
        fields = attrs.asdict(self, recurse=False, filter=lambda field, _: field.name != "_table")
        specs = {"scheme": self.scheme.spec, "criterion": self.criterion.spec}
        return document("optimal_plan", **fields | specs, summary=self._table.rows)

    def __repr__(self) -> str:
        return f"<OptimalPlan: {self.scheme}, by {self.method} search>"


def optimal_plan(
    truth: UncertainTruth,
    n: int | Iterable[int] | None = None,
    failures: int | Iterable[int] | None = None,
    criterion: Criterion | str = "det_covariance",
    *,
    max_duration: float | None = None,
    search: str = "auto",
    known: Iterable[str] | str = (),
    priors: Mapping[str, PriorLike | float] | None = None,
    groups: Mapping[str, float] | None = None,
    time: float | None = None,
    cost: Mapping[str, float] | Criterion | str | None = None,
    budget: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> OptimalPlan:
    """Find the best progressive Type-II plan.

    Parameters
    ----------
    truth : distribution, spec, Fit or Posterior
        The planning values. Under a posterior, or a member with arrays for parameters, the
        criterion is averaged over the draws. With `priors`, this is only the family.
    n, failures : int or iterable of int, optional
        The units, and the failures to wait for. Given several, or none with a `budget`, the best
        are chosen too.
    criterion : Criterion or str
        What to optimise. `lifetest plugins criterion` lists the choices. Of equally good plans,
        the cheapest is chosen, or the quickest if there are no prices.
    max_duration : float, optional
        A cap on the expected duration.
    search : {"auto", "exhaustive", "heuristic"}
        The first is exhaustive where that takes about a second.
    known : str or iterable of str
        Parameters that need no estimate.
    priors : mapping, optional
        A proper prior, or a number, for every parameter. The criterion is averaged over them.
    groups : mapping, optional
        For a model with a factor, the share of units at each level; equal by default. They run
        as one joint test.
    time : float, optional
        The test stops then at the latest. A model in which some units never fail needs one.
    cost : mapping or str, optional
        The price of a "unit", a "failure" and a unit of "time".
    budget : float, optional
        A cap on the expected cost.
    progress : callable, optional
        It is told the share of the work that is done.

    Returns
    -------
    OptimalPlan

    Raises
    ------
    NoEstimateError
        If no plan meets the caps, or the model has no regular Fisher information.

    Examples
    --------
    >>> lt.optimal_plan("weibull(2, 1000)", n=14, failures=6).scheme.spec
    "progressive(removals='0, 8, 0*4')"
    """
    if isinstance(cost, Mapping):
        cost = built_in(Criterion, "cost", **cost)
    if budget is not None and cost is None:
        raise SpecError("A budget needs prices, as in cost={'unit': 5, 'failure': 20, 'time': 1}.")
    task = _Task(
        weighted_truths(truth, priors, known),
        Criterion.of(criterion),
        None if cost is None else Criterion.of(cost),
        _cap("max_duration", max_duration),
        _cap("budget", budget),
        _cap("time", time),
        groups,
    )
    search = one_of("search", search, ("auto", "exhaustive", "heuristic"))
    tell = progress or (lambda _: None)
    sizes = _sizes(n, failures, task)
    share = 0.5 if len(sizes) > _FINALISTS else 0.0  # of the work, for screening
    finalists = sizes
    evaluated = 0
    if share:
        scores = []
        for done, size in enumerate(sizes):
            ranks = task.ranking(size[0], _simple_plans(*size))
            scores.append(ranks[best_first(ranks)[0]])
            evaluated += len(ranks)
            tell(share * (done + 1) / len(sizes))
        finalists = [sizes[i] for i in best_first(np.array(scores))[:_FINALISTS]]
    winners = []
    methods = {"heuristic"} if share else set()  # screening may have dropped the best size
    for done, (units, count) in enumerate(finalists):
        method = method_for(search, units, count)
        methods.add(method)

        # A heuristic search does not know how long it will take, so its bar slows as it goes.
        shares = (
            share + (1 - share) * (done + 1 - 0.85**k) / len(finalists) for k in itertools.count()
        )

        def ranking(plans: Array, units: int = units, shares: Iterator[float] = shares) -> Array:
            tell(next(shares))
            return task.ranking(units, plans)

        task.require_feasible(units, count, is_only=len(finalists) == 1)
        plan, tried = best_removals(ranking, units, count, method)
        winners.append((task.ranking(units, plan[None])[0].tolist(), units, plan))
        evaluated += tried
    tell(1.0)
    _, units, best = min(winners, key=lambda winner: winner[0])
    task.require_feasible(units, len(best), is_only=True)
    method = "heuristic" if "heuristic" in methods else "exhaustive"
    return _result(task, units, best, method, evaluated)


@attrs.frozen(eq=False)
class _Task:
    beliefs: WeightedTruths
    rule: Criterion
    cost: Criterion | None
    cap: float
    budget: float
    deadline: float
    shares: Mapping[str, float] | None
    # By the number of units, as plans of one size share their integrals. Without this a heuristic
    # search for 30 units takes about 5 times as long.
    _statistics: dict[int, list[OrderStatistics]] = attrs.field(factory=dict, init=False)

    def figures(self, n: int, plans: Array) -> Array:
        """(4, plans): the mean criterion, duration, failures and cost."""
        if n not in self._statistics:
            self._statistics[n] = [
                OrderStatistics(
                    truth, self.beliefs.columns, n, self.deadline, self._groups(truth, n)
                )
                for truth in self.beliefs.truths
            ]
        each = [
            (
                self.rule.value(d),
                d.duration,
                d.failures,
                self.cost.value(d) if self.cost else 0 * d.failures,
            )
            for d in designs(self._statistics[n], plans)
        ]
        return np.tensordot(self.beliefs.weights, each, 1)

    def ranking(self, n: int, plans: Array) -> Array:
        """(plans, 3): keys to sort by. They are the breach of the caps, the value and the price."""
        value, duration, _, cost = self.figures(n, plans)
        with np.errstate(all="ignore"):
            over = sum(
                np.where(x > cap, x / (cap or 1), 0.0)
                for x, cap in ((duration, self.cap), (cost, self.budget))
            )
        value = np.nan_to_num(-value if self.rule.maximise else value, nan=np.inf, posinf=np.inf)
        # Plans that differ only by rounding are tied, as all of one size are for exponential lives.
        digits, exponent = np.frexp(value)
        value = np.ldexp(digits.round(11), exponent)
        return np.column_stack([over, value, cost if self.cost else duration])

    def require_feasible(self, n: int, failures: int, *, is_only: bool) -> None:
        _, duration, _, cost = self.figures(n, _simple_plans(n, failures)[-1:])[:, 0]
        for name, cap, least in (
            ("max_duration", self.cap, duration),
            ("budget", self.budget, cost),
        ):
            if is_only and least > cap:
                remedy = (
                    "Raise the cap, add units, or wait for fewer failures."
                    if name != "budget"
                    else "Raise it, or test fewer units."
                )
                raise NoEstimateError(
                    f"No plan meets {name} {cap:g}: even removing all units last takes "
                    f"{least:.5g} on average. {_ENDLESS if least == np.inf else remedy}"
                )

    def kinds(self, n: int) -> tuple[str, dict[str, int]] | None:
        """The factor, and the number of units at each of its levels."""
        family = type(self.beliefs.truths[0])
        if not (names := conditions_of(family)):
            if self.shares:
                raise SpecError(f"groups needs a model with a factor, and {family.name} has none.")
            return None
        relation = dict(relations_in(family))[names[0]]
        if len(names) > 1 or not relation.takes_labels:
            raise SpecError(
                f"Life depends on {' and '.join(names)}. Give the test's own with .under(...), or "
                "use lt.accelerated_plan to choose among stresses."
            )
        shares = self.shares or {str(place.label): 1.0 for place, _ in contents(relation)}
        parts = np.array([as_number(f"The share of {k}", v, 1e-300) for k, v in shares.items()])
        counts = np.diff(np.rint(np.cumsum([0, *parts]) / parts.sum() * n)).astype(int)
        return names[0], dict(zip(map(label_of, shares), counts.tolist(), strict=True))

    def _groups(self, truth: Distribution, n: int) -> list[tuple[Distribution, float]]:
        name, counts = self.kinds(n) or ("", {})
        return [
            (under_conditions(truth, {name: k}), count / n) for k, count in counts.items() if count
        ]


_ENDLESS = "The test may never end, so give the time at which it stops (time=, --time)."


def _cap(name: str, value: float | None) -> float:
    return math.inf if value is None else as_number(name, value, 0)


def _sizes(
    n: int | Iterable[int] | None, failures: int | Iterable[int] | None, task: _Task
) -> list[tuple[int, int]]:
    """The pairs of units and failures to choose from."""
    if (n is None or failures is None) and task.budget == math.inf:
        raise SpecError("Give n and failures, or else a cost and a budget to choose them by.")
    unit_price = getattr(task.cost, "unit", 0.0)
    failure_price = getattr(task.cost, "failure", 0.0)
    candidates: Iterable[int]
    if n is not None:
        candidates = n if isinstance(n, Iterable) else [n]
    elif not unit_price or task.budget / unit_price > _MOST_UNITS:
        most = min(task.budget / unit_price, MAX_EXACT_UNITS) if unit_price else MAX_EXACT_UNITS
        candidates = np.unique(np.geomspace(2, most, _MOST_UNITS).astype(int)).tolist()
    else:
        candidates = range(1, int(task.budget / unit_price) + 1)
    sizes = []
    for candidate in candidates:
        units = as_count("n", candidate, 1, MAX_EXACT_UNITS)
        if failures is None:
            most = units
            if failure_price and task.deadline == math.inf:
                most = min(units, (task.budget - unit_price * units) / failure_price)
            counts = np.unique(np.linspace(1, max(int(most), 1), 35).round().astype(int)).tolist()
        elif isinstance(failures, Iterable):
            counts = [as_count("failures", count) for count in failures]
        else:
            is_one = n is not None and not isinstance(n, Iterable)
            counts = [as_count("failures", failures, 1, units if is_one else MAX_EXACT_UNITS)]
        sizes += [(units, count) for count in counts if count <= units]
    if not 0 < len(sizes) <= _MOST_SIZES:
        raise SpecError(
            f"Give from 1 to {_MOST_SIZES:,} pairs of n and failures, not {len(sizes):,}."
        )
    return sizes


def _simple_plans(n: int, failures: int) -> Array:
    """Those that withdraw at one stage, or at the first and the last. The quickest comes last."""
    early = np.unique(np.linspace(0, n - failures, 9).round().astype(int))[::-1]
    split = np.zeros((len(early), failures), dtype=int)
    split[:, 0] += early
    split[:, -1] += n - failures - early
    return np.vstack([(n - failures) * np.eye(failures, dtype=int)[:: 1 + failures // 20], split])


def _result(task: _Task, n: int, best: Array, method: str, evaluated: int) -> OptimalPlan:
    """The best plan, beside those that withdraw all first, in the middle and last."""
    failures = len(best)
    rule = task.rule
    beliefs = task.beliefs
    usual = (n - failures) * np.eye(failures, dtype=int)[[0, max(failures // 2 - 1, 0), -1]]
    plans = np.vstack([best, usual])
    values, durations, seen, costs = task.figures(n, plans)
    if not np.isfinite(values[0]):
        raise NoEstimateError(f"{rule} is not finite for any plan under {beliefs.words}.")
    efficiency = rule.efficiency(values, values[0], len(beliefs.columns))
    names = ("best", "first", "middle", "last")
    columns: dict[str, Iterable[object]] = {
        "plan": names,
        "removals": [shorthand(plan.tolist()) for plan in plans],
        "value": values,
        "efficiency": efficiency,
        "duration": durations,
    }
    if task.deadline < math.inf:
        columns["failures"] = seen
    if task.cost:
        columns["cost"] = costs
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    proof = "it is the optimum" if method == "exhaustive" else "a better one may exist"
    notes = [f"{method.capitalize()} search of {evaluated:,} plans, so {proof}."]
    for what, cap in (("duration", task.cap), ("cost", task.budget)):
        if cap < math.inf:
            notes.append(
                f"The best plan's expected {what} is capped at {cap:g}; the others' is not."
            )
    if seen[0] < failures - 1e-9 and task.deadline == math.inf:
        notes.append(_ENDLESS)
    scheme = built_in(Scheme, "progressive", best.tolist())
    if task.deadline < math.inf:
        scheme = built_in(Scheme, "progressive_hybrid1", best.tolist(), task.deadline)
    if kinds := task.kinds(n):
        factor, counts = kinds
        present = {label: count for label, count in counts.items() if count}
        scheme = built_in(Scheme, "joint", scheme, factor, **present)
        notes.append(
            f"The units of {factor} {in_words(counts)} run as one test. The figures take each "
            "unit's group as drawn at random in those shares."
        )
    title = f"Plans for {n} units and {failures} failures, by {rule}\nunder {beliefs.words}"
    return OptimalPlan(
        scheme,
        float(values[0]),
        float(durations[0]),
        rule,
        method,
        evaluated,
        dict(zip(names[1:], efficiency[1:].tolist(), strict=True)),
        Table(rows, title, notes),
        cost=float(costs[0]) if task.cost else None,
    )
