"""Saves samples and results as versioned JSON, and loads them again."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.analysis.comparing.groups import GroupFits
from lifetest.analysis.goodness_of_fit.goodness import Goodness, goodness_from
from lifetest.analysis.study.results import StudyResults, cell_descriptions
from lifetest.analysis.study.store import Folder
from lifetest.contracts.estimator import Estimator
from lifetest.core.families.distribution import domains
from lifetest.core.families.space import as_fixed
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
from lifetest.inference.bayes.batch import PosteriorBatch
from lifetest.inference.bayes.posterior import Posterior
from lifetest.inference.bayes.stored import posteriors_from
from lifetest.inference.fitting.batch import FitBatch
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.fitting.fit import Fit, fits_of
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.methods.method_fits import MethodFits
from lifetest.inference.fitting.methods.stored import StoredCaller, StoredMethod
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.stored_solutions import solution_from
from lifetest.inference.resampling.bootstrap import Bootstrap
from lifetest.inference.resampling.refits import Refits
from lifetest.inference.results.documents import Result, document, percent
from lifetest.inference.results.stored_families import family_from
from lifetest.io.read import sample_from
from lifetest.io.spreadsheets.writing import as_workbook

__all__: list[str] = []  # published by the top-level package

_Document: TypeAlias = dict[str, Any]  # raw JSON


def save(result: Sample | Table | Result | Sequence[object], path: str | os.PathLike[str]) -> None:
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
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_atomically(path, as_workbook(tables_of(result)))
    elif suffix == ".csv":
        write_atomically(path, _as_csv(result))
    else:
        write_atomically(path, as_json(document_of(result)))


def _as_csv(result: object) -> str:
    if isinstance(result, Sample):
        return result.summary().to_csv()
    if isinstance(result, Table):
        return result.to_csv()
    raise SpecError("Only a sample or a table can be saved as CSV. Use a .json path.")


def tables_of(result: object) -> list[Table]:
    """The tables that a workbook holds of a sample, a result, a table or a list of them."""
    match result:
        case Sample():
            return [Table(result.summary().rows)]  # bare, so that it reads back
        case Table():
            return [result]
        case StudyResults():
            return _tables_of_study(result)
        case GroupFits():
            return [result.summary(), result.tests()]
        case Result():
            return [result.summary()]
        case list() | tuple() if result:
            return [table for item in result for table in tables_of(item)]
    raise SpecError(
        f"A {type(result).__name__} cannot be saved. Save a sample, a result or a table."
    )


def _tables_of_study(results: StudyResults) -> list[Table]:
    levels = sorted({cell["level"] for cell in cell_descriptions(results)})
    note = f"Intervals are at {' or '.join(percent(level) for level in levels)}."
    tables = [*results.tables(numbers=True), results.summary()]
    return [attrs.evolve(table, notes=[note, *table.notes]) for table in tables]


def document_of(result: object) -> _Document:
    """The JSON document. A result that cannot be rebuilt from it also gets its summary table."""
    if isinstance(result, Table):
        return _with_table(document("table"), result)
    if not isinstance(result, Sample | Result):
        raise SpecError(f"A {type(result).__name__} cannot be saved. Save a sample or a result.")
    stored = result.to_dict()
    if stored["kind"] in _LOADERS:
        return stored
    return _with_table(stored, result.summary())


def _with_table(stored: _Document, table: Table) -> _Document:
    # JSON has no infinity, so such numbers are null in the rows and listed beside them.
    not_finite = [
        [index, column, str(value)]
        for index, row in enumerate(table.rows)
        for column, value in row.items()
        if isinstance(value, float) and not np.isfinite(value)
    ]
    table_fields = document(stored["kind"], title=table.title, notes=table.notes, rows=table.rows)
    return stored | table_fields | {"not_finite": not_finite}


# Only the file decides the result's type. Under a union, `lt.load(path).params` would not check.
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
        return _rebuilt(parse_document(decode(content)))
    except LifetestError as error:
        raise DataError(f"{name_of(source)}: {error}") from None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise DataError(f"{name_of(source)} is damaged: {type(error).__name__} {error}.") from None


def _rebuilt(stored: _Document) -> Sample | Result | Table:
    kind = stored.get("kind")
    if kind not in _LOADERS and "not_finite" not in stored:
        raise DataError(f"a {kind!r} document can be read only as plain JSON.")
    loader = _LOADERS.get(stored["kind"], _load_table)
    return loader(stored)


def _load_fit(stored: _Document) -> Fit:
    family = family_from(stored)
    samples = SampleBatch.of([sample_from(stored)])
    if "answers" in stored:
        # The code of a user's method is not stored, only what it answered.
        method = StoredMethod(stored["method"], stored["method_in_words"])
        problem = Problem(samples, family, method, as_fixed(family, stored["fixed"]))
        return Fit(FitBatch(MethodFits.by(problem, _stored_answers(problem, stored))))
    estimator = Estimator.of(stored["method"])
    problem = Problem(samples, family, estimator, as_fixed(family, stored["fixed"]))
    is_distance = not problem.theory.has_information
    _require_same_kind(estimator, is_distance, stored.get("distance"))
    solution = solution_from(stored["state"], 1, len(domains(family)))
    return Fit(FitBatch(Fits(problem, solution)))


def _stored_answers(problem: Problem, stored: _Document) -> StoredCaller:
    method: Any = problem.estimator  # a damaged document may pair answers with any estimator
    return StoredCaller(
        method, [problem.samples], problem.family, problem.fixed, 0, stored=stored["answers"]
    )


def _load_bootstrap(stored: _Document) -> Bootstrap:
    fit = _load_fit(stored["fit"])
    replications = stored["replications"]
    parameter_count = len(fit.params)
    replicas = Estimates(fit.family, solution_from(stored["state"], replications, parameter_count))
    scores = np.array(stored["scores"], dtype=float).reshape(replications, parameter_count)
    original = fits_of(fit).estimates
    if "answers" in stored:
        root = np.array(stored["root"], dtype=float).reshape(original.solution.root.shape)
        original = attrs.evolve(original, solution=attrs.evolve(original.solution, root=root))
        answers = _stored_answers(fits_of(fit).problem, stored)
        replicas = original.gathered([answers], replicas.solution, np.arange(replications))
    return Bootstrap(fit, Refits(original, replicas, scores))


def _load_posterior(stored: _Document) -> Posterior:
    family = family_from(stored)
    samples = SampleBatch.of([sample_from(stored)])
    posteriors = posteriors_from(stored, family, samples)
    is_approximate = posteriors.approximated is not None
    _require_same_kind(posteriors.sampler, is_approximate, stored.get("approximate"))
    return Posterior(PosteriorBatch(posteriors))


def _require_same_kind(method: Component, trait_now: bool, trait_stored: bool | None) -> None:
    """A user's plugin and a built-in may share a name, yet read the stored numbers differently."""
    if trait_now != bool(trait_stored):
        raise SpecError(
            f"it was made with another {method.kind} called {method.name}. Register the plugin "
            "that made it or, if the built-in one did, load it without yours."
        )


def _load_goodness(stored: _Document) -> Goodness:
    return goodness_from(stored, sample_from(stored))


def _load_table(stored: _Document) -> Table:
    for index, column, text in stored["not_finite"]:
        stored["rows"][index][str(column)] = float(text)
    return Table(stored["rows"], str(stored["title"]), stored["notes"])


_LOADERS: dict[str, Callable[[_Document], Sample | Result]] = {
    "sample": sample_from,
    "fit": _load_fit,
    "bootstrap": _load_bootstrap,
    "posterior": _load_posterior,
    "goodness": _load_goodness,
}
