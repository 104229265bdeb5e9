"""The tables of the posterior of one sample, which is the first row of a `Posteriors`."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lifetest.contracts.estimator import theory_of
from lifetest.contracts.loss import Loss
from lifetest.core.families.traits import structure_of
from lifetest.core.models.family import note_on_reference
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.sample import notes_on
from lifetest.core.specs.component import built_in
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.inference.bayes.posteriors import Posteriors, checked_interval
from lifetest.inference.bayes.problems import (
    RiskOf,
    checked_estimate,
    defaults_where,
    doubt_about_estimate,
    problems_of,
    require_defined,
)
from lifetest.inference.fitting.verdict import confounded
from lifetest.inference.results.choice import IntervalLike, interval_method
from lifetest.inference.results.documents import percent


def summary_table(
    posteriors: Posteriors, quantities: Sequence[Quantity], level: float, method: IntervalLike
) -> Table:
    """The table of `Posterior.summary`."""
    squared = built_in(Loss, "squared")
    rows = []
    doubts = []
    for quantity in quantities:
        mean = posteriors.estimate(quantity, squared)[0]
        row = {"quantity": quantity.name, "mean": mean}
        if not posteriors.approximated:
            row |= _described_draws(posteriors, quantity, level, method)
        rows.append(row)
        doubts.append(doubt_about_estimate(posteriors, quantity, squared, mean))

    intervals = f"{percent(level)} {interval_method(method, 'posterior').wording} intervals"
    if posteriors.approximated:
        intervals = f"{posteriors.sampler.name} gives no intervals; mh and importance do"
    sample = posteriors.density.samples[0]
    notes = [
        f"{intervals}. Priors: {_listed_priors(posteriors.density)}.",
        *_notes_on_model(posteriors.density),
        *_notes_on_what_priors_decide(posteriors),
        note_on_reference(posteriors.family),
        *problems_of(posteriors),
        *doubts,
        *notes_on(sample),
    ]
    title = f"{in_words(posteriors.family)} posterior by {posteriors.sampler}\n{sample.describe()}"
    return Table(rows, title, _distinct(notes), digits=4)


def _described_draws(
    posteriors: Posteriors, quantity: Quantity, level: float, method: IntervalLike
) -> dict[str, float]:
    """The columns after the mean, which an approximation lacks."""
    require_defined(posteriors, quantity)
    lower, upper = checked_interval(posteriors, quantity, level, method)
    draws = posteriors.draws_of(quantity)
    q1, median, q3 = draws.quantiles(np.array([0.25, 0.5, 0.75]))[0]
    grid, density = draws.density()
    return {
        "sd": draws.sd[0],
        "q1": q1,
        "median": median,
        "q3": q3,
        "mode": grid[density.argmax()],
        "skewness": draws.skewness[0],
        "lower": lower[0],
        "upper": upper[0],
        "mcse": posteriors.mcse(quantity)[0],
        "ess": round(draws.ess[0]),
        "rhat": draws.rhat[0],
    }


def _listed_priors(density: LogPosterior) -> str:
    items = []
    for name, prior in density.first_priors.items():
        mark = " (default)" if name in density.defaulted else ""
        items.append(f"{name} ~ {_with_short_numbers(prior.spec)}{mark}")
    return "; ".join(items)


def _with_short_numbers(spec: str) -> str:
    """The spec, with each long decimal rounded to five significant figures."""
    return re.sub(r"\d+\.\d{5,}(e[-+]\d+)?", lambda number: f"{float(number[0]):.5g}", spec)


def _notes_on_model(density: LogPosterior) -> list[str]:
    notes = []
    if frame := density.frame:
        notes.append(f"The default prior on {' and '.join(frame.names)} holds {frame}.")
    if not theory_of(density.likelihood).is_likelihood:
        notes.append(f"The objective of {density.likelihood} stands in for the likelihood.")
    if density.fixed:
        values = ", ".join(f"{name} = {value:g}" for name, value in density.fixed.items())
        notes.append(f"Held fixed: {values}.")
    return notes


def _notes_on_what_priors_decide(posteriors: Posteriors) -> list[str]:
    """Say where the data alone would not identify the parameters."""
    notes = []
    if names := defaults_where(posteriors, posteriors.sensitivity.unidentified):
        notes.append(f"The data leave {names} open on one side, where the default prior decides.")
    structure = structure_of(posteriors.family)
    samples = posteriors.density.samples
    if structure.is_model and samples.failures[0]:
        for obstacle in structure.obstacles(samples):
            notes.append(f"The priors decide part of this. {obstacle}")
    # This check costs a maximum likelihood fit, which a small, plain family is spared.
    if structure.is_model or posteriors.density.space.dimension > 2:
        solution = posteriors.mle.solution
        if solution.is_level_ridge[0]:
            names = confounded(posteriors.family, solution)
            notes.append(f"The data cannot tell {names} apart, so there the priors decide.")
    return notes


def estimates_table(
    posteriors: Posteriors, quantities: Sequence[Quantity], losses: Sequence[Loss]
) -> Table:
    """The table of `Posterior.estimates`."""
    rows = []
    notes = []
    for quantity in quantities:
        for loss in losses:
            answer = _answer_under(posteriors, quantity, loss)
            row = {"quantity": quantity.name, "loss": loss.spec, "estimate": answer.estimate}
            if not posteriors.approximated:
                row["risk"] = answer.risk
            rows.append(row)
            notes += answer.notes
    return Table(rows, "Bayes estimates", _distinct(notes))


class _Answer(NamedTuple):
    """An estimate and its risk. Each is NaN if it does not exist."""

    estimate: float
    risk: float
    notes: list[str]


def _answer_under(posteriors: Posteriors, quantity: Quantity, loss: Loss) -> _Answer:
    estimate = risk = math.nan
    notes = []
    try:
        value = checked_estimate(posteriors, quantity, loss)
        notes.append(doubt_about_estimate(posteriors, quantity, loss, value))
        if posteriors.has_expectation(quantity, loss):
            estimate = value
            if not posteriors.approximated and posteriors.has_expectation(quantity, RiskOf(loss)):
                risk = posteriors.risk(quantity, loss)[0]
    except NoEstimateError as error:
        notes.append(str(error))
    return _Answer(estimate, risk, notes)


def _distinct(notes: Iterable[str]) -> list[str]:
    """The notes that are not empty, each once, in order."""
    return list(dict.fromkeys(note for note in notes if note))
