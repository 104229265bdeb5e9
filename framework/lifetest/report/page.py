"""One HTML page with a result's warnings, tables, figures, and how to repeat it."""

import os
import platform
from collections.abc import Iterable, Mapping
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from lifetest.bayes.posterior import Posterior
from lifetest.contracts.composite import Composite
from lifetest.contracts.quantities.quantity import QuantityLike
from lifetest.errors import LifetestError, SpecError
from lifetest.fitting.fit import Fit
from lifetest.io.files import write_atomically
from lifetest.questions.compare import Comparison, without_empty_columns
from lifetest.questions.groups import GroupFits
from lifetest.report.answers import Question, answers
from lifetest.report.figures import Picture, chief_picture, diagnostics
from lifetest.results import one_or_many, percent
from lifetest.study.results import StudyResults, cells_in
from lifetest.table import Table
from lifetest.under import Under

_MAX_LISTED_ROWS = 20_000


_NOT_HTML = "pdf doc docx xls xlsx csv json png jpg jpeg svg gif tif tiff eps"


def write(
    result: Fit | Posterior | Under | GroupFits | Comparison | StudyResults | list[Fit],
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    quantities: Iterable[QuantityLike] | QuantityLike = (),
    at: Iterable[float] | float = (),
    level: float = 0.95,
    side: str | None = None,
    method: str = "corrected",
    tables: Iterable[Table] | None = None,
    warnings: Iterable[str] = (),
    command: str = "",
    sources: Mapping[str, str] | None = None,
) -> None:
    """Write a report: any warnings, the answer and its probability plot, then the details.

    The answer is for `quantities` and the times in `at`, by default B10 and the median. `tables`
    replaces the result's own summary. `command` and `sources`, which maps titles to texts, are
    printed as the way to repeat the run.
    """
    require_html(path)
    times = tuple(np.ravel(at).tolist())  # type: ignore[arg-type]
    question = Question(one_or_many(quantities), times, level, side, method)
    heading, opening = _title(result), _opening(result, question)
    tables = _tables(result, question) if tables is None else tables
    shown: Any = result.leaders if isinstance(result, Comparison) else result
    parts = list(shown.fits.values()) if isinstance(shown, GroupFits) else shown
    parts = [
        getattr(part, "result", part) for part in (parts if isinstance(parts, list) else [parts])
    ]
    problems = [*warnings, *(text for part in parts for text in getattr(part, "problems", ()))]
    problems += [
        m for p in parts if (m := getattr(p, "message", "")) and m not in "".join(problems)
    ]
    problems = list(dict.fromkeys(problems))

    body = [f"<h1>{escape(title or heading)}</h1>"]
    body += [f'<p class="warning"><b>Warning.</b> {escape(text)}</p>' for text in problems]
    body += [f'<p class="answer">{escape(text)}</p>' for text in opening]
    if parts and not isinstance(result, StudyResults):
        body.append(_figure(chief_picture(shown, question)))
    body.append("<h2>Results</h2>")
    for table in tables:
        notes = [note for note in table.notes if not any(text in note for text in problems)]
        html = attrs.evolve(without_empty_columns(table), notes=notes).to_html()
        body.append(f'<div class="table{" many" * (len(table.columns) > 9)}">{html}</div>')
    if parts and (figures := "".join(map(_figure, diagnostics(shown, question)))):
        body.append(f'<h2>Diagnostics</h2><div class="figures">{figures}</div>')
    parts = [shown.pooled] if isinstance(shown, GroupFits) else parts
    body += ["<h2>To repeat this</h2>", *_provenance(parts, command, dict(sources or {}))]
    write_atomically(
        path,
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title or heading)}</title>"
        f"<style>{(files(__package__) / 'style.css').read_text()}"
        "</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n",
    )


def require_html(path: str | os.PathLike[str]) -> None:
    if (suffix := Path(path).suffix).lower().removeprefix(".") in _NOT_HTML.split():
        raise SpecError(
            f"A report is an HTML page, so name it .html, not {suffix}. For a picture, use --plot "
            "or lt.plot.save."
        )


def _title(result: Any) -> str:
    if isinstance(result, StudyResults):
        return "Monte Carlo study"
    if isinstance(result, Comparison) or (
        isinstance(result, list) and all(isinstance(item, Fit) for item in result)
    ):
        return "Comparison of families"
    if isinstance(result, GroupFits):
        return f"Lifetimes by {result.condition}"
    if isinstance(result := getattr(result, "result", result), Fit | Posterior):
        name = (
            "model"
            if issubclass(result.family, Composite)
            else f"{result.family.name} distribution"
        )
        source = f" to {result.sample.source.name}" if result.sample.source else ""
        return f"{type(result).__name__} of the {name}{source * isinstance(result, Fit)}"
    raise SpecError("A report needs a fit, a list of fits, a comparison, a posterior or a study.")


def _opening(result: Any, question: Question) -> list[str]:
    if isinstance(result, StudyResults):
        counts, levels = (
            sorted({c[key] for c in cells_in(result)}) for key in ("replications", "level")
        )
        return [
            f"Each cell has {' or '.join(f'{count:,}' for count in counts)} replications. "
            f"Intervals are at {' or '.join(map(percent, levels))}."
        ]
    if isinstance(result, Comparison):
        names = ", ".join(fit.family.name for fit in result.leaders)
        return [f"The families that fit best, in order: {names}."] * bool(names)
    return [] if isinstance(result, list) else list(answers(result, question))


def _tables(result: Any, question: Question) -> list[Table]:
    if isinstance(result, StudyResults):
        return result.tables()
    if isinstance(result, Table):
        return [result]
    listed = result if isinstance(result, list) else [result]
    return [
        *map(question.table, listed),
        *([result.tests()] if isinstance(result, GroupFits) else []),
    ]


def _figure(picture: Picture) -> str:
    try:
        source = picture.as_data_url()
    except LifetestError as error:
        return (
            f"<figure><figcaption>A figure is left out: {escape(str(error))}</figcaption></figure>"
        )
    caption, wide = escape(picture.caption), ' class="wide"' * (picture.size[0] > 7)
    image = f'<img src="{source}" width="{100 * picture.size[0]:.0f}" alt="{caption}">'
    return f"<figure{wide}>{image}<figcaption>{caption}</figcaption></figure>"


def _provenance(parts: list[Any], command: str, sources: dict[str, str]) -> list[str]:
    sample = getattr(parts[0], "sample", None) if parts else None
    if sample is not None and len(sample.time) <= _MAX_LISTED_ROWS:
        sources[f"The data as read ({sample.describe()})"] = sample.summary().to_csv()
    versions = ", ".join(f"{name} {version(name)}" for name in ("lifetest", "numpy", "scipy"))
    return [
        *([f"<pre>{escape(command)}</pre>"] if command else []),
        f"<p>{escape(versions)}, Python {platform.python_version()}.</p>",
        *(
            f"<details><summary>{escape(name)}</summary><pre>{escape(text)}</pre></details>"
            for name, text in sources.items()
        ),
    ]
