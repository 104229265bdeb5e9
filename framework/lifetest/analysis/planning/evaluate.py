"""The worth of one plan, expected before the test or observed after it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias, TypedDict, Unpack

import attrs
import numpy as np

from lifetest.analysis.planning.expected import observed_information, simulated_design
from lifetest.analysis.planning.order_statistics import OrderStatistics
from lifetest.contracts.criterion import Criterion, Design
from lifetest.contracts.scheme import Scheme, fixed_removals, is_plain_rule
from lifetest.core.families.distribution import Distribution, domains, single_member, threshold_of
from lifetest.core.families.members import member_at_reference
from lifetest.core.families.space import MovingEnd, moving_ends, parameter_named
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.formulas.support import HIGH, span_of
from lifetest.core.models.family import references_of
from lifetest.core.quantities.quantity import QuantityLike
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.settings import Seed, as_count, as_generator
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, SpecError, warn
from lifetest.inference.fitting.fit import Fit, require_estimate
from lifetest.inference.results.conditions import Under
from lifetest.inference.results.documents import Result, document
from lifetest.numerics.arrays import Array

Truth: TypeAlias = Fit | Under[float] | Distribution | str
"""Planning values: a distribution, or a fit that stands for its estimate."""

MAX_EXACT_UNITS = 20_000

_NO_FAILURE = (
    "No simulated test saw a failure, so its information and failures are too small to measure. "
    "Lengthen the test, add units, or raise replications."
)

USUAL_CRITERIA = (
    "trace_information",
    "trace_covariance",
    "det_covariance",
    "var_log_quantile(0.5)",
)


@attrs.frozen(eq=False, repr=False)
class PlanValue(Result):
    """What a plan should yield, from `evaluate_plan`.

    Attributes
    ----------
    method : str
        "exact", "simulated" or "observed".
    relative_error : float
        The Monte Carlo error of a simulated information.
    """

    _design: Design
    plan: str
    method: str
    relative_error: float = 0.0
    """When simulated, the largest relative Monte Carlo error of the duration, the number of
    failures and the information's diagonal."""
    _words: str = ""

    @property
    def information(self) -> Array:
        """The Fisher information matrix."""
        return self._design.information[0].copy()

    @property
    def covariance(self) -> Array:
        """The large-sample covariance matrix of the estimates."""
        return self._design.covariance[0].copy()

    @property
    def duration(self) -> float:
        """The time at which the test ends."""
        return float(self._design.duration[0])

    @property
    def failures(self) -> float:
        """The number of failures."""
        return float(self._design.failures[0])

    def criterion(self, criterion: Criterion | str) -> float:
        """Compute a criterion, such as "det_covariance"."""
        return float(Criterion.of(criterion).value(self._design)[0])

    def variance(self, quantity: QuantityLike) -> float:
        """The large-sample variance of a quantity's estimate."""
        return float(self._design.variance(quantity)[0])

    def summary(self, criteria: Iterable[Criterion | str] = USUAL_CRITERIA) -> Table:
        """Tabulate the duration, the failures and some `criteria`."""
        values = {"duration": self.duration, "failures": self.failures}
        member = self._design.distribution
        design = attrs.evolve(self._design, distribution=member_at_reference(member))
        values |= {rule.spec: float(rule.value(design)[0]) for rule in map(Criterion.of, criteria)}
        note = {
            "exact": "Expected values, by quadrature.",
            "simulated": f"Expected values, by simulation to about {self.relative_error:.2%}.",
            "observed": "From the observed information.",
        }[self.method]
        notes = [_NO_FAILURE if self.relative_error == np.inf else note]
        if conditions_of(type(member)):
            places = ", ".join(references_of(type(member)))
            notes.append(f"A quantile here is at {places}. For one elsewhere, use variance.")
        rows = [{"measure": name, "value": value} for name, value in values.items()]
        return Table(rows, f"{self._words or self.plan}\nunder {in_words(member)}", notes)

    def to_dict(self) -> dict[str, Any]:
        fields = ("plan", "method", "relative_error", "information", "duration", "failures")
        known = {name: getattr(self, name) for name in fields}
        truth = self._design.distribution.spec
        return document("plan_value", distribution=truth, **known, summary=self.summary().rows)

    def __repr__(self) -> str:
        return f"<PlanValue of {self.plan}>"


