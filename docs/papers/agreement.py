"""Tables that set published numbers beside lifetest's.

Published numbers are passed as text, so that their rounding is known.
"""

import csv
import math
import statistics
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

import lifetest as lt

KEYS = ("truth", "scheme", "method", "variant", "quantity", "metric")
VERDICTS = ("agrees", "differs", "cannot tell", "does not exist")


def read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def rounding(published: str) -> float:
    return 10.0 ** int(Decimal(published).as_tuple().exponent) / 2


def agrees(published: str, ours: float | None, slack: float) -> bool:
    return ours is not None and abs(float(published) - ours) <= rounding(published) + slack


def close(published: str, ours: float | None, rtol: float = 0.01) -> str:
    return "yes" if agrees(published, ours, rtol * abs(float(published))) else "no"


def beside(
    title: str, rows: Iterable[tuple[str, str, float | None]], rtol: float = 0.01
) -> lt.Table:
    """From (what, published, ours)."""
    return lt.Table(
        (
            {"": what, "published": published, "lifetest": ours}
            | {"agree": close(published, ours, rtol)}
            for what, published, ours in rows
        ),
        f"{title} (agreement: within {rtol:.0%} and rounding)",
    )


def fits_beside(title: str, rows: Iterable[tuple[str, lt.Fit, str]]) -> lt.Table:
    """From (what, our fit, the published estimates), with the log-likelihood at both."""
    table = []
    for what, fit, published in rows:
        printed = published.split(", ")
        theirs = lt.log_likelihood(fit.sample, fit.family(*map(float, printed)))
        pairs = list(zip(printed, fit.params.values(), strict=True))
        ours = ", ".join(f"{value:.5g}" for _, value in pairs)
        same = all(agrees(text, value, 0.01 * abs(value)) for text, value in pairs)
        table.append(
            {"": what, "published": published, "loglik there": theirs}
            | {"lifetest": ours if fit.status == "converged" else "no maximum"}
            | {"loglik or supremum": fit.loglik, "agree": "yes" if same else "no"}
        )
    return lt.Table(table, f"{title} (agreement: within 1% and rounding)", digits=6)


def judge(row: dict[str, str], ours: dict[str, Any], replications: int) -> tuple[str, float]:
    """The verdict on a simulated figure, and the difference that it allows.

    The paper's Monte Carlo error is taken to be ours, scaled to its number of `replications`.
    """
    published = row["published"]
    allowed = 4 * ours["mcse"] * math.sqrt(1 + ours["replications"] / replications)
    if ours["dominated"]:
        return "cannot tell", allowed
    if not agrees(published, ours["value"], allowed):
        return "differs", allowed
    blunt = allowed > abs(float(published)) + rounding(published)
    return "cannot tell" if blunt else "agrees", allowed


def study_beside(
    results: lt.StudyResults,
    folder: Path,
    replications: int,
    by: tuple[str, ...],
    undefined: Callable[[dict[str, str]], bool] = lambda row: False,
) -> lt.Table:
    """Write every figure of published.csv beside ours to simulation.csv, and count the verdicts.

    `undefined` picks the figures whose expectation does not exist. Text after " / " in a variant
    tells apart published rows that stand for the same figure of ours.
    """
    sizes = {tuple(r[k] for k in KEYS[:3]): r["used"] for r in results.select(metric="failed")}
    found = {tuple(row[key] for key in KEYS): row for row in results.rows}
    rows: list[dict[str, Any]] = []
    groups: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for row in read(folder / "published.csv"):
        labels = tuple(row[key].partition(" / ")[0] for key in KEYS)
        ours = found[labels] | {"replications": sizes[labels[:3]]}
        verdict, allowed = judge(row, ours, replications)
        figures = {"lifetest": ours["value"], "mcse": ours["mcse"], "allowed": allowed}
        if ours["unfounded"] or undefined(row):
            verdict, figures = "does not exist", dict.fromkeys(figures, math.nan)
        shown = {key: float(f"{value:.5g}") for key, value in figures.items()}
        rows.append(row | shown | {"used": ours["used"], "verdict": verdict})
        groups.setdefault(tuple(row[key] for key in by), []).append(rows[-1])
    Path("simulation.csv").write_text(lt.Table(rows).to_csv(), "utf-8")
    totals = [dict(zip(by, key, strict=True)) | summarise(group) for key, group in groups.items()]
    return lt.Table(totals, digits=3)


def summarise(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """The count of each verdict, and two medians over the figures that exist."""
    counts = {word: sum(row["verdict"] == word for row in rows) for word in VERDICTS}
    sized = [row for row in rows if float(row["published"]) and row["allowed"] > 0]
    if not sized:
        return counts
    ratio = statistics.median(row["lifetest"] / float(row["published"]) for row in sized)
    allowed = statistics.median(row["allowed"] / abs(float(row["published"])) for row in sized)
    return counts | {"ours / published": round(ratio, 2), "allowed": f"{allowed:.0%}"}
