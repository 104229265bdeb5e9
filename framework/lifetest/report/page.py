"""One HTML page with a result's warnings, tables, figures, and how to repeat it."""

from __future__ import annotations

import datetime
import math
import os
import platform
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from lifetest import plot
from lifetest.analysis.comparing.compare import Comparison
from lifetest.analysis.comparing.groups import GroupFits
from lifetest.analysis.predicting.forecast import Forecast, source_of
from lifetest.analysis.study.results import StudyResults, cell_descriptions
from lifetest.core.families.traits import structure_of
from lifetest.core.files import write_atomically
from lifetest.core.records.coded import label_of
from lifetest.core.records.sample import Sample
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError, SpecError
from lifetest.inference.fitting.fit import Fit
from lifetest.inference.results.choice import CAREFUL, IntervalLike
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.documents import percent, rounded
from lifetest.inference.results.protocol import (
    Inference,
    Quantities,
    Times,
    one_or_many,
    uncertainty_of,
)
from lifetest.plot.series import Drawables
from lifetest.report.answers import Question, answers, unit_of
from lifetest.report.figures import Picture, chief_picture, diagnostics, of_study
from lifetest.report.wording import as_html, for_customer

Reportable: TypeAlias = (
    Inference[float] | GroupFits | Comparison | Forecast | StudyResults | list[Fit]
)

_MAX_LISTED_ROWS = 20_000  # in the CSV at the end
_MAX_PRINTED_ROWS = 360
_ROWS_IN_A_COLUMN = 30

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
    method: IntervalLike = CAREFUL,
    tables: Iterable[Table] | None = None,
    warnings: Iterable[str] = (),
    command: str = "",
    sources: Mapping[str, str] | None = None,
    author: str | None = None,
    date: datetime.date | str | None = None,
) -> None:
    """Write a report as one HTML page that needs no other file and no network.

    It has any warnings, the answer in words, the chief figure, the tables, the diagnostics and the
    data. Its tables and legends name the method of their limits.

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
    method : str or IntervalMethod, default "corrected"
        The interval method. By default a posterior has equal-tailed limits.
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
    contents = _contents(result, question)
    problems = list(dict.fromkeys(warnings))
    for use in contents.uses:
        for problem in use.problems:
            if problem not in "".join(problems):  # a warning may hold it among other words
                problems.append(problem)

    heading = title or contents.heading
    byline = [author, date or datetime.date.today()]
    body = [f'<p class="byline">{escape(", ".join(map(str, filter(None, byline))))}</p>']
    body.append(f"<h1>{escape(heading)}</h1>")
    for text in filter(None, map(for_customer, problems)):
        body.append(f'<p class="warning"><b>Warning.</b> {escape(text)}</p>')
    body += [f'<p class="answer">{escape(for_customer(text))}</p>' for text in contents.opening]
    body += [*map(_figure, contents.chief), "<h2>Results</h2>"]
    if tables is None:
        tables = contents.tables()
    body += [as_html(table, problems) for table in tables]
    lives = "".join(as_html(table, problems) for table in contents.lives)
    body.append(f'<div class="beside">{lives}</div>')
    sample = contents.sample
    if figures := "".join(map(_figure, contents.pictures)):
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
    suffix = Path(path).suffix
    if suffix.lower().removeprefix(".") in _NOT_HTML.split():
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


def _contents(result: Reportable, question: Question) -> _Contents:
    match result:
        case StudyResults():
            counts, levels = (
                sorted({c[key] for c in cell_descriptions(result)})
                for key in ("replications", "level")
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
            contents = _contents(result.leaders, question)._replace(tables=lambda: [result])
            if not names:
                return contents
            opening = [f"The families that fit best, in order: {names}."]
            caption = "Each family is on its own paper. It fits if the points follow its line."
            panels = Picture(caption, partial(plot.comparison, result), (9, 6), has_panels=True)
            return contents._replace(opening=opening, chief=[panels])
        case Forecast():
            return _of_forecast(result, question)
        case GroupFits():
            uses = [fit.under() for fit in result.fits.values()]
            opening = [*result.tests().notes]
            question = question.settled(uses)
            for level, fit in result.fits.items():
                opening += [f"{label_of(level)}: {words}" for words in answers(fit, question)]
            heading = f"Lifetimes by {result.condition}"
            contents = _Contents(
                heading, opening, lambda: [question.table(result), result.tests()], uses
            )
            return _with_figures(contents, result, result.pooled.sample, question)
    listed = result if isinstance(result, list) else [result]
    uses = [view_of(item, "A report") for item in listed]
    question = question.settled(uses)
    contents = _Contents(
        "Comparison of families", [], lambda: list(map(question.table, listed)), uses
    )
    if not isinstance(result, list):
        family = uses[0].result.family
        source = uses[0].sample.source
        noun = uncertainty_of(result).noun
        name = "model" if structure_of(family).is_model else f"{family.name} distribution"
        heading = f"{noun.capitalize()} of the {name}"
        heading += f" to {source.name}" if source and noun == "fit" else ""
        opening = list(answers(result, question))
        lives = question.life_tables(uses[0])
        contents = contents._replace(heading=heading, opening=opening, lives=lives)
    return _with_figures(contents, result, uses[0].sample, question) if uses else contents


def _with_figures(
    contents: _Contents, shown: Drawables, sample: Sample, question: Question
) -> _Contents:
    """`shown` is the results behind `contents.uses`, as the plots take them together."""
    chief = [chief_picture(contents.uses, shown, question)]
    pictures = diagnostics(contents.uses, shown, sample, question)
    return contents._replace(sample=sample, chief=chief, pictures=pictures)


def _of_forecast(result: Forecast, question: Question) -> _Contents:
    use = source_of(result)
    level = question.level
    low, high = result.interval(level)
    mean = result.estimate()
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
    merged = sample.merged()
    if len(merged.time) > _MAX_PRINTED_ROWS:
        words = f"{sample.describe()}. The {len(merged.time):,} rows are too many to print."
        return ["<h2>The data</h2>", f"<p>{escape(for_customer(words))}</p>"]
    rows = merged.summary().rows
    columns = max(3, math.ceil(len(rows) / _ROWS_IN_A_COLUMN)) if len(rows) > 12 else 1
    size = math.ceil(len(rows) / columns)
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
    caption = escape(picture.caption)
    wide = ' class="wide"' if picture.size[0] > 7 else ""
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
