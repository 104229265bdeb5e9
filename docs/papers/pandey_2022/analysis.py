"""Pandey et al. (2022), Section 5: EE under generalised progressive hybrid censoring."""

from itertools import product

import matplotlib.pyplot as plt

import lifetest as lt

PRIORS = {"alpha": "gamma(2, 1)", "beta": "gamma(2, 100)"}  # the paper does not state its own
INTERVALS = {"ML": "wald", "MPS": "wald", "Bayes": "hpd", "Bootstrap": "percentile"}
NAMES = {f"1.{i}": f"head_neck_rt_s{i}" for i in (1, 2, 3, 4)}
NAMES |= {f"2.{i}": f"head_neck_rtct_s{i}_as_printed" for i in (1, 2, 3, 4)}

for name in ("head_neck_rt", "head_neck_rtct"):
    print(whole := lt.fit(lt.dataset(name), "EE"), lt.goodness(whole, seed=1), sep="\n\n")

results = {}
for label, name in NAMES.items():
    data = lt.dataset(name)
    ml, bayes = lt.fit(data, "EE"), lt.posterior(data, "EE", PRIORS, seed=1)
    results[label] = {"ML": ml, "MPS": lt.fit(data, "EE", "mps"), "Bayes": bayes}
    results[label]["Bootstrap"] = lt.bootstrap(ml, seed=1)
    print(*results[label].values(), sep="\n\n")

# The paper's Table 3 is P(X < Y), so Y takes the place of the strength.
chances = []
for x, y, (method, way) in product(list(NAMES)[:4], list(NAMES)[4:], INTERVALS.items()):
    chance = lt.stress_strength(strength=results[y][method], stress=results[x][method])
    chances.append({"X": x, "Y": y, "method": method} | chance.summary(method=way).rows[0])
post = results["1.1"]["Bayes"]
print(lt.Table(chances), lt.predict_withdrawn(post), sep="\n\n")

figure, axes = plt.subplots(2, 2, figsize=(10, 6.5), layout="constrained")
lt.plot.contour(results["2.4"]["ML"], ax=axes[0, 0])
lt.plot.trace(results["2.4"]["Bayes"], "alpha", axes[0, 1])
lt.plot.predictive([lt.predict(post, rank=r, size=9, alive_at=129) for r in (1, 3, 5)], axes[1, 0])
lt.plot.predictive([lt.predict(post, rank=r, size=20) for r in (2, 5, 10)], axes[1, 1])
figure.savefig("figure.png", dpi=90)
