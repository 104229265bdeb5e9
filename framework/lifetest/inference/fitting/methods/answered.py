"""A method's answers, in the shape of any other fits."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator
from lifetest.contracts.method import Method
from lifetest.core.families.distribution import domains
from lifetest.core.families.traits import conditions_of
from lifetest.core.formulas.support import is_allowed
from lifetest.core.quantities.parsing import as_quantity, identity_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.settings import Seed, as_generator
from lifetest.core.specs.words import in_words
from lifetest.errors import NoEstimateError, PluginError
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.intervals.profile import Limits
from lifetest.inference.fitting.methods.answers import Answers
from lifetest.inference.fitting.methods.asking import USUAL_LEVEL, Asker
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.results.documents import percent
from lifetest.inference.results.protocol import SIDES
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination
from lifetest.numerics.draws.weighted import Weighted


@attrs.frozen(eq=False, slots=False)
class OwnEstimates(Estimates):
    """A quantity is what the method says of it, and otherwise follows from the parameters."""

    askers: Sequence[Asker] = ()  # of one run of the rows after another
    places: Array | None = None  # the rows that they answer, if not all

    def estimate(self, quantity: Quantity) -> Array:
        answers, name = self.answers_for([quantity]), identity_of(quantity)
        if name in answers.points:
            found = np.where(answers.failed, np.nan, answers.points[name])
        elif name in answers.declined:
            found = np.full(len(answers.failed), np.nan)
        elif (draws := self.draws_of(quantity)) is not None:
            found = np.median(draws, axis=1)
        else:
            return quantity.at(self.family, self.members).copy()
        if self.places is None:
            return found
        spread = np.full(len(self.values), np.nan)
        spread[self.places] = found
        return spread

    def answers_for(self, quantities: Sequence[Quantity], level: float | None = None) -> Answers:
        each = [asker.answers(quantities, level) for asker in self.askers]
        return each[0] if len(each) == 1 else Answers.joined(each)

    def parameter_draws(self) -> Array | None:
        """(samples, draws, parameters), if the method gave draws of all that are free."""
        answers, fixed = self.answers_for([]), self.askers[0].fixed
        if not answers.draws or not answers.draws.keys() | fixed.keys() >= set(
            domains(self.family)
        ):
            return None
        columns = (fixed.get(name, answers.draws.get(name)) for name in domains(self.family))
        draws = np.stack(np.broadcast_arrays(*columns), axis=-1)  # type: ignore[arg-type]
        return np.where(answers.failed[:, None, None], np.nan, draws)

    def draws_of(self, quantity: Quantity) -> Array | None:
        if (own := self.answers_for([quantity]).draws.get(identity_of(quantity))) is not None:
            return own
        draws = self.parameter_draws()
        return (
            None if draws is None else quantity.at(self.family, _members_only(self.family, draws))
        )

    def own_limits(self, quantity: Quantity, level: float) -> Array:
        """(2, samples); NaN where the method gives none."""
        answers = self.answers_for([quantity], level)
        limits = answers.limits if self.askers[0].knows_level(level) else {}
        free = [name for name in domains(self.family) if name not in self.askers[0].fixed]
        if (name := identity_of(quantity)) in limits:
            found = limits[name].T
        elif (draws := self.draws_of(quantity)) is not None:
            found = np.array(Weighted(draws[:, None]).equal_tailed(level))
        elif name in self.askers[0].fixed:
            found = np.tile(self.estimate(quantity), (2, 1))
        elif len(free) == 1 and free[0] in limits and name not in answers.declined:
            found = self._mapped(
                quantity, list(domains(self.family)).index(free[0]), limits[free[0]]
            )
        else:
            found = np.full((2, len(answers.failed)), np.nan)
        return np.where(answers.failed, np.nan, found)

    def _mapped(self, quantity: Quantity, column: int, limits: Array) -> Array:
        """The limits of the only free parameter are those of whatever is monotone in it."""
        values = np.repeat(self.values[:, None], 9, axis=1)
        with np.errstate(invalid="ignore"):
            values[:, :, column] = np.linspace(limits[:, 0], limits[:, 1], 9, axis=1)
            values[:, [0, -1], column] = limits
            steps = np.diff(along := quantity.at(self.family, values))
            is_monotone = ~((steps > 0).any(axis=1) & (steps < 0).any(axis=1))
        return np.where(is_monotone, np.sort(along[:, [0, -1]]).T, np.nan)

    @property
    def members(self) -> Array:
        return _members_only(self.family, self.values)

    def joined(self, other: Estimates) -> Any:
        mine, theirs = (
            Estimates(own.family, attrs.evolve(own.solution, values=own.members))
            for own in (self, other)
        )
        return mine.joined(theirs)

    def detached(self) -> Asker:
        return self.askers[0]

    def gathered(self, blocks: Sequence[Any], solution: Solution, places: Array) -> Estimates:
        if not blocks:
            return Estimates(self.family, solution)
        return type(self)(self.family, solution, askers=blocks, places=places)


def _members_only(family: Any, values: Array) -> Array:
    """NaN where the values are no member's. An unbiased threshold may well be below 0."""
    own = domains(family).values()
    low = np.array([-np.inf if domain.is_threshold else domain.low for domain in own])
    inside = ((values >= low) & (values <= [domain.high for domain in own])).all(axis=-1)
    params = dict(zip(domains(family), np.moveaxis(values, -1, 0), strict=True))
    return np.where((inside & is_allowed(family, params))[..., None], values, np.nan)


