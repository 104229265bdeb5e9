"""Soliman et al. (2020), Section 4.1: GIE under adaptive progressive censoring, balanced losses."""

import matplotlib.pyplot as plt

import lifetest as lt

LOSSES = [
    loss
    for w in (0.3, 0.6, 0.9)
    for loss in (f"BSEL({w})", f"BLINEX(-0.1, {w})", f"BLINEX(0.1, {w})")
]

complete = lt.fit(lt.dataset("carbon_fibres"), "GIE")
data = lt.dataset("carbon_fibres_s1")
fit = lt.fit(data, "GIE")
post = lt.posterior(data, "GIE", {"alpha": "reciprocal", "lam": "reciprocal"}, "gibbs", seed=1)

print(complete, fit.summary(at=2, method="wald"), sep="\n\n")
print(post.summary(at=2, method="equal_tailed"), post.estimates(LOSSES, at=2), sep="\n\n")

figure, axes = plt.subplots(4, 2, figsize=(10, 10), layout="constrained")
for quantity, (left, right) in zip(["alpha", "lam", "survival(2)", "hazard(2)"], axes, strict=True):
    lt.plot.trace(post, quantity, left)
    lt.plot.posterior(post, quantity, right)
figure.savefig("figure.png", dpi=80)
