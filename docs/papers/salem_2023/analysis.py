"""Salem et al. (2023), real data: Nadarajah–Haghighi under Type-II progressive hybrid censoring."""

import matplotlib.pyplot as plt

import lifetest as lt

PLANS = {"I": "15, 0*14", "II": "0*7, 15, 0*7", "III": "0*14, 15"}
PRIORS = {"alpha": "gamma(1.6, 1)", "lam": "gamma(1, 1.5)"}  # those of the paper's simulation

complete = lt.dataset("aircon")
whole = lt.fit(complete, "NH")
print(whole, lt.goodness(whole, seed=1), sep="\n\n")

samples = {
    name: lt.scheme("PHCS", r, time=50).censor(complete, seed=1) for name, r in PLANS.items()
}
fits = {name: lt.fit(data, "NH") for name, data in samples.items()}
posts = {name: lt.posterior(data, "NH", PRIORS, seed=1) for name, data in samples.items()}
for name, post in posts.items():
    print(fits[name].summary(at=50, method="wald"), post.summary(at=50), sep="\n\n")
    print(post.estimates(["squared", "linex(2)"], at=50))

# The paper's own priors for these data. This warns that the posterior is improper.
flat = lt.posterior(samples["III"], "NH", dict.fromkeys(PRIORS, "gamma(0, 0)"), seed=1)

figure, axes = plt.subplots(2, 2, figsize=(10, 6.5), layout="constrained")
lt.plot.survival(fits["III"], axes[0, 0])
lt.plot.contour(fits["III"], ax=axes[0, 1])
for name, ax in zip(PRIORS, axes[1], strict=True):
    lt.plot.trace(posts["I"], name, ax)
figure.savefig("figure.png", dpi=90)
