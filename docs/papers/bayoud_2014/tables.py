"""The published numbers, and the tables of this folder's page."""

from pathlib import Path
from typing import Any

import numpy as np
from agreement import beside, fits_beside, study_beside

import lifetest as lt

PUBLISHED = {
    "complete": ("0.011973, 162", "0.0120424 121.7", "0.000792871 0.268425 44.9362 997.211"),
    "censored": ("0.00115864, 162", "0.00117087 120.589", "0.000684133 0.00176701 41.999 707.105"),
}
KS = {
    ("complete", "MLE"): "0.0607852",
    ("complete", "Bayes"): "0.0561898",
    ("censored", "MLE"): "0.0621901",
    ("censored", "Bayes"): "0.0488786",
}


def distances(analysis: dict[str, Any]) -> list[lt.Table]:
    """The KS distance, and the same without the gaps just before each failure."""
    whole, after = [], []
    for (name, method), printed in KS.items():
        source = analysis["fits" if method == "MLE" else "posts"][name]
        data = source.sample
        model = lt.distribution(analysis["FAMILY"], *map(source.estimate, analysis["PRIORS"]))
        gaps = 1 - lt.kaplan_meier(data)(data.time) - model.cdf(data.time)
        label = f"{name}, {method}"
        whole.append((label, printed, lt.goodness(model, 0, data=data).statistics["ks"]))
        after.append((label, printed, np.abs(gaps).max()))
    return [beside("KS distances", whole), beside("The largest gap just after a failure", after)]


def real_data(analysis: dict[str, Any]) -> list[lt.Table]:
    fits, posts = analysis["fits"], analysis["posts"]
    means, limits = [], []
    for name, (_, bayes, ends) in PUBLISHED.items():
        post, printed = posts[name], iter(ends.split())
        for parameter, mean in zip(post.priors, bayes.split(), strict=True):
            means.append((f"{name}, {parameter}", mean, post.estimate(parameter)))
            both = (post.interval(parameter, level, "equal_tailed") for level in (0.95, 0.9))
            for side, wide, narrow in zip(("lower", "upper"), *both, strict=True):
                row = {"": f"{name}, {parameter}, {side}", "published 95%": next(printed)}
                limits.append(row | {"lifetest 95%": wide, "lifetest 90%": narrow})
    return [
        fits_beside("MLEs of rate and location", [(n, fits[n], PUBLISHED[n][0]) for n in fits]),
        beside("Posterior means", means),
        lt.Table(limits, "Equal-tailed limits", digits=6),
        *distances(analysis),
    ]


def infinite(row: dict[str, str]) -> bool:
    """A test can end with three failures, and the MLE of the rate then has no variance."""
    figure = row["method"], row["quantity"], row["metric"]
    return row["scheme"].endswith("k=3") and figure == ("ML", "rate", "mse")


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    return [study_beside(results, Path(__file__).parent, 1000, ("method", "metric"), infinite)]