@attrs.frozen(eq=False, slots=False)
class Answered(Fits):
    asker: Asker

    @classmethod
    def by(cls, problem: Problem, asker: Asker) -> Self:
        answers, count = asker.answers(), len(problem.samples)
        columns = (
            problem.fixed.get(name, answers.points.get(name, np.nan))
            for name in domains(problem.family)
        )
        values = np.column_stack([np.broadcast_to(column, count) for column in columns])
        ending = np.where(answers.failed, Termination.STALLED, Termination.MAXIMUM)
        root = np.full((*values.shape, values.shape[1]), np.nan)
        return cls(problem, Solution.at(ending, np.full(count, np.nan), values, root), asker)

    def refitted(self, samples: SampleBatch, seed: Seed = None) -> Self:
        asker = self.asker.of_others(samples, _seed_from(seed))
        return self.by(attrs.evolve(self.problem, samples=samples), asker)

    @cached_property
    def estimates(self) -> OwnEstimates:
        return OwnEstimates(self.problem.family, self.solution, askers=[self.asker])

    @cached_property
    def studentised(self) -> OwnEstimates:
        """Any measure of scale will studentise a bootstrap, so the MLE's errors are used."""
        root = Fits.of(attrs.evolve(self.problem, estimator=Estimator())).estimates.root
        return attrs.evolve(self.estimates, solution=attrs.evolve(self.solution, root=root))

    @property
    def limiting_values(self) -> Array:
        return self.estimates.members

    def prepare(self, quantities: Sequence[Quantity]) -> None:
        self.asker.answers(quantities)

    def standard_error(self, quantity: Quantity) -> Array:
        draws = self.estimates.draws_of(quantity)
        unknown = 0.0 if quantity.parameter in self.problem.fixed else np.nan
        return np.full(len(self.solution.values), unknown) if draws is None else draws.std(axis=1)

    def limits(
        self, quantity: Quantity, tail: float, method: str, sides: Sequence[str] = SIDES
    ) -> Limits:
        self.problem.theory.require(method)
        # A bound with less than even confidence is the other side's limit.
        found = self.estimates.own_limits(quantity, abs(1 - 2 * tail))[:: 1 if tail <= 0.5 else -1]
        values = found[[SIDES.index(side) for side in sides]]
        return Limits(values, np.ones(values.shape, dtype=bool))

    def why_no_limits(self, quantity: Quantity, level: float) -> str:
        remedy = "Let it return (estimate, low, high) or draws, or use lt.bootstrap."
        if self.asker.answers().limits and not self.asker.knows_level(level):
            remedy = f"It takes no level, so its limits are read as {percent(USUAL_LEVEL)} ones."
        return f"The method {self.asker.method} gives no such limits of {quantity}. {remedy}"

    def method_used(self, method: str, *, by_draws: bool = True) -> str:
        return self.asker.method.name

    def band_method(self, method: str) -> str | None:
        answers, family = self.asker.answers(), self.problem.family
        if answers.limits and not conditions_of(family):
            has_band = not np.isnan(
                self.estimates.own_limits(as_quantity("median", family), USUAL_LEVEL)
            ).any()
        else:
            has_band = self.estimates.parameter_draws() is not None
        return self.method_used(method) if has_band else None

    def band(self, quantity: Quantity, tail: float, method: str) -> Array:
        return self.limits(quantity, tail, method).values[:, 0]

    @property
    def has_member(self) -> bool:
        return not np.isnan(self.estimates.members[0]).any()

    @property
    def about_errors(self) -> str:
        if self.asker.answers().has_limits:
            return "The limits are the method's own."
        return "The method gives no limits. A bootstrap does."

    @property
    def message(self) -> str:
        answers, who = self.asker.answers(), f"The method {self.asker.method}"
        if answers.failed[0]:
            return (
                f"{who} raised:\n{answers.traceback}" if answers.traceback else f"{who} gave NaN."
            )
        if self.has_member:
            return ""
        lack = "not all given" if np.isnan(self.solution.values[0]).any() else "out of their range"
        return f"{who} gives no distribution, as its parameters are {lack}."

    def stored(self) -> dict[str, Any]:
        return {
            "format": 3,
            "answers": self.asker.answers().stored(),
            "method_in_words": in_words(self.asker.method),
        }