def planning_values(
    truth: Truth | type[Distribution], known: Iterable[str] | str
) -> tuple[Distribution, list[int]]:
    """The distribution to plan under, and the positions of the parameters to be estimated."""
    held = [known] if isinstance(known, str) else list(known)
    if isinstance(truth, Fit | Under):
        fit = truth.result if isinstance(truth, Under) else truth
        if isinstance(fit, Fit):
            require_estimate(fit)
            held += [name for name, se in fit.se.items() if not se > 0]
            truth = truth.distribution
    member = single_member(truth, "The distribution to plan under")
    held = [parameter_named(type(member), name, "to take as known") for name in held]
    threshold = threshold_of(type(member))
    if threshold and threshold not in held:
        raise NoEstimateError(
            f"{threshold} is a threshold, which has no regular Fisher information. For that of "
            f"the other parameters, set known=['{threshold}'] (--known {threshold})."
        )
    for end in moving_ends(type(member), dict.fromkeys(held)):
        if not _is_regular(member, end):
            raise NoEstimateError(
                f"{end.parameter} moves an end of the support, where the density is too high for "
                "a regular Fisher information. For that of the other parameters, set "
                f"known=['{end.parameter}'] (--known {end.parameter})."
            )
    for name in structure_of(type(member)).inner_ends or ():
        if name not in held or conditions_of(type(member)):
            raise NoEstimateError(
                f"{name} places an end of a part's support, so there is no regular Fisher "
                "information. Simulate a study to compare such plans."
            )
    columns = [i for i, name in enumerate(domains(type(member))) if name not in held]
    if not columns:
        raise SpecError("Every parameter is taken as known, so there is nothing to plan for.")
    return member, columns


def _is_regular(member: Distribution, end: MovingEnd) -> bool:
    """The share of lifetimes within a gap of the end must fall faster than its square."""
    where = span_of(member)[end.side]
    if not np.isfinite(where):
        return True
    near = where + (member.ppf(0.5) - where) * np.array([1e-5, 1e-7])
    with np.errstate(all="ignore"):
        log_share = member.logsf(near) if end.side == HIGH else np.log(member.cdf(near))
    return not log_share[0] - log_share[1] < 2.01 * np.log(100)


def evaluate_plan(
    truth: Truth,
    plan: Scheme | Sample | str | None = None,
    *,
    known: Iterable[str] | str = (),
    replications: int | None = None,
    seed: Seed = 0,
) -> PlanValue:
    """Work out the information, the duration and the failures that a plan should give.

    Complete, Type-II, progressive and first-failure tests are evaluated exactly, and others by
    simulation.

    Parameters
    ----------
    truth : Distribution, str or Fit
        The planning values.
    plan : Scheme, str or Sample, optional
        For a sample, the values are the observed ones. A fit alone stands for its estimate and its
        own sample.
    known : str or iterable of str, optional
        Parameters that need no estimate.
    replications : int, optional
        The number of simulated tests, where they are needed.
    seed : int or numpy.random.Generator, default 0
        Makes the random numbers repeatable.

    Returns
    -------
    PlanValue

    Raises
    ------
    NoEstimateError
        If a parameter, such as a threshold, has no regular information. List it in `known`.

    Examples
    --------
    >>> round(lt.evaluate_plan("exponential(1)", "type2(10, 5)").duration, 3)
    0.646
    """
    member, columns = planning_values(truth, known)
    if plan is None:
        if not isinstance(truth, Fit):
            raise SpecError("Give a scheme or a sample to evaluate, or else a fit.")
        plan = truth.sample
    if isinstance(plan, Sample):
        duration, failures = np.array([[plan.time[-1]], [plan.failures]])
        observed = observed_information(member, columns, SampleBatch.of([plan]))
        design = Design(member, observed, duration, failures, columns, plan.n)
        return PlanValue(design, plan.describe(), "observed")
    scheme = Scheme.of(plan)
    removals = fixed_removals(scheme) if scheme.n <= MAX_EXACT_UNITS else None
    if removals is not None:
        design = OrderStatistics(member, columns, scheme.n).design(removals[None])
        return PlanValue(design, scheme.spec, "exact")
    most = 200_000 if is_plain_rule(scheme) else 20_000
    count = int(np.clip(4e6 / scheme.n, 50, most)) if replications is None else replications
    count = as_count("replications", count, 2)
    rng = as_generator(seed)
    design, error = simulated_design(member, columns, scheme, count, rng)
    if error == np.inf:
        warn(_NO_FAILURE)
    return PlanValue(design, scheme.spec, "simulated", error, in_words(scheme))


class _EvaluationOptions(TypedDict, total=False):
    known: Iterable[str] | str
    replications: int | None
    seed: Seed


def information(
    truth: Truth, plan: Scheme | Sample | str | None = None, **options: Unpack[_EvaluationOptions]
) -> Array:
    """Compute the Fisher information of a plan or a sample.

    Parameters
    ----------
    truth : Distribution, str or Fit
        The planning values.
    plan : Scheme, str or Sample, optional
        As for `evaluate_plan`.
    **options
        As for `evaluate_plan`.

    Returns
    -------
    numpy.ndarray
        Its rows and columns are in the order of the parameters.
    """
    return evaluate_plan(truth, plan, **options).information
