"""One HTML page with a result's warnings, tables, figures, and how to repeat it."""

from __future__ import annotations

import datetime
import os
import platform
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from lifetest import plot
from lifetest.analysis.comparing.compare import Comparison
from lifetest.analysis.comparing.groups import GroupFits
from lifetest.analysis.predicting.forecast import Forecast, source_of
from lifetest.analysis.study.results import StudyResults, cells_in
from lifetest.core.families.traits import structure_of
from lifetest.core.files import write_atomically
from lifetest.core.records.coded import label_of
from lifetest.core.records.sample import Sample
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError, SpecError
from lifetest.inference.fitting.fit import Fit
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.documents import percent, rounded
from lifetest.inference.results.protocol import (
    Inference,
    Quantities,
    Times,
    one_or_many,
    uncertainty_of,
)
from lifetest.report.answers import Question, answers, unit_of
from lifetest.report.figures import Picture, chief_picture, diagnostics, of_study
from lifetest.report.wording import as_html, for_customer

_MAX_LISTED_ROWS, _MAX_PRINTED_ROWS, _ROWS_IN_A_COLUMN = 20_000, 360, 30


_NOT_HTML = "pdf doc docx xls xlsx csv json png jpg jpeg svg gif tif tiff eps"


def write(
    result: Inference[float] | GroupFits | Comparison | Forecast | StudyResults | list[Fit],
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    quantities: Quantities = (),
    at: Times = (),
    level: float = 0.95,
    side: str | None = None,
    method: str = "corrected",
    tables: Iterable[Table] | None = None,
    warnings: Iterable[str] = (),
    command: str = "",
    sources: Mapping[str, str] | None = None,
    author: str | None = None,
    date: datetime.date | str | None = None,
) -> None:
    """Write a report as one HTML page that needs no other file and no network.

    It has any warnings, the answer in words, the chief figure, the tables, the diagnostics and the
    data. All its limits are by one method.

    Parameters
    ----------
    result : Fit, Posterior, Under, GroupFits, Forecast or StudyResults
        What to report. It may also be a comparison, or a list of fits.
    path : str or path-like
        The file to write. It is replaced whole, or not at all.
    title : str, optional
        The heading.
    quantities : str, Quantity or a list of them, optional
        What the answer is about. By default that is B10 and the median.
    at : float or iterable of float, optional
        Times at which to give the reliability.
    level : float, default 0.95
        The level of the intervals.
    side : {"lower", "upper"}, optional
        For one-sided limits.
    method : str, default "corrected"
        The interval method of a fit. A posterior has equal-tailed limits.
    tables : iterable of Table, optional
        These replace the result's own summary.
    warnings : iterable of str, optional
        Further warnings to show first.
    command, sources : str and mapping, optional
        A command, and texts by their titles. They are printed as the way to repeat the run.
    author : str, optional
        Who the report is by.
    date : datetime.date or str, optional
        By default it is today.

    Raises
    ------
    SpecError
        If the path ends as a picture or another kind of document does.
    """
    require_html(path)
    times = tuple(np.ravel(at).tolist())  # type: ignore[arg-type]
    question = Question(one_or_many(quantities), times, level, side, method)
    found = _contents(result, question)
    problems = list(dict.fromkeys(warnings))
    for problem in (text for use in found.uses for text in use.problems):
        problems += [problem] * (problem not in "".join(problems))

    heading, byline = title or found.heading, [author, date or datetime.date.today()]
    body = [f'<p class="byline">{escape(", ".join(map(str, filter(None, byline))))}</p>']
    body.append(f"<h1>{escape(heading)}</h1>")
    for text in filter(None, map(for_customer, problems)):
        body.append(f'<p class="warning"><b>Warning.</b> {escape(text)}</p>')
    body += [f'<p class="answer">{escape(for_customer(text))}</p>' for text in found.opening]
    body += [*map(_figure, found.chief), "<h2>Results</h2>"]
    body += [as_html(table, problems) for table in (found.tables() if tables is None else tables)]
    body.append(
        f'<div class="beside">{"".join(as_html(table, problems) for table in found.lives)}</div>'
    )
    sample, pictures = found.sample, found.pictures
    if figures := "".join(map(_figure, pictures)):
        body.append(f'<h2>Diagnostics</h2><div class="figures">{figures}</div>')

    body += _data(sample) if sample else []
    body += ["<h2>To repeat this</h2>", *_provenance(sample, command, dict(sources or {}))]
    write_atomically(
        path,
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(heading)}</title>"
        f"<style>{(files(__package__) / 'style.css').read_text()}"
        "</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n",
    )


def require_html(path: str | os.PathLike[str]) -> None:
    if (suffix := Path(path).suffix).lower().removeprefix(".") in _NOT_HTML.split():
        raise SpecError(
            f"A report is an HTML page, so name it .html, not {suffix}. For a picture, use --plot "
            "or lt.plot.save."
        )


class _Contents(NamedTuple):
    heading: str
    opening: list[str]
    tables: Callable[[], list[Table]]
    uses: list[Under[float]]
    sample: Sample | None = None
    chief: Iterable[Picture] = ()
    pictures: Iterable[Picture] = ()
    lives: Iterable[Table] = ()


