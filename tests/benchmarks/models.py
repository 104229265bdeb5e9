"""An Arrhenius–Weibull test of 42 units beside SurPyval, and 100,000 rows with 5 conditions."""

import surpyval
from timing import peak_megabytes, row, side_by_side

import lifetest as lt

MODEL = "accelerated(weibull, temperature=arrhenius)"
WIDE = """
import numpy as np, lifetest as lt
def fit(n):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(5, n))
    life = rng.weibull(2, n) * np.exp(0.3 * x.sum(axis=0))
    data = lt.Sample(np.minimum(life, 1.5), life < 1.5, conditions=dict(zip("abcde", x)))
    return lambda: lt.fit(data, "accelerated(weibull, " + "=linear, ".join("abcde") + "=linear)")
"""


def by_surpyval(sample):
    x = 11604.518 / (sample.conditions["temperature"] + 273.15)
    columns = {"c": 1 - sample.failed, "n": sample.failed + sample.removed}
    return surpyval.AFT(surpyval.Weibull).fit(sample.time, (x - x.mean())[:, None], **columns)


def run():
    plan = lt.scheme("arms", *(f"under(type1(14, 1500), temperature={t})" for t in (80, 100, 120)))
    truth = "accelerated(weibull(2, 1000), temperature=arrhenius(0.7, reference=80))"
    batch = plan.simulate_many(truth, 1000, seed=1)
    few = list(batch[:5])
    works = [lambda: [by_surpyval(s) for s in few], lambda: [lt.fit(s, MODEL).se for s in few]]
    theirs, one, many = side_by_side([*works, lambda: lt.fit_many(batch, MODEL).se])
    gap = abs(abs(by_surpyval(few[0]).params[-1]) / lt.fit(few[0], MODEL).params["energy"] - 1)
    yield row("relative gap to surpyval's energy", gap, at_most=1e-3)
    yield row("accelerated fit, times surpyval", theirs / one, f"{200 * one:.2f} ms", at_least=10)
    detail = f"{1e3 * many:.0f} µs a fit; the aim is 1,000"
    yield row("accelerated batch, times surpyval", 200 * theirs / many, detail, at_least=300)

    exec(WIDE, scope := {})
    small, large = side_by_side([scope["fit"](10**4), scope["fit"](10**5)], 2)
    yield row("five conditions: 1e5 rows over 1e4", large / small, f"{large:.2f} s", at_most=15)
    yield row(
        "five conditions: MB for 1e5 rows", peak_megabytes(WIDE + "fit(10**5)()"), at_most=1000
    )
