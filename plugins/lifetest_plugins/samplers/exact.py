"""Closed-form posteriors for the exponential and the two-parameter exponential (Bayoud, 2014)."""

import math
from typing import NamedTuple, Self

import attrs
import numpy as np
from scipy.special import gammainc, gammaincinv

import lifetest as lt
from lifetest.numerics import log_exprel, sobol, solve_increasing
from lifetest_plugins.distributions.exponential import Exponential
from lifetest_plugins.distributions.two_parameter_exponential import TwoParameterExponential
from lifetest_plugins.priors.uniform import Uniform

_DRAWS = 32_768  # for a single posterior
_DRAWS_IN_BATCH = 512
_MANY_DRAWS = 4096  # enough for many replicates
_QUADRATURE_NODES = 48


class ClosedForm(NamedTuple):
    """The joint posterior of rate and location. Each field is a column with a row per sample.

    Let D = `exposure`, the prior's rate plus the time on test after the `latest` location, and
    x = log(1 + n · (latest − location) / D). Then x is exponential with rate `shape` − 1, cut at
    `width`, and the rate given x is gamma(`shape`, D·eˣ). On this scale the powers D⁻ʳ of the
    published formulas, which underflow for large samples, never appear.
    """

    shape: lt.Array
    exposure: lt.Array
    latest: lt.Array
    width: lt.Array
    n: lt.Array

    @classmethod
    def of(cls, target: lt.Target) -> Self:
        samples = target.samples
        prior_shape, prior_rate = _gamma_prior_on_rate(target)
        earliest, latest = _range_of_location(target)
        if (samples.units * ((earliest < samples.time) & (samples.time < latest))).any():
            raise lt.SpecError(
                "The exact sampler does not cover units withdrawn within the range of location. "
                "Use another sampler."
            )
        at_risk = samples.units * (samples.time >= latest)
        n = at_risk.sum(axis=1, keepdims=True)
        exposure = prior_rate + np.vecdot(at_risk, samples.time - latest)[:, None]
        shape = prior_shape + samples.failures[:, None]
        is_proper = (shape > 0) & (exposure > 0)
        if len(target) == 1 and not is_proper:
            raise lt.NoEstimateError("The posterior is improper. Put a proper prior on rate.")
        return cls(
            shape=np.where(is_proper, shape, np.nan),
            exposure=exposure,
            latest=latest,
            width=np.log1p(n * (latest - earliest) / exposure),
            n=np.maximum(n, 1),
        )

    def log_mean_exp(self, s: float) -> lt.Array:
        """log E exp(s·x)."""
        decay = self.shape - 1
        return log_exprel((s - decay) * self.width) - log_exprel(-decay * self.width)

    def x_quantile(self, p: lt.Array | float) -> lt.Array:
        # With no decay x is uniform, which the formula reaches as a limit.
        decay = np.where(self.shape == 1, 1e-200, self.shape - 1)
        return -np.log1p(p * np.expm1(-decay * self.width)) / decay

    def location(self, x: lt.Array) -> lt.Array:
        return self.latest - self.exposure / self.n * np.expm1(x)

    def location_marginal(self) -> lt.Marginal:
        def quantile(p: float) -> lt.Array:
            return self.location(self.x_quantile(1 - p))[:, 0]  # the location falls as x grows

        # The location is linear in eˣ.
        mean = self.location(self.log_mean_exp(1))
        return lt.Marginal(mean[:, 0], quantile)

    def rate_marginal(self) -> lt.Marginal:
        mean = self.shape / self.exposure * np.exp(self.log_mean_exp(-1))
        return lt.Marginal(mean[:, 0], self.rate_quantile)

    def rate_cdf(self, rate: lt.Array) -> lt.Array:
        decay = self.shape - 1
        scaled = rate * self.exposure
        cut_off = np.exp(-decay * self.width)  # the mass that x would have beyond its width
        at_latest = gammainc(decay, scaled)
        at_earliest = gammainc(decay, scaled * np.exp(self.width))
        cdf = (at_latest - cut_off * at_earliest) / (1 - cut_off)

        # That is 0/0 with no failures or no room for the location. The integral over x is then
        # smooth, so Gauss–Legendre quadrature finds it.
        rows = np.flatnonzero(~(decay * self.width > 1e-5))
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
        x = self.width[rows] * (nodes + 1) / 2
        mass = weights * np.exp(-decay[rows] * x)
        cdf_given_x = gammainc(self.shape[rows], scaled[rows] * np.exp(x))
        cdf[rows, 0] = np.vecdot(mass, cdf_given_x) / mass.sum(axis=1)
        return cdf

    def rate_quantile(self, p: float) -> lt.Array:
        def excess(log_rate: lt.Array) -> lt.Array:
            return self.rate_cdf(np.exp(log_rate)) - p

        with np.errstate(all="ignore"):
            guess = np.log(gammaincinv(self.shape, p) / self.exposure)  # right if x is 0
            return np.exp(solve_increasing(excess, guess, 0.1))[:, 0]


