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
MEANS = {"alpha": "130.781", "lam": "12.1337", "survival(2)": "0.2405", "hazard(2)": "0.8285"}
BALANCED = {"BSEL(0.3)": "155.665", "BLINEX(-0.1, 0.3)": "574.589", "BLINEX(0.1, 0.3)": "72.668"}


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
    bayes = [(f"mean of {q}", printed, post.estimate(q)) for q, printed in MEANS.items()]
    balanced = post.estimates(BALANCED)["estimate"]
    bayes += [
        (f"alpha, {loss}", BALANCED[loss], v) for loss, v in zip(BALANCED, balanced, strict=False)
    ]
    others = [
        {"sampler": sampler} | {quantity: other.estimate(quantity) for quantity in MEANS}
        for sampler in ("gibbs", "mh", "importance")
        if (other := lt.posterior(fit.sample, "GIE", post.priors, sampler, seed=1))
    ]
    return [
        fits_beside("MLEs of alpha and lam", fits),
        beside("Wald limits, not cut at 0", wald),
        beside("Bayes estimates", bayes, 0.03),
        lt.Table(others, "Posterior means by three samplers", digits=4),
    ]


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    return study_beside(
        results, Path(__file__).parent, [("GIE(alpha=0.65, lam=2)", "n=40 m=20 first")]
    )
