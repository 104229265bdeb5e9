"""What --plot and --report write."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lifetest.cli.output import RUN
from lifetest.core.tables.table import Table
from lifetest.inference.results.conditions import Conditional, Under


def write_figures(
    result: Any,
    plot: Path | None,
    report: Path | None,
    title: str | None,
    asked: dict[str, Any],
    tables: list[Table] | None,
    further: Sequence[Table] = (),
    sources: dict[str, str] | None = None,
    author: str | None = None,
) -> None:
    """With no `tables`, the report makes its own, by the same method as its words and figures."""
    if not (plot or report):
        return
    from lifetest.plot import save  # Matplotlib is slow to import
    from lifetest.report import write
    from lifetest.report.answers import Question

    run = RUN.get()
    question = Question(**asked)
    if isinstance(result, Conditional | Under):
        question = question.settled([result.under()])
    if plot:
        marks = {} if question.quantities else {"mark": ()}
        save(result, plot, title=title, **question.plot_options | marks)
    if report:
        tables = [*(tables or [question.table(result)]), *further] if tables or further else None
        command = shlex.join(["lifetest", *run.arguments])
        write(
            result,
            report,
            title=title,
            tables=tables,
            warnings=run.warnings,
            command=command,
            sources=sources,
            author=author,
            **asked,
        )
