"""The Nadarajah–Haghighi posterior as researchers write it, on (log alpha, log lam)."""

import numpy as np

TRUTH = "NH(1.5, 0.5)"
PRIORS = {"alpha": "gamma(1.6, 1)", "lam": "gamma(1, 1.5)"}


def log_posterior(sample):
    """For one point, or for many along the first axis."""
    time, failed, units = sample.time, 1.0 * sample.failed, 1.0 * sample.failed + sample.removed
    m = failed.sum()

    def at(u):
        a, b = u.T
        alpha, lam = np.exp(a), np.exp(b)
        log_base = np.log1p(np.multiply.outer(lam, time))
        cumulative = np.expm1(log_base.T * alpha).T @ units
        prior = 1.6 * a - alpha + b - 1.5 * lam
        return m * (a + b) + (alpha - 1) * (log_base @ failed) - cumulative + prior

    return at


def metropolis(sample, rng):
    """Posterior means from 10,000 random-walk steps, less 2,000, with a well-tuned proposal."""
    at, point = log_posterior(sample), np.log([1.5, 0.5])
    density, path = at(point), np.empty((10_000, 2))
    steps = rng.multivariate_normal([0, 0], [[0.8, -0.9], [-0.9, 1.1]], len(path))
    bars = np.log(rng.random(len(path)))
    for i in range(len(path)):
        proposed = point + steps[i]
        if bars[i] < (new := at(proposed)) - density:
            point, density = proposed, new
        path[i] = point
    return np.exp(path[2000:]).mean(axis=0)


def quadrature(sample):
    """Posterior means and standard deviations on a fine grid."""
    axes = np.meshgrid(np.linspace(-3, 3.5, 261), np.linspace(-5.5, 3, 341))
    grid = np.column_stack([axis.ravel() for axis in axes])
    with np.errstate(over="ignore"):
        density = log_posterior(sample)(grid)
    weights, values = np.exp(density - density.max()), np.exp(grid)
    mean = np.average(values, 0, weights)
    return mean, np.sqrt(np.average((values - mean) ** 2, 0, weights))
