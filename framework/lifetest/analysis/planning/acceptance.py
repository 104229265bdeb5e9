"""Acceptance on an estimate: a lot passes if, say, its estimated B10 is high enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.method import MethodLike
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution, single_member, values_of
from lifetest.core.families.units import dependent_units_of
from lifetest.core.quantities.named import BuiltIn
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity, QuantityLike, link_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.settings import as_count, as_number, as_probability
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError
from lifetest.inference.fitting.batch import fit_many
from lifetest.inference.resampling.refits import MAX_REPLICATIONS, replayed
from lifetest.inference.results.documents import Result, document
from lifetest.numerics.arrays import Array
from lifetest.numerics.roots import solve_increasing

_MOST_UNITS = 4000
_B10 = BuiltIn("B10")


@attrs.frozen(eq=False)
class _Trial:
    """How lots are simulated and judged."""

    like: Distribution
    quantity: Quantity
    method: MethodLike
    fixed: Mapping[str, float] | None
    replications: int
    seed: int

    @property
    def way(self) -> int:
        """1 if longer lives raise the quantity, and −1 if they lower it."""
        return 1 if self._value(self._stretched(0.1)) > self._value(self.like) else -1

    def lot(self, value: float) -> Distribution:
        """The planning values, with every life stretched until the quantity has this value."""
        goal = as_number(f"A value of {self.quantity}", value)
        way = self.way

        def excess(log_factor: Array) -> Array:
            return np.array(way * (self._value(self._stretched(float(log_factor))) - goal))

        log_factor = solve_increasing(excess, np.zeros(()), reach=200.0)
        if not np.isfinite(log_factor):
            raise SpecError(
                f"No change of time scale gives {self.like} the {self.quantity} {goal:g}."
            )
        return self._stretched(float(log_factor))

    def scores(self, samples: SampleBatch) -> Array:
        """The estimates, signed so that more is better. With no failure a lot is at its best."""
        fits = fit_many(samples, type(self.like), self.method, fixed=self.fixed, seed=self.seed)
        scores = self.way * fits.limit(self.quantity)
        scores = np.where(np.isnan(scores), -np.inf, scores)
        return np.where(samples.failures == 0, np.inf, scores)

    def simulated(self, scheme: Scheme, value: float) -> Array:
        """The scores of simulated tests of a lot whose quantity has this value."""
        values = values_of(self.lot(value))[None]
        rng = np.random.default_rng(self.seed)
        blocks = replayed(type(self.like), values, scheme, self.replications, rng)
        return np.concatenate([self.scores(samples) for samples, _ in blocks])

    def _value(self, member: Distribution) -> float:
        return float(self.quantity(member))

    def _stretched(self, log_factor: float) -> Distribution:
        if (units := dependent_units_of(type(self.like))) is None:
            raise SpecError(
                f"{self.like.name} has no time scale to tell good lots from bad ones by. Plan "
                "under a family that has one."
            )
        params = self.like.params
        factor = math.exp(log_factor)
        return unchecked(
            type(self.like), {k: units[k].apply(v, factor, params) for k, v in params.items()}
        )


@attrs.frozen(eq=False, repr=False)
class AcceptancePlan(Result):
    """A plan for accepting a lot, from `acceptance_plan`.

    Attributes
    ----------
    scheme : Scheme
        How the test is run.
    threshold : float
        The lot passes if the estimate is on the good side of this.
    good, chance : float
        A lot with the true value `good` passes with the probability `chance`.
    """

    scheme: Scheme
    threshold: float
    required: float
    confidence: float
    """That a lot at the `required` value is rejected."""
    good: float
    chance: float
    """That a lot at the `good` value is accepted."""
    _trial: _Trial

    def accepts(self, data: Sample) -> bool:
        """Whether the record of a test that was run by this plan passes."""
        self.scheme.verify(data)
        return bool(
            self._trial.scores(SampleBatch.of([data]))[0] > self._trial.way * self.threshold
        )

    def chance_of_passing(self, value: float) -> float:
        """For a lot whose quantity has this true value, by simulation."""
        scores = self._trial.simulated(self.scheme, value)
        return float(np.mean(scores > self._trial.way * self.threshold))

    def operating_characteristic(self, values: Iterable[float] | None = None) -> Table:
        """The chance of passing at each true value of the quantity."""
        if values is None:
            link = link_of(self._trial.quantity)
            low, high = link.to_line(np.array([self.required, self.good]))
            values = link.from_line(low + (high - low) * np.linspace(-1 / 3, 4 / 3, 11)).tolist()
        name = self._trial.quantity.name
        rows = [{name: v, "chance_of_passing": self.chance_of_passing(v)} for v in values or ()]
        return Table(rows, f"Operating characteristic\n{in_words(self.scheme)}", digits=4)

    @property
    def marks(self) -> dict[str, float]:
        """The values that the plan was made for."""
        return {"required": self.required, "good": self.good}

    def summary(self) -> Table:
        """The plan, in numbers and in words."""
        trial = self._trial
        names = ("threshold", "required", "confidence", "good", "chance")
        notes = [
            f"Accept the lot if the estimate of {trial.quantity} is "
            f"{'above' if trial.way > 0 else 'below'} {self.threshold:.4g}, or if no unit fails. A "
            f"lot at {self.required:.4g} is then rejected with {self.confidence:.1%} "
            f"probability, and one at {self.good:.4g} is accepted with {self.chance:.1%}.",
            f"From {trial.replications:,} simulated tests of each, in which lots differ from "
            f"{in_words(trial.like)} only in their time scale.",
        ]
        row = {"units": self.scheme.n} | {name: getattr(self, name) for name in names}
        return Table([row], f"Acceptance plan\n{in_words(self.scheme)}", notes, digits=4)

    def to_dict(self) -> dict[str, Any]:
        """Its numbers, as strict JSON values."""
        return document("acceptance_plan", scheme=self.scheme.spec, **self.summary().rows[0])

    def __repr__(self) -> str:
        return f"<AcceptancePlan of {self.scheme}>"


def acceptance_plan(
    truth: Distribution | str,
    scheme: Scheme | str | Callable[[int], Scheme | str],
    quantity: QuantityLike = _B10,
    *,
    required: float,
    confidence: float = 0.9,
    good: float | None = None,
    chance: float | None = None,
    method: MethodLike = "mle",
    fixed: Mapping[str, float] | None = None,
    replications: int = 10_000,
    seed: int = 0,
) -> AcceptancePlan:
    """Find the value that an estimate must pass for a lot to be accepted, under any scheme.

    Parameters
    ----------
    truth : Distribution or str
        The planning values. Other lots differ from them only in their time scale.
    scheme : Scheme, str or callable
        How the test is run. Given a function of the number of units, and a `chance`, the fewest
        units that meet both risks are found.
    quantity : str or Quantity
        What is estimated, such as "B10", "mean" or "survival(500)".
    required, confidence : float
        A lot with this true value is to be rejected with this probability.
    good, chance : float, optional
        A lot with this true value, by default that of `truth`, is to pass with this probability.
    method, fixed
        As for `fit`.
    replications, seed : int
        Of the simulation.

    Returns
    -------
    AcceptancePlan

    Raises
    ------
    NoEstimateError
        If the test is too small for the `confidence`, or for the `chance`.

    Examples
    --------
    >>> plan = lt.acceptance_plan("weibull(2, 1000)", "type2(30, 12)", "B10", required=150)
    >>> plan.threshold > 150 and plan.chance > 0.8
    True
    """
    like = single_member(truth, "The planning values")
    confidence = as_probability("confidence", confidence)
    count = as_count(
        "replications", replications, math.ceil(10 / (1 - confidence)), MAX_REPLICATIONS
    )
    trial = _Trial(
        like, as_quantity(quantity, type(like)), method, fixed, count, as_count("seed", seed, 0)
    )
    better = float(trial.quantity(like)) if good is None else as_number("good", good)
    if not trial.way * (better - as_number("required", required)) > 0:
        raise SpecError(f"A good lot, at {better:g}, must be better than the required {required}.")
    least_chance = 0.0 if chance is None else as_probability("chance", chance)

    def planned(spec: Scheme | str) -> AcceptancePlan:
        test = Scheme.of(spec)
        poor_scores = trial.simulated(test, required)
        bar = np.quantile(poor_scores, confidence, method="higher")
        passing = float(np.mean(trial.simulated(test, better) > bar))
        return AcceptancePlan(
            scheme=test,
            threshold=float(trial.way * bar),
            required=float(required),
            confidence=float(np.mean(poor_scores <= bar)),
            good=better,
            chance=passing if np.isfinite(bar) else 0.0,
            trial=trial,
        )

    if isinstance(scheme, Scheme | str):
        plan = planned(scheme)
    elif chance is None:
        raise SpecError("To choose the number of units, give the chance that a good lot passes.")
    else:
        plan = _smallest(lambda n: planned(scheme(n)), least_chance)
    if not math.isfinite(plan.threshold) or plan.chance < least_chance:
        raise NoEstimateError(
            f"Under {plan.scheme}, which is too small or too short a test, a good lot would pass "
            f"with only {plan.chance:.1%} probability. Test more units, or for longer."
        )
    return plan


def _smallest(planned: Callable[[int], AcceptancePlan], chance: float) -> AcceptancePlan:
    """By doubling and then halving. A size that the scheme refuses is too small."""
    low, high = 1, 2
    best = None
    while high - low > 1 or best is None:
        size = high if best is None else (low + high) // 2
        try:
            plan = planned(size)
        except SpecError:
            if size > _MOST_UNITS:
                raise
            plan = None
        if plan and (plan.chance >= chance or size > _MOST_UNITS):
            high = size
            best = plan
        else:
            low = size
            if best is None:
                high = 2 * size
    return best
