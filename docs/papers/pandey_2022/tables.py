"""The published numbers, and the tables of this folder's page."""

from pathlib import Path
from typing import Any

from agreement import beside, fits_beside, study_beside

import lifetest as lt

# ML and MPS estimates of (alpha, beta).
PUBLISHED = {
    "1.1": ("0.9116, 0.0032", "0.8971, 0.0032"),
    "1.2": ("1.3696, 0.0069", "1.2563, 0.0068"),
    "1.3": ("1.0873, 0.0047", "1.0305, 0.0047"),
    "1.4": ("1.5528, 0.0078", "1.4249, 0.0078"),
    "2.1": ("1.6421, 0.0084", "1.5305, 0.0081"),
    "2.2": ("2.3914, 0.0124", "2.2012, 0.0116"),
    "2.3": ("1.3544, 0.0065", "1.3471, 0.0065"),
    "2.4": ("1.8013, 0.0094", "1.6441, 0.0093"),
}
COMPLETE = {"head_neck_rt": "1.0636, 0.0046", "head_neck_rtct": "1.0730, 0.0047"}
CHANCES = {
    ("1.1", "2.1"): "0.3878",
    ("1.2", "2.2"): "0.4389",
    ("1.3", "2.3"): "0.4646",
    ("1.4", "2.4"): "0.4778",
}


def real_data(analysis: dict[str, Any]) -> list[lt.Table]:
    results = analysis["results"]
    fits = [(name, lt.fit(lt.dataset(name), "EE"), text) for name, text in COMPLETE.items()]
    fits += [(label, results[label]["ML"], ml) for label, (ml, _) in PUBLISHED.items()]
    spacings = []
    for label, (_, printed) in PUBLISHED.items():
        fit = results[label]["MPS"]
        there = dict(zip(fit.params, map(float, printed.split(",")), strict=True))
        spacings.append(
            {"sample": label, "published": printed}
            | {"log product there": lt.fit(fit.sample, "EE", "mps", fixed=there).objective}
            | {
                "lifetest": "{alpha:.5g}, {beta:.5g}".format(**fit.params),
                "log product": fit.objective,
            }
        )
    chances = []
    for (x, y), printed in CHANCES.items():
        theirs = lt.stress_strength(
            strength=f"EE({PUBLISHED[y][0]})", stress=f"EE({PUBLISHED[x][0]})"
        )
        ours = lt.stress_strength(strength=results[y]["ML"], stress=results[x]["ML"])
        chances.append((f"{x} and {y}, at the published MLEs", printed, theirs.estimate()))
        chances.append((f"{x} and {y}, at our MLEs", printed, ours.estimate()))
    predictions = [
        lt.predict(results["1.1"]["Bayes"], rank=3, size=size, alive_at=129).summary().rows[0]
        for size in (9, 38)
    ]
    return [
        fits_beside("MLEs of alpha and beta", fits),
        lt.Table(spacings, "MPS estimates", digits=6),
        beside("P(X < Y)", chances),
        lt.Table(
            predictions,
            "Sample 1.1: the third failure among 9 units, and among n − i = 38",
            digits=4,
        ),
    ]


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    pair = results.table(("bias", "mse"), scheme="S2 n1=30 n2=30")
    return [*study_beside(results, Path(__file__).parent, [("EE(2, 2)", "n=30 m=22 S4")]), pair]
