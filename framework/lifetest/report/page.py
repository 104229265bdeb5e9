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

from lifetest.bayes.posterior import Posterior
from lifetest.errors import LifetestError, SpecError
from lifetest.fitting.fit import Fit
from lifetest.io.files import write_atomically
from lifetest.report.figures import Picture, pictures
from lifetest.study.results import StudyResults
from lifetest.table import Table

_MAX_LISTED_ROWS = 20_000


def write(
    result: Fit | Posterior | StudyResults | list[Fit],
    path: str | os.PathLike[str],
    *,
    tables: Iterable[Table] | None = None,
    warnings: Iterable[str] = (),
    command: str = "",
    sources: Mapping[str, str] | None = None,
) -> None:
    """Write the report of a fit, a list of fits of one sample, a posterior or a study.

    `tables` replaces the result's own summary. `command` and `sources`, which maps titles to
    texts, are printed as the way to repeat the run.
    """
    if Path(path).suffix.lower() in (".pdf", ".docx", ".xlsx", ".csv", ".json"):
        raise SpecError(f"A report is an HTML page, so name it .html, not {Path(path).suffix}.")
    title, parts = _title(result), result if isinstance(result, list) else [result]
    if tables is None:
        tables = (
            result.tables() if isinstance(result, StudyResults) else [p.summary() for p in parts]
        )
    problems = [
        *warnings,
        *getattr(result, "problems", ()),
        *(getattr(p, "message", "") for p in parts),
    ]
    problems = list(dict.fromkeys(filter(None, problems)))

    body = [f"<h1>{escape(title)}</h1>"]
    body += [f'<p class="warning"><b>Warning.</b> {escape(text)}</p>' for text in problems]
    body.append("<h2>Results</h2>")
    for table in tables:
        notes = [note for note in table.notes if not any(text in note for text in problems)]
        body.append(f'<div class="table">{attrs.evolve(table, notes=notes).to_html()}</div>')
    if figures := "".join(map(_figure, pictures(result))):
        body.append(f'<h2>Figures</h2><div class="figures">{figures}</div>')
    body += ["<h2>To repeat this</h2>", *_provenance(parts, command, dict(sources or {}))]
    write_atomically(
        path,
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{(files(__package__) / 'style.css').read_text()}"
        "</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n",
    )


def _title(result: Any) -> str:
    if isinstance(result, StudyResults):
        return "Monte Carlo study"
    if isinstance(result, list) and all(isinstance(item, Fit) for item in result):
        return "Comparison of families"
    if isinstance(result, Fit | Posterior):
        return f"{type(result).__name__} of the {result.family.name} distribution"
    raise SpecError("A report needs a fit, a list of fits, a posterior or a study's results.")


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
