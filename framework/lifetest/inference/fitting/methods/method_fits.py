"""A method's answers in the shape of any other `Fits`, and the choice between the two."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator
from lifetest.contracts.method import Method
from lifetest.core.families.distribution import domains
from lifetest.core.families.traits import conditions_of
from lifetest.core.quantities.named import quantile
from lifetest.core.quantities.parsing import as_quantity, canonical_name
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.settings import Seed, as_generator
from lifetest.core.specs.words import in_words
from lifetest.errors import PluginError
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.methods.caller import USUAL_LEVEL, MethodCaller
from lifetest.inference.fitting.methods.method_estimates import MethodEstimates
from lifetest.inference.fitting.problem import Problem, Solution
from lifetest.inference.results.choice import IntervalLike
from lifetest.inference.results.documents import percent
from lifetest.inference.results.uncertainty import ANY_LIFE
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.optimum import Termination


def fits_for(
    problem: Problem,
    seed: Seed = None,
    quantities: dict[str, Quantity] | None = None,
    level: float = USUAL_LEVEL,
) -> Fits:
    """Fit a problem: by a search for an estimator, or by calling an author's method.

    Only a method uses the other arguments. It is told at once of the `quantities` and the `level`.
    """
    method = problem.estimator
    if not isinstance(method, Method):
        return Fits.of(problem)
    asker = MethodCaller(
        method,
        [problem.samples],
        problem.family,
        problem.fixed,
        _seed_from(seed),
        dict(quantities or {}),
        level,
    )
    fits = MethodFits.by(problem, asker)
    # In a plain fit, a method that gives some of the parameters must account for them all.
    if quantities is None and asker.answers().points.keys() & domains(problem.family):
        free = [as_quantity(name, problem.family) for name in problem.space.links]
        require_answered(asker, free)
    return fits


def require_answered(asker: MethodCaller, quantities: Sequence[Quantity]) -> None:
    """Refuse a method whose answers leave out, without saying so, something that is wanted."""
    answers = asker.answers()
    if not answers.points:
        return  # it failed on every sample, or declined everything
    free = [name for name in domains(asker.family) if name not in asker.fixed]
    lacking = [name for name in free if not answers.names(name)]
    if not lacking and len(asker.samples) == 1:
        return  # any other quantity follows from the parameters
    for quantity in quantities:
        name = canonical_name(quantity)
        if answers.names(name) or name in asker.fixed:
            continue
        nor = f", nor of {lacking[0]}" if lacking and not quantity.parameter else ""
        raise PluginError(
            f"The method {asker.method} gives no estimate of {quantity}{nor}. Add it to "
            f"the answer, or write {{{quantity.name!r}: None}} to leave it out."
        )


@attrs.frozen(eq=False, slots=False)
class MethodFits(Fits):
    """Fits by an author's method. `Fits` describes each of the things that this overrides."""

    asker: MethodCaller

    @classmethod
    def by(cls, problem: Problem, asker: MethodCaller) -> Self:
        """Call the method, and put its parameters in a solution with no objective or covariance."""
        answers = asker.answers()
        count = len(problem.samples)
        known: dict[str, Array | float] = {**answers.points, **problem.fixed}
        columns = [known.get(name, np.nan) for name in domains(problem.family)]
        values = np.column_stack([np.broadcast_to(column, count) for column in columns])
        termination = np.where(answers.failed, Termination.STALLED, Termination.MAXIMUM)
        objective = np.full(count, np.nan)
        root = np.full((*values.shape, values.shape[1]), np.nan)
        return cls(problem, Solution.at(termination, objective, values, root), asker)

    def refitted(self, samples: SampleBatch, seed: Seed = None) -> Self:
        asker = self.asker.of_others(samples, _seed_from(seed))
        return self.by(attrs.evolve(self.problem, samples=samples), asker)

    def prepare(self, quantities: Sequence[Quantity]) -> None:
        self.asker.answers(quantities)

    def stored(self) -> dict[str, object]:
        return {
            "format": 3,
            "answers": self.asker.answers().stored(),
            "method_in_words": in_words(self.asker.method),
        }

    @cached_property
    def estimates(self) -> MethodEstimates:
        return MethodEstimates(self.problem.family, self.solution, askers=[self.asker])

    @property
    def limiting_values(self) -> Array:
        return self.estimates.members

    @cached_property
    def studentised(self) -> MethodEstimates:
        """Any measure of scale will studentise a bootstrap, so the MLE's errors are used."""
        mle = Fits.of(attrs.evolve(self.problem, estimator=Estimator()))
        solution = attrs.evolve(self.solution, root=mle.estimates.root)
        return attrs.evolve(self.estimates, solution=solution)

    def standard_error(self, quantity: Quantity) -> Array:
        draws = self.estimates.draws_of(quantity)
        if draws is not None:
            return draws.std(axis=1)
        is_fixed = quantity.parameter in self.problem.fixed
        return np.full(len(self.solution.values), 0.0 if is_fixed else np.nan)

    def own_limits(self, quantity: Quantity, level: float) -> Array:
        return self.estimates.own_limits(quantity, level)

    @property
    def message(self) -> str:
        answers = self.asker.answers()
        who = f"The method {self.asker.method}"
        if answers.failed[0] and answers.traceback:
            return f"{who} raised:\n{answers.traceback}"
        if answers.failed[0]:
            return f"{who} gave NaN."
        if self.has_member:
            return ""
        fault = "not all given" if np.isnan(self.solution.values[0]).any() else "out of their range"
        return f"{who} gives no distribution, as its parameters are {fault}."

    def why_no_limits(self, quantity: Quantity, level: float) -> str:
        if self.asker.answers().limits and not self.asker.knows_level(level):
            remedy = f"It takes no level, so its limits are read as {percent(USUAL_LEVEL)} ones."
        else:
            remedy = "Let it return (estimate, low, high) or draws, or use lt.bootstrap."
        return f"The method {self.asker.method} gives no such limits of {quantity}. {remedy}"

    @property
    def about_errors(self) -> str:
        if self.asker.answers().has_limits:
            return "The limits are the method's own."
        return "The method gives no limits. A bootstrap does."

    @property
    def has_member(self) -> bool:
        return not np.isnan(self.estimates.members[0]).any()

    def for_figures(self, method: IntervalLike, side: str | None = None) -> IntervalLike | None:
        if not self.choice(ANY_LIFE, method).first.caveat:
            return super().for_figures(method)  # it does not rest on the method's own limits
        family = self.problem.family
        if self.asker.answers().limits and not conditions_of(family):
            # If the median has limits, take it that the rest of the curve has too.
            limits = self.estimates.own_limits(as_quantity(quantile(0.5), family), USUAL_LEVEL)
            has_band = not np.isnan(limits).any()
        else:
            has_band = self.estimates.parameter_draws() is not None
        return method if has_band else None


def _seed_from(seed: Seed) -> int:
    """A whole number, from which the same generator can be made for every call of a method."""
    return int(as_generator(seed).integers(2**63))