def _contents(result: Any, question: Question) -> _Contents:
    match result:
        case StudyResults():
            counts, levels = (
                sorted({c[key] for c in cells_in(result)}) for key in ("replications", "level")
            )
            words = (
                f"Each cell has {' or '.join(f'{count:,}' for count in counts)} replications. "
                f"Intervals are at {' or '.join(map(percent, levels))}."
            )
            return _Contents(
                "Monte Carlo study", [words], result.tables, [], pictures=of_study(result)
            )
        case Comparison():
            names = ", ".join(in_words(fit.family) for fit in result.leaders)
            opening = [f"The families that fit best, in order: {names}."] * bool(names)
            found = _contents(result.leaders, question)
            caption = "Each family is on its own paper. It fits if the points follow its line."
            panels = Picture(caption, partial(plot.comparison, result), (9, 6), has_panels=True)
            chief = [panels] * bool(names)
            return found._replace(opening=opening, tables=lambda: [result], chief=chief)
        case Forecast():
            return _of_forecast(result, question)
        case GroupFits():
            uses = [fit.under() for fit in result.fits.values()]
            opening, question = [*result.tests().notes], question.settled(uses)
            for level, fit in result.fits.items():
                opening += [f"{label_of(level)}: {words}" for words in answers(fit, question)]
            heading = f"Lifetimes by {result.condition}"
            found = _Contents(
                heading, opening, lambda: [question.table(result), result.tests()], uses
            )
            return _with_figures(found, result, result.pooled.sample, question)
    listed = result if isinstance(result, list) else [result]
    uses = [view_of(item, "A report") for item in listed]
    question = question.settled(uses)
    found = _Contents("Comparison of families", [], lambda: list(map(question.table, listed)), uses)
    if listed is not result:
        family, source = uses[0].result.family, uses[0].sample.source
        noun = uncertainty_of(result).noun
        name = "model" if structure_of(family).is_model else f"{family.name} distribution"
        heading = f"{noun.capitalize()} of the {name}"
        heading += f" to {source.name}" if source and noun == "fit" else ""
        opening, lives = list(answers(result, question)), question.life_tables(uses[0])
        found = found._replace(heading=heading, opening=opening, lives=lives)
    return _with_figures(found, result, uses[0].sample, question) if uses else found


def _with_figures(found: _Contents, shown: Any, sample: Sample, question: Question) -> _Contents:
    """`shown` is the results behind `found.uses`, as the plots take them together."""
    chief = [chief_picture(found.uses, shown, question)]
    return found._replace(
        sample=sample, chief=chief, pictures=diagnostics(found.uses, shown, sample, question)
    )


def _of_forecast(result: Forecast, question: Question) -> _Contents:
    use, level = source_of(result), question.level
    (low, high), mean = result.interval(level), result.estimate()
    opening = [
        f"In the next {rounded(result.ends[-1])}{unit_of(use.sample.source)}, expect "
        f"{rounded(mean)} failures among {result.survivors:,} units. With a probability of "
        f"{percent(level)} there will be from {low:,} to {high:,}."
    ]
    if (cost := result.cost) is not None:
        costs = [rounded(cost * count) for count in (mean, low, high)]
        opening.append(
            "Expect a cost of {}, and with that probability from {} to {}.".format(*costs)
        )
    question = attrs.evolve(question, method=result.method)
    chief = Picture(
        "Bars and points are expected numbers.",
        partial(plot.forecast, result, level=level),
        (7.5, 4.5),
    )
    return _Contents(
        "Forecast of failures",
        opening,
        lambda: [result.summary(level=level), question.table(use.result)],
        [use],
        use.sample,
        [chief],
        [chief_picture([use], use.result, question)],
    )


def _data(sample: Sample) -> list[str]:
    """In short columns, so that none is split between printed pages."""
    if len(merged := sample.merged().time) > _MAX_PRINTED_ROWS:
        words = f"{sample.describe()}. The {len(merged):,} rows are too many to print."
        return ["<h2>The data</h2>", f"<p>{escape(for_customer(words))}</p>"]
    rows = sample.merged().summary().rows
    size = (
        -(-len(rows) // max(3, -(-len(rows) // _ROWS_IN_A_COLUMN))) if len(rows) > 12 else len(rows)
    )
    parts = (Table(rows[start : start + size], digits=8) for start in range(0, len(rows), size))
    return [
        f'<h2>The data</h2><p class="lead">{escape(for_customer(sample.describe()))}.</p>',
        f'<div class="beside">{"".join(as_html(part, []) for part in parts)}</div>',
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


def _provenance(sample: Sample | None, command: str, sources: dict[str, str]) -> list[str]:

    if sample is not None and len(sample.time) <= _MAX_LISTED_ROWS:
        sources["The data as read, in CSV"] = sample.summary().to_csv()
    versions = ", ".join(f"{name} {version(name)}" for name in ("lifetest", "numpy", "scipy"))
    return [
        *([f"<pre>{escape(command)}</pre>"] if command else []),
        f"<p>{escape(versions)}, Python {platform.python_version()}.</p>",
        *(
            f"<details><summary>{escape(name)}</summary><pre>{escape(text)}</pre></details>"
            for name, text in sources.items()
        ),
    ]
