"""Saves samples and results as versioned JSON, and loads them again."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from lifetest.analysis.comparing.groups import GroupFits
from lifetest.analysis.goodness_of_fit.goodness import Goodness
from lifetest.analysis.goodness_of_fit.statistics import STATISTICS
from lifetest.analysis.study.results import StudyResults, cells_in
from lifetest.analysis.study.store import Folder
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.sampler import Sampler
from lifetest.core.families.distribution import domains
from lifetest.core.families.space import as_fixed, parameter_named
from lifetest.core.files import (
    Source,
    as_json,
    decode,
    name_of,
    parse_document,
    read_bytes,
    write_atomically,
)
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import Component
from lifetest.core.tables.table import Table
from lifetest.errors import DataError, LifetestError, SpecError
from lifetest.inference.bayes.density import Density
from lifetest.inference.bayes.posterior import Posterior
from lifetest.inference.bayes.posteriors import Posteriors
from lifetest.inference.bayes.prior_frames import Frame
from lifetest.inference.bayes.priors import checked_priors
from lifetest.inference.fitting.batch import FitBatch
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.fit import Fit, fits_of
from lifetest.inference.fitting.fits import Fits, solution_from
from lifetest.inference.fitting.methods.answered import Answered, Recalled, Stored
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.resampling.bootstrap import Bootstrap
from lifetest.inference.resampling.refits import Refits
from lifetest.inference.results.documents import Result, document, percent
from lifetest.inference.results.stored_families import family_from
from lifetest.io.read import sample_from
from lifetest.io.spreadsheets.writing import as_workbook

__all__: list[str] = []  # published by the top-level package


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a sample or a result to a file.

    In JSON, samples, fits, bootstraps, posteriors and tests of fit load again as they were. Any
    other result loads as its summary table. A path that ends in .xlsx takes the tables of any
    result, or of a list of results. One that ends in .csv takes a sample's rows, or a table.

    Parameters
    ----------
    result : Sample, Table or any result
        What to save.
    path : str or path-like
        The file to write. It is replaced whole, or not at all.

    Raises
    ------
    SpecError
        If that kind of file cannot hold the result.
    LifetestError
        If the file cannot be written.

    Examples
    --------
    >>> lt.save(lt.fit([1, 2, 5], "exponential"), "fit.json")
    >>> lt.load("fit.json")
    <Fit of exponential: rate=0.375>
    """
    if Path(path).suffix.lower() == ".xlsx":
        write_atomically(path, as_workbook(tables_of(result)))
        return
    if Path(path).suffix.lower() == ".csv":
        if not isinstance(result, Sample | Table):
            raise SpecError("Only a sample or a table can be saved as CSV. Use a .json path.")
        table = result.summary() if isinstance(result, Sample) else result
        write_atomically(path, table.to_csv())
        return
    write_atomically(path, as_json(stored_form(result)))


def tables_of(result: Any) -> list[Table]:
    match result:
        case Sample():
            return [Table(result.summary().rows)]  # bare, so that it reads back
        case Table():
            return [result]
        case StudyResults():
            levels = " or ".join(map(percent, sorted({cell["level"] for cell in cells_in(result)})))
            tables = [*result.tables(numbers=True), result.summary()]
            return [
                attrs.evolve(t, notes=[f"Intervals are at {levels}.", *t.notes]) for t in tables
            ]
        case GroupFits():
            return [result.summary(), result.tests()]
        case Result():
            return [result.summary()]
        case list() | tuple() if result:
            return [table for own in result for table in tables_of(own)]
    raise SpecError(
        f"A {type(result).__name__} cannot be saved. Save a sample, a result or a table."
    )


def stored_form(result: Any) -> dict[str, Any]:
    if not isinstance(result, Sample | Table | Result):
        raise SpecError(f"A {type(result).__name__} cannot be saved. Save a sample or a result.")
    stored = document("table") if isinstance(result, Table) else result.to_dict()
    if stored["kind"] not in _LOADERS:
        table = result if isinstance(result, Table) else result.summary()
        # JSON has no infinity, so such numbers are null in the rows and listed beside them.
        infinite = [
            [i, key, str(value)]
            for i, row in enumerate(table.rows)
            for key, value in row.items()
            if isinstance(value, float) and not np.isfinite(value)
        ]
        stored |= document(stored["kind"], title=table.title, notes=table.notes, rows=table.rows)
        stored["not_finite"] = infinite
    return stored


