"""The published numbers, and the tables of this folder's page."""

from pathlib import Path
from typing import Any

from agreement import beside, fits_beside, study_beside

import lifetest as lt

WALD = {
    "alpha": "38.863 465.823",
    "lam": "10.590 16.895",
    "survival(2)": "0.7062 0.8963",
    "hazard(2)": "0.4774 1.0458",
}
# Table 1.
SUMMARIES = ("mean", "median", "mode", "sd", "skewness", "lower", "upper")
POSTERIOR = {
    "alpha": "130.781 116.169 86.945 68.9257 1.9491 45.584 317.424",
    "lam": "12.1337 12.1559 12.2003 1.2102 0.2492 10.6619 16.8431",
    "survival(2)": "0.2405 0.2387 0.2351 0.0456 0.2587 0.6619 0.8431",
    "hazard(2)": "0.8285 0.8215 0.8075 0.1383 0.3006 0.5804 1.1158",
}
# Table 2, in the order of the analysis's losses.
BALANCED = {
    "alpha": "155.665 574.589 72.668 180.443 568.993 78.2641 205.221 555.13 92.1271",
    "lam": "12.608 12.6885 12.5254 13.0943 13.1537 13.0288 13.5802 13.5983 13.559",
    "survival(2)": "0.7719 0.7719 0.7718 0.7845 0.7845 0.7844 0.7971 0.7971 0.7971",
    "hazard(2)": "0.8082 0.8089 0.8075 0.7882 0.7887 0.7877 0.76824 0.7683 0.7681",
}


def real_data(analysis: dict[str, Any]) -> list[lt.Table]:
    fit, post = analysis["fit"], analysis["post"]
    fits = [
        ("complete", analysis["complete"], "205.884, 13.8827"),
        ("censored", fit, "213.48, 13.7422"),
    ]
    wald = [
        (f"{quantity}, {side}", printed, fit.estimate(quantity) + z * fit.standard_error(quantity))
        for quantity, ends in WALD.items()
        for side, z, printed in zip(("lower", "upper"), (-1.96, 1.96), ends.split(), strict=True)
    ]
    posts = {"gibbs": post} | {
        sampler: lt.posterior(fit.sample, "GIE", post.priors, sampler, seed=1)
        for sampler in ("mh", "importance")
    }
    others = [
        {"sampler": sampler} | {quantity: other.estimate(quantity) for quantity in POSTERIOR}
        for sampler, other in posts.items()
    ]
    best, losses = posts["importance"], analysis["LOSSES"]
    summaries = [
        (f"{row['quantity']}, {key}", printed, row[key])
        for row in best.summary(at=2, method="equal_tailed")
        for key, printed in zip(SUMMARIES, POSTERIOR[row["quantity"]].split(), strict=True)
    ]
    printed = [
        (f"{quantity}, {loss}", text)
        for quantity, line in BALANCED.items()
        for loss, text in zip(losses, line.split(), strict=True)
    ]
    ours = best.estimates(losses, at=2)["estimate"]
    balanced = [(*pair, value) for pair, value in zip(printed, ours, strict=True)]
    return [
        fits_beside("MLEs of alpha and lam", fits),
        beside("Wald limits, not cut at 0", wald),
        beside("Table 1: the posterior, by importance sampling", summaries, 0.03),
        beside("Table 2: balanced losses, by importance sampling", balanced, 0.03),
        lt.Table(others, "Posterior means by three samplers", digits=4),
    ]


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    return [study_beside(results, Path(__file__).parent, 1000, ("table", "method", "metric"))]
