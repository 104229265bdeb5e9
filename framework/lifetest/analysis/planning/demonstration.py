"""Tests that demonstrate a reliability: pass if at most so many units fail."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from functools import partial
from typing import Any

import attrs
import numpy as np
from scipy.special import betainc, betaincinv

from lifetest.core.families.distribution import Distribution, single_member
from lifetest.core.formulas.support import support_of
from lifetest.core.specs.component import built_in
from lifetest.core.specs.settings import MAX_UNITS, as_count, as_number, as_probability
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError
from lifetest.inference.results.documents import Result, document

CHANCES = np.array([0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99])
"""Of passing: where an operating characteristic is tabulated."""

_MOST_ALLOWED = 20_000


@attrs.frozen(repr=False)
class Demonstration(Result):
    """A demonstration test, from `demonstration`.

    If at most `failures` of the `units` fail within the `duration`, then with the stated
    `confidence` a unit survives its `mission` with at least that `reliability`.
    """

    reliability: float
    confidence: float
    units: int
    failures: int
    mission: float | None
    duration: float | None
    _like: Distribution | None
    mean: float | None = None
    good: float | None = None
    """A true reliability, or mean life, that passes with the probability `chance`."""
    chance: float | None = None

    def operating_characteristic(self, values: Iterable[float] | None = None) -> Table:
        """The chance of passing at each true reliability, or mean life if that is shown."""
        name = "mean" if self.mean else "reliability"
        if values is None:
            failing = betaincinv(self.failures + 1, self.units - self.failures, 1 - CHANCES)
            values = [float(f"{self._truth_at(share):.6g}") for share in failing]
        rows = [{name: v, "chance_of_passing": self.chance_of_passing(**{name: v})} for v in values]
        return Table(rows, f"Operating characteristic\n{self._rule}", digits=6)

    @property
    def marks(self) -> dict[str, float]:
        """The values that the plan was made for."""
        marks = {"required": self.mean or self.reliability, "good": self.good}
        return {name: value for name, value in marks.items() if value is not None}

    def _truth_at(self, failing: float) -> float:
        if self.mean and self._like and self.duration:
            return float(self.duration * self._like.mean() / self._like.ppf(failing))
        return min(
            1 - _failing(self._like, 1 - failing, 1 / _ratio(self.mission, self.duration)),
            1 - 1e-15,
        )

    @property
    def _rule(self) -> str:
        lasting = f" for {self.duration:.5g}" if self.duration else ""
        return f"{self.units} units{lasting}, of which at most {self.failures} may fail"

    def chance_of_passing(
        self,
        life: Distribution | str | float | None = None,
        *,
        reliability: float | None = None,
        mean: float | None = None,
    ) -> float:
        """If the truth is a distribution, a reliability for the mission, or a mean life."""
        if isinstance(life, float) and life < 1 and reliability is None:
            life, reliability = None, life
        if sum(truth is not None for truth in (life, reliability, mean)) != 1:
            raise SpecError("Give one truth: a distribution, reliability= or mean=.")
        if reliability is not None:
            ratio = _ratio(self.mission, self.duration)
            failing = _failing(self._like, as_probability("reliability", reliability), ratio)
        elif self.duration is not None and life is not None:
            failing = float(single_member(life, "The true life").cdf(self.duration))
        elif self.duration is not None and self._like is not None:
            # The duration on the clock of `_like`, which is the truth but for its time scale.
            age = self.duration * self._like.mean() / as_number("mean", mean, 1e-300)
            failing = float(self._like.cdf(age))
        else:
            raise SpecError("That needs a mission and, for a mean, a shape. Or give reliability=.")
        return 1 - _confidence(self.units, self.failures, failing)

    def summary(self) -> Table:
        """Tabulate the plan."""
        row = {k: v for k, v in attrs.asdict(self, recurse=False).items() if k != "_like"}
        lasting, mission = (f" for {t:.5g}" if t else "" for t in (self.duration, self.mission))
        allowed = f"at most {self.failures}" if self.failures else "none"
        claim = f"reliability{mission} is at least {self.reliability:.6g}"
        claim = f"mean life is at least {self.mean:.6g}" if self.mean else claim
        notes = [
            f"Test {self.units} units{lasting}. If {allowed} fail, the {claim}, with "
            f"{100 * self.confidence:.4g}% confidence."
        ]
        if self._like and _ratio(self.mission, self.duration) != 1:
            notes.append(f"This rests on lives having the shape of {self._like}.")
        if self.good is not None and self.chance is not None:
            notes.append(
                f"At a true value of {self.good:.6g}, the chance of passing is {self.chance:.1%}."
            )
        better = [1 - (1 - self.reliability) / times for times in (2, 5, 10)]
        chances = (f"{self.chance_of_passing(reliability=r):.0%} at {r:.6g}" for r in better)
        notes.append(f"The chance of passing, by true reliability: {', '.join(chances)}.")
        return Table([{k: v for k, v in row.items() if v is not None}], "Demonstration test", notes)

    def to_dict(self) -> dict[str, Any]:
        return document("demonstration", **self.summary().rows[0])

    def __repr__(self) -> str:
        return f"<Demonstration with {self.units} units>"


def demonstration(
    *,
    reliability: float | None = None,
    confidence: float | None = None,
    units: int | None = None,
    mission: float | None = None,
    duration: float | None = None,
    failures: int = 0,
    shape: float | Distribution | str | None = None,
    mean: float | None = None,
    good: float | None = None,
    chance: float | None = None,
) -> Demonstration:
    """Plan a test that demonstrates a reliability or a mean life.

    Leave out the one that you want to know, of `units`, `confidence`, `reliability` and `duration`.

    Parameters
    ----------
    reliability : float, optional
        The probability of surviving the mission that is to be shown.
    confidence : float, optional
        How surely it is to be shown.
    units : int, optional
        The number on test.
    mission, duration : float, optional
        The time for which the reliability must hold, and how long each unit is tested.
    failures : int, default 0
        The most that may fail in a test that passes.
    shape : float, Distribution or str, optional
        A Weibull's shape, or any distribution whose time scale alone is unknown. It is needed if
        the duration is not the mission.
    mean : float, optional
        A mean life to show, in place of a reliability and a mission.
    good, chance : float, optional
        A product of this true reliability, or mean life, must pass with this probability. The
        failures allowed are then chosen too.

    Returns
    -------
    Demonstration

    Raises
    ------
    SpecError
        Unless exactly one thing is left to find.

    Examples
    --------
    >>> lt.demonstration(reliability=0.9, confidence=0.9).units
    22
    """
    if good is not None or chance is not None:
        plan_for = partial(
            demonstration,
            reliability=reliability,
            confidence=confidence,
            units=units,
            mission=mission,
            duration=duration,
            shape=shape,
            mean=mean,
        )
        return _with_both_risks(plan_for, good, chance, failures, units)
    allowed = as_count("failures", failures, 0)
    like = _like(shape)
    if mean is not None:
        if like is None or not (reliability is None and mission is None):
            raise SpecError(
                "A mean needs shape= (--shape; 1 is exponential), and no reliability or mission."
            )
        mission = mean
        reliability = float(like.sf(like.mean()))
    stated = {"reliability": reliability, "confidence": confidence, "units": units}
    missing = [name for name, value in stated.items() if value is None]
    if len(missing) > 1 or (not missing and (duration is not None or mission is None)):
        raise SpecError(
            "Leave out just one of reliability, confidence and units. Or give all three and the "
            "mission, and leave out the duration."
        )
    if mission is None and duration is not None:
        raise SpecError("A duration needs the mission, the time for which a unit must be reliable.")
    mission = None if mission is None else as_number("mission", mission, 1e-300)
    duration = None if duration is None else as_number("duration", duration, 1e-300)
    # The one that is missing gets a placeholder here, and its value below.
    reliability = math.nan if reliability is None else as_probability("reliability", reliability)
    confidence = math.nan if confidence is None else as_probability("confidence", confidence)
    units = 0 if units is None else as_count("units", units, allowed + 1)
    ratio = _ratio(mission, duration)
    if like is None and (ratio != 1 or not missing):
        raise SpecError(
            "A duration other than the mission needs shape= (--shape); 1 is exponential."
        )

    if missing == ["units"]:
        units = _fewest_units(allowed, _failing(like, reliability, ratio), confidence)
    elif missing == ["confidence"]:
        confidence = _confidence(units, allowed, _failing(like, reliability, ratio))
    else:
        # The upper confidence limit of the chance of failing in the test.
        most = float(betaincinv(allowed + 1, units - allowed, confidence))
        if missing:
            reliability = 1 - _failing(like, 1 - most, 1 / ratio)
        elif like and mission:
            duration = mission * float(like.ppf(most) / like.ppf(1 - reliability))
    return Demonstration(
        reliability, confidence, units, allowed, mission, duration or mission, like, mean
    )


def _fewest_units(allowed: int, failing: float, confidence: float) -> int:
    sizes = range(allowed + 1, MAX_UNITS)
    place = bisect_left(sizes, confidence - 1e-14, key=lambda n: _confidence(n, allowed, failing))
    if place == len(sizes):
        raise NoEstimateError(f"No test of under {MAX_UNITS:.0e} units will do. Test longer.")
    return sizes[place]


def _with_both_risks(
    plan_for: partial[Demonstration],
    good: float | None,
    chance: float | None,
    fewest: int,
    units: int | None,
) -> Demonstration:
    """The plan with the fewest failures allowed under which a good product passes so surely."""
    if good is None or chance is None:
        raise SpecError("Give both good= and chance=: such a product is to pass with that chance.")
    plan = plan_for(failures=fewest)
    chance = as_probability("chance", chance)
    name = "mean" if plan.mean else "reliability"
    required = plan.marks["required"]
    if None in (plan_for.keywords[name], plan_for.keywords["confidence"]):
        raise SpecError(f"With good= and chance=, give both the {name} and the confidence.")
    if not as_number("good", good) > required:
        raise SpecError(f"good must be above the {name} to be shown, {required:g}, not {good}.")
    # The chance does not rise steadily with the failures allowed, so each is tried in turn.
    for allowed in range(fewest, min(units or _MOST_ALLOWED, _MOST_ALLOWED)):
        plan = plan_for(failures=allowed)
        passing = plan.chance_of_passing(**{name: good})
        if passing >= chance:
            return attrs.evolve(plan, good=float(good), chance=passing)
    raise NoEstimateError(
        f"No such test, with up to {plan.failures} failures allowed, tells {good} from "
        f"{required:g} so surely. Raise good, lower chance, or test more units."
    )


def _like(shape: float | Distribution | str | None) -> Distribution | None:
    """A distribution that the lives follow but for their time scale. A number is a Weibull's."""
    if shape is None:
        return None
    if not isinstance(shape, str | Distribution):
        return built_in(Distribution, "weibull", as_number("shape", shape, 1e-3), 1)
    like = single_member(shape, "shape")
    if support_of(type(like)).hull[0] < 0:
        raise SpecError("shape must be a distribution of positive times.")
    return like


def _ratio(mission: float | None, duration: float | None) -> float:
    return duration / mission if duration and mission else 1.0


def _failing(like: Distribution | None, reliability: float, ratio: float) -> float:
    """The chance of failing within `ratio` times the time for which the reliability holds."""
    return 1 - reliability if like is None else float(like.cdf(ratio * like.ppf(1 - reliability)))


def _confidence(units: int, allowed: int, failing: float) -> float:
    """The chance of more failures than are allowed."""
    return float(betainc(allowed + 1, units - allowed, failing))
