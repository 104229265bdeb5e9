"""The two classical approximations to posterior means, on the parameters' own scale."""

from collections.abc import Callable

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.samplers.importance import Importance

Surface = Callable[[lt.Array, lt.Array], lt.Array]

# Both are in posterior standard deviations of the function whose mean is sought.
_CLEAR_OF_ZERO = 4  # a function so far above 0 counts as positive
_LIFT = 100  # any other is lifted this far above 0

_LEAST_CHECKING_DRAWS = 4096  # for a single posterior


class CheckedByImportance(lt.Approximation):
    """An approximation whose answers are checked against draws by importance sampling."""

    def kept(self, dimension: int) -> int:
        return Importance().kept(dimension)

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        count = self.kept(target.dimension)
        if not target.batched:
            count = max(count, _LEAST_CHECKING_DRAWS)
        return Importance(count).sample(target, rng)


@attrs.frozen
class Lindley(CheckedByImportance):
    """E u ≈ u + ½ Σ (uᵢⱼ + 2 uᵢ ρⱼ) σᵢⱼ + ½ Σ ℓᵢⱼₖ σᵢⱼ σₖₗ uₗ at the MLE (Lindley, 1980).

    ℓ is the log-likelihood, ρ the log-prior, and σ the inverse of the observed information.
    """

    name = "lindley"
    expands_at_mle = True

    def mean(self, expansion: lt.Expansion, function: Surface, *, is_positive: bool) -> lt.Array:
        # In the expansion's coordinates σ is the identity, so each sum runs over the axes alone.
        value, first, second = expansion.slopes(function)
        drift = expansion.slopes(expansion.log_prior).first + expansion.skew / 2
        return value + second.sum(axis=1) / 2 + np.vecdot(first, drift)


@attrs.frozen
class TierneyKadane(CheckedByImportance):
    """E u ≈ ∫ u·p / ∫ p, with Laplace's method for each integral (Tierney and Kadane, 1986).

    A function that may be negative is first lifted by a large constant (Tierney, Kass and
    Kadane, 1989).
    """

    name = "tierney_kadane"

    def mean(self, expansion: lt.Expansion, function: Surface, *, is_positive: bool) -> lt.Array:
        value, first, _ = expansion.slopes(function)
        sd = np.linalg.norm(first, axis=1)
        needs_no_lift = is_positive | (value > _CLEAR_OF_ZERO * sd)
        lift = np.where(needs_no_lift, 0.0, _LIFT * sd - value)

        def log_lifted(z: lt.Array, rows: lt.Array) -> lt.Array:
            return np.log(function(z, rows) + lift[rows, None])

        log_mean = expansion.laplace(log_lifted)
        # A constant gets lifted to 0, which has no log, but it is its own mean.
        is_constant = (sd == 0) & ~np.isfinite(log_mean)
        return np.where(is_constant, value, np.exp(log_mean) - lift)
