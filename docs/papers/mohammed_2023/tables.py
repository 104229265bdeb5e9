"""The published numbers, and the tables of this folder's page."""

from typing import Any

from agreement import beside, fits_beside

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


def real_data(analysis: dict[str, Any]) -> list[lt.Table]:
    tables = [
        fits_beside(
            f"Complete {name} data",
            [(family, lt.fit(lt.dataset(name), family), text) for family, text in printed.items()],
        )
        for name, printed in PUBLISHED.items()
    ]
    censored = [(name, lt.fit(lt.dataset(name), "HEE"), row[0]) for name, row in CENSORED.items()]
    information = []
    for name, (estimates, figures) in CENSORED.items():
        value = lt.evaluate_plan(f"HEE({estimates})", lt.dataset(name))
        ours = {"se of theta": value.variance("theta") ** 0.5}
        ours |= {criterion: value.criterion(criterion) for criterion in analysis["CRITERIA"][:3]}
        information += [
            (f"{name}, {k}", text, ours[k]) for k, text in zip(ours, figures.split(), strict=True)
        ]

    plain = lt.goodness(lt.fit(lt.dataset("turbochargers"), "exponential"), 0)
    tests = [
        ("A*", "1.3689", plain.statistics["a_star"]),
        ("W*", "0.2065", plain.statistics["w_star"]),
    ]
    tests += [
        ("KS", "0.3630", plain.statistics["ks"]),
        ("its p-value", "0.009", plain.classical_ks_p["asymptotic"]),
    ]
    flat = dict.fromkeys(analysis["PRIORS"], "gamma(1e-4, 1e-4)")
    problem = lt.posterior(lt.dataset("guinea_pigs_s1"), "HEE", flat, seed=1).problems[0]
    low, high = analysis["post"].interval("theta")
    widths = [{"published, flat priors": "0.3675", "lifetest, proper priors": high - low}]
    return [
        *tables,
        beside("The exponential on the turbochargers", tests),
        fits_beside("HEE on the censored samples", censored),
        beside("From the observed information at the published estimates", information),
        lt.Table(
            widths,
            "Length of the HPD interval of theta, guinea_pigs_s1",
            [f"Under the paper's priors: {problem}"],
        ),
    ]


def simulation(results: lt.StudyResults) -> list[lt.Table]:
    scheme = "n=40 m=20 S1"
    return [
        results.table(("rmse", "mab"), scheme=scheme),
        results.table(("length", "coverage"), scheme=scheme),
        results.table(("no_maximum", "failed"), columns="method"),
    ]
