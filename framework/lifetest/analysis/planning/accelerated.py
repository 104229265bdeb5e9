"""The levels, allocation or change time of an accelerated test that best estimate a quantity."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise, product
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.analysis.planning.evaluate import Truth, planning_values
from lifetest.analysis.planning.expected import unit_information
from lifetest.contracts.criterion import Design
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity, QuantityLike
from lifetest.core.records.profiles import Condition, as_condition, steps
from lifetest.core.specs.component import built_in
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.settings import as_count, as_number
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError, warn
from lifetest.inference.results.documents import Result, document
from lifetest.numerics.arrays import Array

_MIDDLE_SHARE = 0.2  # as Meeker and Escobar (1998) advise

_LevelsAt: TypeAlias = Callable[[float], list[Any]]
"""The levels of stress, given where the lowest lies between the mildest (0) and harshest (1)."""


@attrs.frozen(eq=False, repr=False)
class AcceleratedPlan(Result):
    """The best accelerated test that `accelerated_plan` found.

    Attributes
    ----------
    scheme : Scheme
        The plan, ready to simulate.
    stages : list
        A row for each arm or step.
    value, se : float
        The quantity's planning value, and its large-sample standard error.
    """

    scheme: Scheme
    stages: list[dict[str, Any]]
    quantity: str
    value: float
    se: float

    def summary(self) -> Table:
        """Tabulate the plan."""
        notes = [
            f"Expect {self.quantity} = {self.value:.5g} with a standard error of {self.se:.3g}, if "
            "the planning values are right. Simulate the scheme to check small samples.",
            f"Scheme: {self.scheme}",
        ]
        return Table(self.stages, f"The best plan for {self.quantity}", notes)

    def to_dict(self) -> dict[str, Any]:
        return document("accelerated_plan", **attrs.asdict(self) | {"scheme": self.scheme.spec})

    def __repr__(self) -> str:
        return f"<AcceleratedPlan: {self.scheme}>"


@attrs.frozen(eq=False)
class _Trial:
    """Type-I tests of one truth, which differ in one condition."""

    truth: Distribution
    columns: list[int]
    name: str
    end: float

    def unit(self, condition: Condition) -> tuple[Array, Array]:
        """One unit's information, and its chance of failing in each step."""
        member = unchecked(
            structure_of(type(self.truth)).given({self.name: condition}), self.truth.params
        )
        return unit_information(
            member, self.columns, [*getattr(condition, "changes", ()), self.end]
        )

    def variance(self, information: Array, quantity: Quantity) -> Array:
        stacked = information.reshape(-1, *information.shape[-2:])
        none = np.zeros(len(stacked))
        return Design(self.truth, stacked, none, none, self.columns).variance(quantity)


def accelerated_plan(
    truth: Truth,
    quantity: QuantityLike,
    n: int,
    time: float,
    *,
    between: Sequence[float] | Array | None = None,
    levels: Sequence[Condition] | Array | int = 2,
    step: bool = False,
    known: Iterable[str] | str = (),
) -> AcceleratedPlan:
    """Find the best accelerated test that stops at a set time.

    Parameters
    ----------
    truth : Distribution, str or Fit
        The planning values.
    quantity : str or Quantity
        What is to be estimated, such as "B10(temperature=40)".
    n : int
        The number of units.
    time : float
        When the test stops.
    between : pair of float, optional
        The mildest and the harshest stress allowed.
    levels : int or sequence of float, default 2
        2 or 3, to have the levels chosen. With 3, a fifth of the units go half way, to check the
        relation. Or list the levels, to have only the units allocated.
    step : bool, default False
        Whether all units pass through two levels. The time of the change is then chosen.
    known : str or iterable of str, optional
        Parameters that need no estimate.

    Returns
    -------
    AcceleratedPlan

    Raises
    ------
    SpecError
        If the model has no single stress to choose.
    """
    member, columns = planning_values(truth, known)
    names = conditions_of(type(member))
    n = as_count("n", n, 2)
    if len(names) != 1:
        raise SpecError(
            f"This needs a model with one condition to plan, not {len(names)}. Set any others with "
            ".under(), or compare schemes with evaluate_plan."
        )
    trial = _Trial(member, columns, names[0], as_number("time", time, 1e-300))
    target = as_quantity(quantity, type(member))
    value = float(target(member))
    levels_at, is_free = _choices(between, levels, step)
    with np.errstate(all="ignore"):
        search = _best_steps if step else _best_arms
        scheme, stages, information = search(trial, target, n, levels_at, is_free)
        se = float(np.sqrt(trial.variance(information, target)[0]))
    if not np.isfinite(se):
        raise NoEstimateError(
            "No such plan can estimate every parameter. Allow more levels, a harsher stress or a "
            "longer time, or take a parameter as known."
        )
    if few := [str(stage[trial.name]) for stage in stages if stage["failures"] < 3]:
        warn(
            f"Fewer than 3 failures are expected at {' and '.join(few)}. There may be no estimate."
        )
    return AcceleratedPlan(scheme, stages, target.name, value, se)


