"""Runs the five analyses and studies, and rewrites the tables and figures of their pages.

    python docs/papers/regenerate.py [PAPER...] [--replications N] [--into FOLDER]

Studies are kept in the folder `runs`, so a second call reuses them; delete it to time them again.
"""

import argparse
import contextlib
import io
import json
import re
import runpy
import sys
import time
import warnings
from pathlib import Path

import matplotlib

import lifetest as lt

HERE = Path(__file__).resolve().parent
PAPERS = sorted(path.parent.name for path in HERE.glob("*/study.toml"))


def fill(source: Path, target: Path, sections: dict[str, list[lt.Table]]) -> None:
    page = source.read_text("utf-8")
    for name, tables in sections.items():
        start, end = f"<!-- {name} -->\n", "<!-- end -->"
        old = re.search(f"{start}.*?{end}", page, re.DOTALL)
        assert old, f"{source} has no section {name}"
        page = page.replace(
            old[0], start + "\n" + "\n".join(t.to_markdown() for t in tables) + "\n" + end
        )
    target.write_text(page, "utf-8")


def regenerate(paper: str, into: Path, replications: int | None, workers: int) -> None:
    (into / paper).mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(into / paper), contextlib.redirect_stdout(io.StringIO()):
        analysis = runpy.run_path(str(HERE / paper / "analysis.py"))

    folder, start = into / "runs" / f"{paper}-{replications or 'full'}", time.perf_counter()
    fresh = not folder.exists()
    study = lt.Study.read(HERE / paper / "study.toml", replications=replications)
    results = study.run(folder, workers=workers)
    if fresh:
        shares = results.select(metric="failed")
        cost = {"study": paper, "cells": len(shares), "replications": shares[0]["used"]}
        (folder / "cost.json").write_text(
            json.dumps(cost | {"seconds": round(time.perf_counter() - start)})
        )

    tables = runpy.run_path(str(HERE / paper / "tables.py"))
    sections = {"data": tables["real_data"](analysis), "study": tables["simulation"](results)}
    fill(HERE / paper / "README.md", into / paper / "README.md", sections)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", default=PAPERS)
    parser.add_argument("--replications", type=int)
    parser.add_argument("--into", type=Path, default=HERE)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    sys.path.insert(0, str(HERE))
    matplotlib.use("Agg")
    # The analyses meet missing maxima and improper posteriors on purpose; the pages say so.
    warnings.simplefilter("ignore", lt.LifetestWarning)
    into = options.into.resolve()
    for paper in options.papers:
        regenerate(paper, into, options.replications, options.workers)
    timed = sorted(into.glob(f"runs/*-{options.replications or 'full'}/cost.json"))
    if len(timed) == len(PAPERS):
        costs = [json.loads(path.read_text()) for path in timed]
        total = {key: sum(cost[key] for cost in costs) for key in ("cells", "seconds")}
        fill(
            HERE / "README.md",
            into / "README.md",
            {"times": [lt.Table([*costs, {"study": "all"} | total])]},
        )


if __name__ == "__main__":
    main()