def load(source: Source) -> Any:
    """Read what `save` or a command's --json wrote, or the results in a study's folder.

    Any plugins that it names must be registered first. Nothing is unpickled or evaluated.

    Parameters
    ----------
    source : str, path-like or file
        The file or the folder.

    Returns
    -------
    Sample, Table or a result

    Raises
    ------
    DataError
        If the file is damaged, or is from a later version of lifetest.
    """
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return StudyResults(Folder.existing(source))
    content = read_bytes(source)
    try:
        stored = parse_document(decode(content))
        if stored.get("kind") not in _LOADERS and "not_finite" not in stored:
            raise DataError(f"a {stored.get('kind')!r} document can be read only as plain JSON.")
        return _LOADERS.get(stored["kind"], _table)(stored)
    except LifetestError as error:
        raise DataError(f"{name_of(source)}: {error}") from None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise DataError(f"{name_of(source)} is damaged: {type(error).__name__} {error}.") from None


def _fit(stored: dict[str, Any]) -> Fit:
    family, samples = family_from(stored), SampleBatch.of([sample_from(stored)])
    if "answers" in stored:
        problem = Problem(
            samples,
            family,
            Recalled(stored["method"], stored["method_in_words"]),
            as_fixed(family, stored["fixed"]),
        )
        return Fit(FitBatch(Answered.by(problem, _said(problem, stored))))
    problem = Problem(
        samples, family, Estimator.of(stored["method"]), as_fixed(family, stored["fixed"])
    )
    _require_same(problem.estimator, not problem.theory.has_information, stored.get("distance"))
    return Fit(FitBatch(Fits(problem, solution_from(stored["state"], 1, len(domains(family))))))


def _said(problem: Problem, stored: dict[str, Any]) -> Stored:
    method: Any = problem.estimator
    return Stored(
        method, [problem.samples], problem.family, problem.fixed, 0, said=stored["answers"]
    )


def _bootstrap(stored: dict[str, Any]) -> Bootstrap:
    fit = _fit(stored["fit"])
    shape = stored["replications"], len(fit.params)
    replicas = Estimates(fit.family, solution_from(stored["state"], *shape))
    scores = np.array(stored["scores"], dtype=float).reshape(shape)
    original = fits_of(fit).estimates
    if "answers" in stored:
        root = np.array(stored["root"], dtype=float).reshape(original.solution.root.shape)
        original = attrs.evolve(original, solution=attrs.evolve(original.solution, root=root))
        said = [_said(fits_of(fit).problem, stored)]
        replicas = original.gathered(said, replicas.solution, np.arange(shape[0]))
    return Bootstrap(fit, Refits(original, replicas, scores))


def _posterior(stored: dict[str, Any]) -> Posterior:
    family, samples = family_from(stored), SampleBatch.of([sample_from(stored)])
    fixed = as_fixed(family, stored["fixed"])
    priors = checked_priors(family, stored["priors"], fixed)
    density = Density.of(samples, family, priors, fixed, stored.get("likelihood", "mle"))
    for name in stored["default_priors"]:
        parameter_named(family, name, "to have a default prior")
    defaulted = tuple(stored["default_priors"])
    frame = Frame.of(family, defaulted, samples) if stored.get("framed") else None
    density = attrs.evolve(density, defaulted=defaulted, frame=frame)
    values = np.stack([np.array([stored["draws"][name]], float) for name in domains(family)], -1)
    weights = stored["weights"]
    shares = None if weights is None else np.array(weights, float).reshape(values.shape[:3])
    drawn = Posteriors(density, Sampler.of(stored["sampler"]), values, shares, np.array([False]))
    _require_same(drawn.sampler, drawn.approximated is not None, stored.get("approximate"))
    return Posterior(drawn)


def _require_same(method: Component, is_now: bool, was: bool | None) -> None:
    """A user's plugin and a built-in may share a name, yet read the stored numbers differently."""
    if is_now != bool(was):
        raise SpecError(
            f"it was made with another {method.kind} called {method.name}. Register the plugin "
            "that made it or, if the built-in one did, load it without yours."
        )


def _goodness(stored: dict[str, Any]) -> Goodness:
    statistics, p_values = (
        {
            key: np.nan if stored[name][key] is None else float(stored[name][key])
            for key in STATISTICS
        }
        for name in ("statistics", "p_values")
    )
    rest = stored["replications"], stored["left_out"], stored["notes"]
    return Goodness(stored["model"], sample_from(stored), statistics, p_values, *rest)


def _table(stored: dict[str, Any]) -> Table:
    for row, key, value in stored["not_finite"]:
        stored["rows"][row][str(key)] = float(value)
    return Table(stored["rows"], str(stored["title"]), stored["notes"])


_LOADERS: dict[str, Callable[[dict[str, Any]], Any]] = {
    "sample": sample_from,
    "fit": _fit,
    "bootstrap": _bootstrap,
    "posterior": _posterior,
    "goodness": _goodness,
}
