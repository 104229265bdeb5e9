"""The published numbers, and the tables of this folder's page."""

from pathlib import Path
from typing import Any

from agreement import beside, close, fits_beside, read, study_beside

import lifetest as lt

HERE = Path(__file__).parent
COMPLETE = {"head_neck_rt": "1.0636, 0.0046", "head_neck_rtct": "1.0730, 0.0047"}
ENDS = ("estimate", "lower", "upper")
# Tables 2 and 3.
PUBLISHED = {
    (row["sample"], row["quantity"], row["method"]): [row[end] for end in ENDS]
    for row in read(HERE / "published-estimates.csv")
}


def printed(sample: str, method: str) -> str:
    return ", ".join(PUBLISHED[sample, name, method][0] for name in ("alpha", "beta"))


def intervals_beside(title: str, ours: dict[tuple[str, str, str], Any]) -> lt.Table:
    """From our estimate and limits for some keys of PUBLISHED. Its priors are not stated."""
    rows = []
    for key, values in ours.items():
        verdicts = map(close, PUBLISHED[key], values)
        rows.append(
            dict(zip(("sample", "quantity", "method"), key, strict=True))
            | {"published": "{} ({}, {})".format(*PUBLISHED[key])}
            | {"lifetest": "{:.4g} ({:.4g}, {:.4g})".format(*values)}
            | ({} if key[2] == "Bayes" else dict(zip(ENDS, verdicts, strict=True)))
        )
    return lt.Table(rows, f"{title} (agreement: within 1% and rounding)")


def real_data(analysis: dict[str, Any]) -> list[lt.Table]:
    results = analysis["results"]
    fits = [(name, lt.fit(lt.dataset(name), "EE"), text) for name, text in COMPLETE.items()]
    fits += [(label, found["ML"], printed(label, "ML")) for label, found in results.items()]
    spacings = []
    for label, found in results.items():
        fit, text = found["MPS"], printed(label, "MPS")
        there = dict(zip(fit.params, map(float, text.split(",")), strict=True))
        spacings.append(
            {"sample": label, "published": text}
            | {"log product there": lt.fit(fit.sample, "EE", "mps", fixed=there).objective}
            | {"lifetest": "{alpha:.5g}, {beta:.5g}".format(**fit.params)}
            | {"log product": fit.objective}
        )
    parameters = {
        (label, name, method): (
            found[method].estimate(name),
            *found[method].interval(name, method=way),
        )
        for name in ("alpha", "beta")
        for method, way in analysis["INTERVALS"].items()
        for label, found in results.items()
    }
    chances, implied = {}, []
    for row in sorted(analysis["chances"], key=lambda row: row["method"]):
        x, y, method = row["X"], row["Y"], row["method"]
        key = f"{x} {y}", "P(X < Y)", method
        chances[key] = [row[end] for end in ENDS]
        if method in ("ML", "MPS"):
            stress, strength = (f"EE({printed(label, method)})" for label in (x, y))
            theirs = lt.stress_strength(strength=strength, stress=stress).estimate()
            implied.append((f"{x} and {y}, {method}", PUBLISHED[key][0], theirs))
    predictions = [
        lt.predict(results["1.1"]["Bayes"], rank=3, size=size, alive_at=129).summary().rows[0]
        for size in (9, 38)
    ]
    return [
        fits_beside("MLEs of alpha and beta", fits),
        lt.Table(spacings, "MPS estimates", digits=6),
        intervals_beside("Table 2: estimates and 95% intervals", parameters),
        beside("Table 3: P(X < Y) at the published estimates", implied),
        intervals_beside("Table 3: P(X < Y) from our estimates, with 95% intervals", chances),
        lt.Table(
            predictions,
            "Sample 1.1: the third failure among 9 units, and among n − i = 38",
            digits=4,
        ),
    ]


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    return [study_beside(results, HERE, 5000, ("table", "method", "metric"))]
