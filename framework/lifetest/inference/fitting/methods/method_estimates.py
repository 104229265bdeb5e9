"""The estimates and limits of any quantity, from the answers of an author's own method."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from lifetest.core.families.distribution import Distribution, domains, position
from lifetest.core.formulas.support import is_allowed
from lifetest.core.quantities.parsing import canonical_name
from lifetest.core.quantities.quantity import Quantity
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.methods.answers import Answers
from lifetest.inference.fitting.methods.caller import MethodCaller
from lifetest.inference.fitting.problem import Solution
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted

_MONOTONE_PROBES = 9  # points across an interval, at which a quantity must keep its direction


@attrs.frozen(eq=False, slots=False)
class MethodEstimates(Estimates):
    """A quantity is what the method says of it, and otherwise follows from the parameters."""

    askers: Sequence[
        MethodCaller
    ] = ()  # one for a fit, and one for each block of a bootstrap's refits
    places: Array | None = None  # the rows that they answer, if not all

    def answers_for(self, quantities: Sequence[Quantity], level: float | None = None) -> Answers:
        """The answers of all the askers, once they have been told of these quantities."""
        each = [asker.answers(quantities, level) for asker in self.askers]
        return each[0] if len(each) == 1 else Answers.joined(each)

    @property
    def members(self) -> Array:
        return _members_only(self.family, self.values)

    def estimate(self, quantity: Quantity) -> Array:
        answered = self._answered_estimate(quantity)
        if answered is None:
            return quantity.at(self.family, self.members).copy()
        if self.places is None:
            return answered
        estimates = np.full(len(self.values), np.nan)
        estimates[self.places] = answered
        return estimates

    def _answered_estimate(self, quantity: Quantity) -> Array | None:
        """The method's own estimate, or the median over its draws; None if it gave neither."""
        answers = self.answers_for([quantity])
        name = canonical_name(quantity)
        if name in answers.points:
            return np.where(answers.failed, np.nan, answers.points[name])
        if name in answers.declined:
            return np.full(len(answers.failed), np.nan)
        draws = self.draws_of(quantity)
        return None if draws is None else np.median(draws, axis=1)

    def parameter_draws(self) -> Array | None:
        """Draws (samples, draws, parameters), if the method gave them for all that are free."""
        answers = self.answers_for([])
        columns: dict[str, Array | float] = {**answers.draws, **self.askers[0].fixed}
        names = list(domains(self.family))
        if not answers.draws or not columns.keys() >= set(names):
            return None
        draws = np.stack(np.broadcast_arrays(*(columns[name] for name in names)), axis=-1)
        return np.where(answers.failed[:, None, None], np.nan, draws)

    def draws_of(self, quantity: Quantity) -> Array | None:
        """Draws (samples, draws) of a quantity: the method's own, or those of its parameters."""
        draws = self.answers_for([quantity]).draws.get(canonical_name(quantity))
        if draws is not None:
            return draws
        parameters = self.parameter_draws()
        if parameters is None:
            return None
        return quantity.at(self.family, _members_only(self.family, parameters))

    def own_limits(self, quantity: Quantity, level: float) -> Array:
        """Limits (2, samples) from the method's answers alone; NaN where it gives none."""
        answers = self.answers_for([quantity], level)
        return np.where(answers.failed, np.nan, self._limits_from(answers, quantity, level))

    def _limits_from(self, answers: Answers, quantity: Quantity, level: float) -> Array:
        """The first there is of: stated limits, those of draws, and those that follow from them."""
        asker = self.askers[0]
        name = canonical_name(quantity)
        stated = answers.limits if asker.knows_level(level) else {}
        if name in stated:
            return stated[name].T
        draws = self.draws_of(quantity)
        if draws is not None:
            return np.array(Weighted(draws[:, None]).equal_tailed(level))
        if name in asker.fixed:
            return np.tile(self.estimate(quantity), (2, 1))
        free = [parameter for parameter in domains(self.family) if parameter not in asker.fixed]
        if len(free) == 1 and free[0] in stated and name not in answers.declined:
            return self._carried_over(quantity, free[0], stated[free[0]])
        return np.full((2, len(answers.failed)), np.nan)

    def _carried_over(self, quantity: Quantity, parameter: str, limits: Array) -> Array:
        """The limits of the only free parameter give those of whatever is monotone in it."""
        column = position(self.family, parameter)
        values = np.repeat(self.values[:, None], _MONOTONE_PROBES, axis=1)
        with np.errstate(invalid="ignore"):
            values[:, :, column] = np.linspace(limits[:, 0], limits[:, 1], _MONOTONE_PROBES, axis=1)
            values[:, [0, -1], column] = limits  # an infinite limit leaves NaN in the line above
            across = quantity.at(self.family, values)
            steps = np.diff(across)
            is_monotone = ~((steps > 0).any(axis=1) & (steps < 0).any(axis=1))
        return np.where(is_monotone, np.sort(across[:, [0, -1]]).T, np.nan)

    def joined(self, other: Estimates) -> Any:
        """Plain `Estimates`, as a quantity of both follows from the parameters alone."""
        return _plain(self).joined(_plain(other))

    def detached(self) -> MethodCaller:
        return self.askers[0]

    def gathered(
        self, blocks: Sequence[MethodCaller], solution: Solution, places: Array
    ) -> Estimates:
        if not blocks:
            return Estimates(self.family, solution)
        return type(self)(self.family, solution, askers=blocks, places=places)


def _plain(estimates: Estimates) -> Estimates:
    """The same members, with no method behind them."""
    return Estimates(estimates.family, attrs.evolve(estimates.solution, values=estimates.members))


def _members_only(family: type[Distribution], values: Array) -> Array:
    """The values, with NaN where they are no member's."""
    ranges = domains(family)
    # An unbiased estimate of a threshold may well be below 0.
    low = np.array([-np.inf if domain.is_threshold else domain.low for domain in ranges.values()])
    high = np.array([domain.high for domain in ranges.values()])
    is_in_range = ((values >= low) & (values <= high)).all(axis=-1)
    params = dict(zip(ranges, np.moveaxis(values, -1, 0), strict=True))
    is_member = is_in_range & is_allowed(family, params)
    return np.where(is_member[..., None], values, np.nan)
