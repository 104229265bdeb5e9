"""The published numbers, and the tables of this folder's page."""

from pathlib import Path
from typing import Any

from agreement import beside, fits_beside, study_beside

import lifetest as lt

PRINTED = "NH(0.5339, 0.0808)"
# Table 3a. Under scheme I: the Bayes estimates of alpha and lam, of S(50) and of h(50).
BAYES = {
    "squared-error": ("0.4806, 0.0539", "0.4170", "0.0131"),
    "LINEX": ("0.4678, 0.0534", "0.4324", "0.0125"),
}
# Of alpha: the posterior mean, the LINEX estimate, and the column St.E.
ALPHA = {
    "I": (0.4806, 0.4678, 0.0131),
    "II": (1.0179, 0.9316, 0.0967),
    "III": (1.8933, 1.8181, 0.07445),
}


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
    for loss, (estimates, survival, hazard) in BAYES.items():
        plugged = lt.distribution(f"NH({estimates})")
        derived += [
            (f"scheme I, S(50) at the published {loss} estimates", survival, plugged.sf(50)),
            (f"scheme I, h(50) at the published {loss} estimates", hazard, plugged.hazard(50)),
        ]
    # For a nearly normal posterior, the LINEX estimate is the mean less c times half the variance.
    constants = [
        {"scheme": name, "mean": mean, "LINEX": linex, "St.E": variance}
        | {"implied c": 2 * (mean - linex) / variance}
        for name, (mean, linex, variance) in ALPHA.items()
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
        lt.Table(constants, "The LINEX constant, if St.E is the posterior variance of alpha"),
        lt.Table(ridge, "Scheme III: the likelihood levels off as alpha grows", flat.problems[:1]),
    ]


def infinite(row: dict[str, str]) -> bool:
    """Every setting has samples whose likelihood rises for ever with alpha."""
    return (row["method"], row["quantity"]) == ("ML", "alpha") and row["metric"] != "coverage"


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    shares: dict[str, dict[str, Any]] = {}
    for row in results.select(method="ML", metric="no_maximum"):
        setting, _, scheme = row["scheme"].rpartition(" ")
        shares.setdefault(setting, {"": setting})[scheme] = row["value"]
    by = "method", "variant", "metric"
    return [
        study_beside(results, Path(__file__).parent, 1000, by, infinite),
        lt.Table(shares.values(), "Share of samples with no MLE, by scheme"),
    ]
