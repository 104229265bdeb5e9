"""Mohammed et al. (2023), Section 6: the Harris exponential under progressive censoring."""

import matplotlib.pyplot as plt
import numpy as np

import lifetest as lt

RIVALS = ["HEE", "alpha_power_exponential", "EE", "NH", "weibull", "gamma", "lomax", "exponential"]
CRITERIA = ["trace_information", "trace_covariance", "det_covariance"]
CRITERIA += [f"var_log_quantile({p})" for p in (0.2, 0.4, 0.6, 0.8)]
LOSSES = ["squared", "GE(-3)", "GE(-0.03)", "GE(3)"]
# Proper priors, since the paper's nearly flat ones leave the posterior all but improper.
PRIORS = {"alpha": "gamma(4, 2)", "beta": "gamma(4, 4)", "theta": "gamma(4, 0.1)"}

# The shapes of the density and the hazard, as in Figure 1 but at parameters of our own.
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4))
times = np.linspace(0.01, 5, 200)
for spec in ("HEE(0.8, 1, 0.4)", "HEE(1, 1, 1)", "HEE(1, 1, 5)", "HEE(3, 1, 20)"):
    left.plot(times, lt.distribution(spec).pdf(times), label=spec)
    right.plot(times, lt.distribution(spec).hazard(times))
left.set(title="Density")
right.set(title="Hazard")
left.legend()
figure.savefig("shapes.png", dpi=80)

figure, axes = plt.subplots(4, 3, figsize=(16, 14), layout="constrained")
for name, t, rows in (("turbochargers", 5, axes[:2]), ("guinea_pigs", 1, axes[2:])):
    print(lt.compare(lt.dataset(name), RIVALS))
    leaders = [lt.fit(lt.dataset(name), family) for family in ("HEE", "weibull", "gamma")]
    for draw, ax in zip((lt.plot.qq, lt.plot.density, lt.plot.survival), rows[0], strict=True):
        draw(leaders, ax)

    for data in (lt.dataset(f"{name}_s{i}") for i in (3, 2, 1)):
        fit, post = lt.fit(data, "HEE"), lt.posterior(data, "HEE", PRIORS, seed=1)
        print(fit.summary(at=t, method="wald"), post.summary(at=t), sep="\n\n")
        print(post.estimates(LOSSES, at=t))
        if fit.status == "converged":
            print(lt.evaluate_plan(fit).summary(CRITERIA))
    for draw, ax in zip(
        (lt.plot.trace, lt.plot.autocorrelation, lt.plot.posterior), rows[1], strict=True
    ):
        draw(post, "theta", ax)

# Going beyond the three plans that were tried: the best of all for the guinea pigs.
print(lt.optimal_plan(leaders[0], n=72, failures=32, criterion="det_covariance"))
figure.savefig("figure.png", dpi=65)
