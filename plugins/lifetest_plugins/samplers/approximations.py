"""The two classical approximations to posterior means, on the parameters' own scale."""

from collections.abc import Callable

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.samplers.importance import Importance

Surface = Callable[[lt.Array, lt.Array], lt.Array]

_CLEAR_OF_ZERO, _LIFT = 4, 100  # standard deviations


class CheckedByImportance(lt.Approximation):
    def kept(self, dimension: int) -> int:
        return Importance().kept(dimension)

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        count = self.kept(target.dimension)
        return Importance(count if target.batched else max(count, 4096)).sample(target, rng)


@attrs.frozen
class Lindley(CheckedByImportance):
    """E u ≈ u + ½ Σ (uᵢⱼ + 2 uᵢ ρⱼ) σᵢⱼ + ½ Σ ℓᵢⱼₖ σᵢⱼ σₖₗ uₗ at the MLE (Lindley, 1980).

    ℓ is the log-likelihood, ρ the log-prior, and σ the inverse of the observed information.
    """

    name = "lindley"
    expands_at_mle = True

    def mean(self, expansion: lt.Expansion, function: Surface, *, is_positive: bool) -> lt.Array:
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
        lift = np.where(is_positive | (value > _CLEAR_OF_ZERO * sd), 0.0, _LIFT * sd - value)
        log_mean = expansion.laplace(lambda z, rows: np.log(function(z, rows) + lift[rows, None]))
        return np.where((sd == 0) & ~np.isfinite(log_mean), value, np.exp(log_mean) - lift)