def fits_for(
    problem: Problem,
    seed: Seed = None,
    quantities: dict[str, Quantity] | None = None,
    level: float = USUAL_LEVEL,
) -> Fits:
    """By an estimator or a method. The latter is told at once of the `quantities` and `level`."""
    if not isinstance(method := problem.estimator, Method):
        return Fits.of(problem)
    wanted, rest = dict(quantities or {}), (problem.family, problem.fixed, _seed_from(seed))
    found = Answered.by(problem, Asker(method, [problem.samples], *rest, wanted, level))
    if quantities is None:
        answers = found.asker.answers()
        if answers.points.keys() & domains(problem.family):
            require_answered(
                found.asker, [as_quantity(n, problem.family) for n in problem.space.links]
            )
    return found


def require_answered(asker: Asker, quantities: Sequence[Quantity]) -> None:
    """Refuse a method whose answers leave out, without saying so, something that is wanted."""
    answers = asker.answers()
    free = [name for name in domains(asker.family) if name not in asker.fixed]
    lacking = [name for name in free if not answers.names(name)]
    for quantity in quantities if answers.points else ():
        name = identity_of(quantity)
        if not (answers.names(name) or name in asker.fixed) and (lacking or len(asker.samples) > 1):
            follows = "" if quantity.parameter or not lacking else f", nor of {lacking[0]}"
            raise PluginError(
                f"The method {asker.method} gives no estimate of {quantity}{follows}. Add it to "
                f"the answer, or write {{{quantity.name!r}: None}} to leave it out."
            )


def _seed_from(seed: Seed) -> int:
    return int(as_generator(seed).integers(2**63))


@attrs.frozen(eq=False)
class Recalled(Method):
    """Stands for the method of a stored fit, whose code is not stored."""

    spec: str
    words: str

    phrase = "{words}"

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.spec.partition("(")[0]

    def estimate(self, sample: Any) -> Any:
        raise NoEstimateError(f"A stored fit does not hold the code of {self}. Fit again with it.")


@attrs.frozen(eq=False, slots=False)
class Stored(Asker):
    """The answers in a document, which are all that is known."""

    said: Any = None

    def of_others(self, samples: SampleBatch, seed: int) -> Asker:
        return self.method.estimate(samples)

    def _asked(self, level: float) -> Answers:
        return Answers.from_stored(self.said)
