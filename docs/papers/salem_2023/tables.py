"""The published numbers, and the tables of this folder's page."""

from pathlib import Path
from typing import Any

from agreement import beside, fits_beside, study_beside

import lifetest as lt

PRINTED = "NH(0.5339, 0.0808)"


def real_data(analysis: dict[str, Any]) -> list[lt.Table]:
    whole, third, flat = analysis["whole"], analysis["fits"]["III"], analysis["flat"]
    there = lt.goodness(PRINTED, 0, data=whole.sample)
    first, swapped = lt.distribution("NH(0.5549, 0.0381)"), lt.distribution("NH(0.0381, 0.0381)")
    derived = [
        ("KS at the published estimates", "0.1992", there.statistics["ks"]),
        ("its classical p-value", "0.1847", there.classical_ks_p["asymptotic"]),
        ("KS at the MLE", "0.1992", lt.goodness(whole, 0).statistics["ks"]),
        ("scheme I, S(50) at the published estimates", "0.9592", first.sf(50)),
        ("scheme I, h(50) at the published estimates", "0.0005", first.hazard(50)),
        ("scheme I, S(50) with lam in place of alpha", "0.9592", swapped.sf(50)),
        ("scheme I, h(50) with lam in place of alpha", "0.0005", swapped.hazard(50)),
    ]
    ridge = [
        {
            "alpha": alpha,
            "profile loglik": lt.fit(third.sample, "NH", fixed={"alpha": alpha}).loglik,
        }
        for alpha in (0.45, 1e1, 1e3, 1e6, 1e9)
    ]
    fits = [("complete", whole, "0.5339, 0.0808"), ("scheme III", third, "2.3726, 0.0092")]
    return [
        fits_beside("MLEs of alpha and lam", fits),
        beside("Figures derived from the estimates", derived),
        lt.Table(ridge, "Scheme III: the likelihood levels off as alpha grows", flat.problems[:1]),
    ]


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    shown = [("NH(alpha=1.5, lam=0.5)", scheme) for scheme in ("n=50 q=40% I", "n=50 q=80% III")]
    return [
        *study_beside(results, Path(__file__).parent, shown),
        results.table("no_maximum", method="ML"),
    ]
