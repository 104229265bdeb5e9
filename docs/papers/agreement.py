"""Tables that set published numbers beside lifetest's.

Published numbers are passed as text, so that their rounding is known.
"""

import csv
import math
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

import lifetest as lt

KEYS = ("truth", "scheme", "method", "variant", "quantity", "metric")


def agrees(published: str, ours: float | None, slack: float) -> bool:
    rounding = 10.0 ** int(Decimal(published).as_tuple().exponent) / 2
    return ours is not None and abs(float(published) - ours) <= rounding + slack


def beside(
    title: str, rows: Iterable[tuple[str, str, float | None]], rtol: float = 0.01
) -> lt.Table:
    """From (what, published, ours)."""
    return lt.Table(
        (
            {"": what, "published": published, "lifetest": ours}
            | {"agree": "yes" if agrees(published, ours, rtol * abs(float(published))) else "no"}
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


def study_beside(
    results: lt.StudyResults, folder: Path, shown: list[tuple[str, str]]
) -> list[lt.Table]:
    """A count over every figure in published.csv, and in full those of some (truth, scheme)."""
    ours = {tuple(row[key] for key in KEYS): row for row in results.rows}
    counts: dict[tuple[str, str], list[tuple[str, float]]] = {}
    details: list[dict[str, Any]] = []
    with (folder / "published.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found = ours[tuple(row[key] for key in KEYS)]
            # Both studies have Monte Carlo error; the paper's is taken to equal ours.
            same = agrees(row["published"], found["value"], 4 * math.sqrt(2) * found["mcse"])
            verdict = "cannot tell" if found["dominated"] else "yes" if same else "no"
            comparable = found["value"] and row["metric"] != "bias"
            ratio = float(row["published"]) / found["value"] if comparable else math.nan
            counts.setdefault((row["method"], row["metric"]), []).append((verdict, ratio))
            if (row["truth"], row["scheme"]) in shown:
                details.append(
                    {
                        key: row[key]
                        for key in ("scheme", "method", "quantity", "metric", "published")
                    }
                    | {"lifetest": found["value"], "mcse": found["mcse"], "used": found["used"]}
                    | {"agree": verdict}
                )
    totals = [
        {"method": method, "metric": metric, "figures": len(found)}
        | {"agree": sum(verdict == "yes" for verdict, _ in found)}
        | {"cannot tell": sum(verdict == "cannot tell" for verdict, _ in found)}
        | {"median of published / ours": sorted(ratio for _, ratio in found)[len(found) // 2]}
        for (method, metric), found in counts.items()
    ]
    rule = "agreement: within four Monte Carlo errors of the difference, and rounding"
    doubt = "We cannot tell where a few replications dominate our figure, and so its error too."
    return [
        lt.Table(totals, f"All transcribed figures ({rule})", [doubt], digits=3),
        lt.Table(details, f"In full, under {shown[0][0]}", digits=4),
    ]