def _gamma_prior_on_rate(target: lt.Target) -> tuple[lt.Array | float, lt.Array | float]:
    """The prior's shape and rate. A family or priors with no closed form are refused."""
    priors = target.priors
    gamma_form = priors["rate"].gamma_form if "rate" in priors else None
    is_location_flat = "location" not in priors or isinstance(priors["location"], Uniform)
    is_exponential = target.family in (Exponential, TwoParameterExponential)
    if not (is_exponential and gamma_form and is_location_flat):
        raise lt.SpecError(
            "The exact sampler covers only the exponential and two_parameter_exponential "
            "families, with a gamma, exponential or reciprocal prior on rate and a uniform "
            "prior on location. Give such priors, or use another sampler."
        )
    return gamma_form


def _range_of_location(target: lt.Target) -> tuple[lt.Array, lt.Array]:
    """The earliest and the latest location, as columns. They are equal if it is fixed or absent."""
    if "location" in target.priors:
        earliest, latest = target.support("location")
        return earliest[:, None], latest[:, None]
    params = target.params(np.zeros((len(target), 1, target.dimension)))
    location = params.get("location", np.zeros((len(target), 1)))
    return location, location


@attrs.frozen
class Exact(lt.Sampler):
    """Exact means, medians and equal-tailed intervals of the parameters (Bayoud, 2014).

    Everything else comes from direct quasi-random draws: 32,768 by default, or 512 in a batch.
    """

    name = "exact"
    draws: int | None = lt.count(None, low=64)

    def kept(self, dimension: int) -> int:
        return self.draws or _DRAWS_IN_BATCH

    def marginals(self, target: lt.Target) -> dict[str, lt.Marginal]:
        form = ClosedForm.of(target)
        marginals = {"rate": form.rate_marginal(), "location": form.location_marginal()}
        return {name: marginals[name] for name in target.names}

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        form = ClosedForm.of(target)
        count = self.kept(target.dimension) if target.batched else (self.draws or _DRAWS)
        replicates = 32 if count >= _MANY_DRAWS else 4
        square = sobol(replicates, math.ceil(count / replicates), 2, rng).reshape(-1, 2)
        # A shift of its own keeps each sample's error apart from the others'.
        shifts = rng.random((len(target), 1))
        x = form.x_quantile((square[:, 0] + shifts) % 1)
        # Gamma quantiles are costly, and samples with as many failures share them.
        shapes, shape_index = np.unique(form.shape[:, 0], return_inverse=True)
        standard_gamma = gammaincinv(shapes[:, None], square[:, 1])[shape_index]
        rate = standard_gamma / (form.exposure * np.exp(x))
        points = target.points({"rate": rate, "location": form.location(x)})
        points = points.reshape(len(target), replicates, -1, target.dimension)
        return lt.Draws(points, log_weights=np.zeros(points.shape[:3]))
