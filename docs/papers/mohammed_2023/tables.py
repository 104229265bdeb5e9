"""The published numbers, and the tables of this folder's page."""

import math
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from agreement import beside, close, fits_beside, read

import lifetest as lt

PUBLISHED = {
    "turbochargers": {
        "HEE": "0.0801, 7.9269, 1063.5",
        "alpha_power_exponential": "2430.7, 0.4105",
        "EE": "9.5142, 0.4498",
        "NH": "26.932, 0.0045",
        "weibull": "3.8725, 6.9200",
        "gamma": "7.7487, 0.8065",
        "lomax": "5.3062, 29.275",
        "exponential": "0.1599",
    },
    "guinea_pigs": {
        "HEE": "4.3287, 1.0311, 47.969",
        "alpha_power_exponential": "21.458, 1.0522",
        "EE": "3.6288, 1.1271",
        "NH": "6.4260, 0.0602",
        "weibull": "1.8254, 1.9960",
        "gamma": "3.0981, 0.5707",
        "lomax": "11.701, 20.205",
        "exponential": "0.5654",
    },
}
# The estimates, then the standard error of theta and criteria I to III.
CENSORED = {
    "turbochargers_s1": ("0.2384, 3.7836, 5173.1", "11.881 11145.81 143.7514 0.032497"),
    "turbochargers_s2": ("0.0723, 7.6421, 1064.5", "5.2321 40554.46 34.93527 0.004375"),
    "turbochargers_s3": ("4.5181, 0.2151, 44.144", "13.593 2276.636 198.3635 198.3635"),
    "guinea_pigs_s1": ("2.6962, 1.1954, 496.09", "11.905 231.8927 142.5657 0.506579"),
    "guinea_pigs_s2": ("0.1004, 6.1208, 54.119", "11.765 5063.384 141.4352 0.074908"),
    "guinea_pigs_s3": ("9.9173, 0.5541, 30.946", "7.3592 364.6434 66.07286 1.728637"),
}
# Criterion IV. The heading shows three of its four probabilities; we take the last to be 0.8.
PROBABILITIES = (0.2, 0.4, 0.6, 0.8)
QUANTILES = {
    "turbochargers_s1": "0.0559152 0.0631377 0.073538 0.087202",
    "turbochargers_s2": "0.1260493 0.1345998 0.169284 0.227501",
    "turbochargers_s3": "0.2451898 0.3637591 1.242139 6.479739",
    "guinea_pigs_s1": "0.012706 0.017403 0.024972 0.024972",
    "guinea_pigs_s2": "0.041076 0.051283 0.061935 0.098695",
    "guinea_pigs_s3": "0.009269 0.026071 0.088810 0.308492",
}
PARAMETERS, CURVES = ("alpha", "beta", "theta"), ("survival(0.1)", "hazard(0.1)")


def goodness() -> lt.Table:
    """Tables 5 and 13, recomputed at the published estimates."""
    rows = []
    for row in read(Path(__file__).parent / "published-goodness.csv"):
        name, family = row.pop("data"), row.pop("family")
        data, model = lt.dataset(name), lt.distribution(f"{family}({PUBLISHED[name][family]})")
        tests, loss = lt.goodness(model, 0, data=data), -2 * lt.log_likelihood(data, model)
        n, k = data.n, len(model.params)
        penalties = 2 * k, k * math.log(n), 2 * k * n / (n - k - 1), 2 * k * math.log(math.log(n))
        ours = [loss / 2, *(loss + penalty for penalty in penalties)]
        ours += [tests.statistics[key] for key in ("a_star", "w_star", "ks")]
        ours.append(tests.classical_ks_p["asymptotic"])
        # The information criteria are large and close together, so 1% would pass too much.
        verdicts = map(close, row.values(), ours, [1e-4] * 5 + [0.01] * 4)
        blank = {"data": "", "family": ""}
        rows += [
            {"data": name, "family": family, "": "published"} | row,
            blank | {"": "lifetest"} | {key: f"{v:.6g}" for key, v in zip(row, ours, strict=True)},
            blank | {"": "agree"} | dict(zip(row, verdicts, strict=True)),
        ]
    rule = "agreement: within rounding, and 0.01% for NL to HQIC or 1% for the rest"
    return lt.Table(rows, f"Goodness of fit at the published estimates ({rule})")


