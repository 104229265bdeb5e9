"""Bayoud (2014), Section 5: the two-parameter exponential under Type-II hybrid censoring."""

import matplotlib.pyplot as plt

import lifetest as lt

FAMILY = "two_parameter_exponential"
PRIORS = {"rate": "exponential(inverse_mean_failure)", "location": "uniform(0, first_failure)"}

complete = lt.dataset("carriers")
samples = {"complete": complete, "censored": lt.scheme("hybrid2(19, 12, 800)").censor(complete)}
fits = {name: lt.fit(data, FAMILY) for name, data in samples.items()}
posts = {
    name: lt.posterior(data, FAMILY, PRIORS, "exact", seed=1) for name, data in samples.items()
}

for name, post in posts.items():
    print(fits[name], post.summary(method="equal_tailed"), sep="\n\n")
    bayes = lt.distribution(FAMILY, *map(post.estimate, PRIORS))
    print(lt.goodness(fits[name], seed=1), lt.goodness(bayes, 0, data=post.sample), sep="\n\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
lt.plot.survival([fits["censored"], posts["censored"]], left)
lt.plot.posterior(posts["censored"], "location", right)
figure.savefig("figure.png", dpi=90)