def _choices(
    between: Sequence[float] | Array | None, levels: Sequence[Condition] | Array | int, step: bool
) -> tuple[_LevelsAt, bool]:
    """The levels as a function of where the lowest lies, and whether that is free to choose."""
    if isinstance(levels, Iterable) and between is None:
        _require_level_count(len(levels), step)
        return lambda _: [as_condition(level) for level in levels], False
    if isinstance(levels, Iterable) or between is None:
        raise SpecError("Give either between=(mildest, harshest), or a list of levels.")
    count = as_count("levels", levels, 2, 3)
    _require_level_count(count, step)
    if np.size(between) != 2:
        raise SpecError("between must be the mildest and the harshest stress, such as (40, 120).")
    low, high = (as_number("each of between", level) for level in between)
    digits = 3 - int(np.log10(abs(high - low) or 1))

    def levels_at(place: float) -> list[float]:
        return np.linspace(low + place * (high - low), high, count).round(digits).tolist()

    return levels_at, True


def _require_level_count(count: int, step: bool) -> None:
    if count < 2 or (step and count != 2):
        raise SpecError("A plan needs two levels or more, and a step plan exactly two.")


def _least(function: Callable[[Sequence[float]], float], size: int) -> list[float]:
    """The point of the unit cube at which a function is least, by ever finer grids."""
    centre = np.full(size, 0.5)
    reach = 0.5
    for points in (9, 5, 5, 5, 5, 5, 5):
        axes = (np.unique(np.linspace(c - reach, c + reach, points).clip(0, 0.995)) for c in centre)
        centre = np.array(min(product(*axes), key=function))
        reach = 2 * reach / (points - 1)
    return centre.tolist()


def _best_arms(
    trial: _Trial, quantity: Quantity, n: int, levels_at: _LevelsAt, is_free: bool
) -> tuple[Scheme, list[dict[str, Any]], Array]:
    """The best test at constant stresses: its scheme, its rows and its information."""
    # The grids come back to the same levels. Without this a plan takes about 3 times as long.
    unit = cache(trial.unit)

    def allocated(place: float) -> tuple[float, Array]:
        """Moves ever fewer units between pairs of arms, as the variance is convex in them."""
        each = np.array([unit(level)[0] for level in levels_at(place)])
        counts = np.diff(np.linspace(0, n, len(each) + 1).round())
        movable = list(range(len(each)))
        if is_free and len(each) == 3:
            movable = [0, 2]
            counts[1] = max(round(_MIDDLE_SHARE * n), 1)
            counts[0] = n - counts[1:].sum()
        moves = np.array(
            [np.eye(len(each))[i] - np.eye(len(each))[j] for i, j in product(movable, repeat=2)]
        )
        stride = max(n // 4, 1)
        while True:
            options = counts + stride * moves  # the first move is none at all
            tries = options[(options >= 0).all(axis=1)]
            variances = trial.variance(np.tensordot(tries, each, 1), quantity)
            if variances.min() < variances[0] * (1 - 1e-12):
                counts = tries[variances.argmin()]
            elif stride > 1:
                stride //= 2
            else:
                return variances[0], counts

    place = _least(lambda u: allocated(u[0])[0], 1)[0] if is_free else 0.0
    arms = [(v, int(k)) for v, k in zip(levels_at(place), allocated(place)[1], strict=True) if k]
    stages = [{trial.name: v, "units": k, "failures": k * unit(v)[1].sum()} for v, k in arms]
    scheme = built_in(Scheme, "arms", *(_arm(trial, units, level) for level, units in arms))
    return scheme, stages, sum(units * unit(level)[0] for level, units in arms) + np.zeros(())


def _arm(trial: _Trial, units: int, level: object) -> Scheme:
    """A Type-I test under one level of the stress, or one profile."""
    plan = built_in(Scheme, "type1", units, trial.end)
    return built_in(Scheme, "under", plan, **{trial.name: level})


def _best_steps(
    trial: _Trial, quantity: Quantity, n: int, levels_at: _LevelsAt, is_free: bool
) -> tuple[Scheme, list[dict[str, Any]], Array]:
    """The best test of two steps: its scheme, its rows and its information."""

    # A point holds the time of the change and, if the levels are free, the place of the lower.
    def profile(point: Sequence[float]) -> Any:  # `steps` promises no more than a Profile
        change = float(f"{trial.end * max(point[0], 1e-3):.4g}")
        return steps(levels_at(point[-1]), [change])

    def variance(point: Sequence[float]) -> float:
        return trial.variance(trial.unit(profile(point))[0], quantity)[0]

    best = profile(_least(variance, 2 if is_free else 1))
    information, chances = trial.unit(best)
    periods = zip(best.levels, pairwise([0.0, *best.times, trial.end]), chances, strict=True)
    stages = [{trial.name: v, "from": a, "to": b, "failures": n * p} for v, (a, b), p in periods]
    return _arm(trial, n, best), stages, n * information
