"""The published numbers, and the tables of this folder's page."""

from pathlib import Path
from typing import Any

from agreement import beside, fits_beside, study_beside

import lifetest as lt

PUBLISHED = {
    "complete": ("0.011973, 162", "0.0120424 121.7", "0.000792871 0.268425 44.9362 997.211"),
    "censored": ("0.00115864, 162", "0.00117087 120.589", "0.000684133 0.00176701 41.999 707.105"),
}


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
    means.append(
        ("complete, KS at the MLE", "0.0607852", lt.goodness(fits["complete"], 0).statistics["ks"])
    )
    return [
        fits_beside("MLEs of rate and location", [(n, fits[n], PUBLISHED[n][0]) for n in fits]),
        beside("Posterior means, and the KS distance", means),
        lt.Table(limits, "Equal-tailed limits", digits=6),
    ]


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    shown = [("two_parameter_exponential(3.5, 1)", s) for s in ("n=5 T=1 k=3", "n=30 T=1 k=15")]
    return study_beside(results, Path(__file__).parent, shown)