def plans(criteria: list[str]) -> list[lt.Table]:
    """Tables 10 and 18, from the observed information at the published estimates."""
    information, fourth = [], []
    rivals: dict[tuple[str, str], list[tuple[float, float, str]]] = {}
    for name, (estimates, figures) in CENSORED.items():
        value = lt.evaluate_plan(f"HEE({estimates})", lt.dataset(name))
        error, *printed = figures.split() + QUANTILES[name].split()
        rows = [
            (f"{name}, {criterion}", text, value.criterion(criterion))
            for criterion, text in zip(criteria, printed, strict=True)
        ]
        information += [(f"{name}, se of theta", error, value.variance("theta") ** 0.5), *rows[:3]]
        fourth += [
            {"sample": name, "q": q, "published": text, "var(log T_q)": ours}
            | {"agree": close(text, ours), "var(T_q)": value.variance(f"quantile({q})")}
            for q, (_, text, ours) in zip(PROBABILITIES, rows[3:], strict=True)
        ]
        data, _, plan = name.rpartition("_")
        for criterion, (_, text, ours) in zip(criteria, rows, strict=True):
            rivals.setdefault((data, criterion), []).append((float(text), ours, plan.upper()))
    best = []
    for (data, criterion), found in rivals.items():
        pick = max if criterion == "trace_information" else min
        theirs, our = pick(found)[2], pick(found, key=lambda rival: rival[1])[2]
        best.append(
            {"data": data, "criterion": criterion, "published": theirs, "lifetest": our}
            | {"agree": "yes" if theirs == our else "no"}
        )
    return [
        beside("Criteria I to III at the published estimates", information),
        lt.Table(fourth, "Criterion IV, which is var(log T_q), at the published estimates"),
        lt.Table(best, "The best of the three plans, by the published values and by ours"),
    ]


def real_data(analysis: dict[str, Any]) -> list[lt.Table]:
    tables = [
        fits_beside(
            f"Complete {name} data",
            [(family, lt.fit(lt.dataset(name), family), text) for family, text in printed.items()],
        )
        for name, printed in PUBLISHED.items()
    ]
    censored = [(name, lt.fit(lt.dataset(name), "HEE"), row[0]) for name, row in CENSORED.items()]
    flat = dict.fromkeys(analysis["PRIORS"], "gamma(1e-4, 1e-4)")
    problem = lt.posterior(lt.dataset("guinea_pigs_s1"), "HEE", flat, seed=1).problems[0]
    low, high = analysis["post"].interval("theta")
    widths = [{"published, flat priors": "0.3675", "lifetest, proper priors": high - low}]
    return [
        *tables,
        goodness(),
        fits_beside("HEE on the censored samples", censored),
        *plans(analysis["CRITERIA"]),
        lt.Table(
            widths,
            "Length of the HPD interval of theta, guinea_pigs_s1",
            [f"Under the paper's priors: {problem}"],
        ),
    ]


def heat_maps(results: lt.StudyResults) -> None:
    """Figures 3 to 7, as one image with a row for each quantity."""
    figure, axes = plt.subplots(5, 4, figsize=(17, 22), width_ratios=(7, 7, 3, 3))
    figure.subplots_adjust(0.07, 0.04, 0.99, 0.97, wspace=0.05, hspace=0.3)
    for quantity, row in zip(PARAMETERS + CURVES, axes, strict=True):
        for metric, ax in zip(("rmse", "mab", "length", "coverage"), row, strict=True):
            lt.plot.heatmap(results, metric, ax, quantity=quantity)
            ax.set_title("", loc="left")
            ax.set_title(f"{metric} of {quantity}")
        for ax in row[1:]:
            ax.set_yticks([])
    figure.savefig("heat-maps.png", dpi=80)


def findings(results: lt.StudyResults) -> lt.Table:
    """How often the orderings that the paper reads from its heat maps hold for our RMSEs."""
    rmse = {
        (row["scheme"], f"{row['method']} {row['variant']}".strip(), row["quantity"]): row["value"]
        for row in results.select(metric="rmse")
        # Some samples have no MLE, so the ML estimates of the parameters have no RMSE.
        if not row["unfounded"] and not (row["method"] == "ML" and row["quantity"] in PARAMETERS)
    }

    def count(better: str, worse: str, quantities: tuple[str, ...] = PARAMETERS + CURVES) -> str:
        """Among the pairs of figures whose labels differ only in these words."""
        wins = [
            value < rmse[rival]
            for key, value in rmse.items()
            if key[2] in quantities
            and (rival := tuple(label.replace(better, worse) for label in key)) != key
            and rival in rmse
        ]
        return f"{sum(wins)} of {len(wins)}"

    claims = {
        "Bayes (P1, squared) beats ML, for S and h": count("P1 squared", "ML"),
        "prior P2 beats P1": count("P2", "P1"),
        "GE(-2) beats squared error": count("GE(-2)", "squared"),
        "GE(2) beats squared error": count("GE(2)", "squared"),
        "n = 80 beats n = 40, with half failing": count("n=80 m=40", "n=40 m=20"),
        "S1 beats S3 for the parameters": count("S1", "S3", PARAMETERS),
        "S3 beats S1 for S and h": count("S3", "S1", CURVES),
        "a complete sample of 40 beats S1 with m = 20": count("n=40 S4", "n=40 m=20 S1"),
    }
    return lt.Table(
        {"the paper finds": claim, "true of our RMSEs": n} for claim, n in claims.items()
    )


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    heat_maps(results)
    rows = [
        row | {key: float(f"{row[key]:.5g}") for key in ("value", "mcse")}
        for row in results.rows
        if row["metric"] in ("rmse", "mab", "length", "coverage", "no_maximum", "failed")
    ]
    Path("simulation.csv").write_text(lt.Table(rows).to_csv(), "utf-8")
    return [findings(results)]
