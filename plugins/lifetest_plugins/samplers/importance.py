"""Adaptive importance sampling."""

import math

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import Student, evened, kish_size, normalised, sobol

_DRAWS = 32_768  # for a single posterior, and the most in a batch
_DRAWS_IN_BATCH = 512  # for up to two parameters
_MANY_DRAWS = 4096  # enough for many replicates
_PILOT_DRAWS = (32, 2048)  # the fewest and the most in a round


@attrs.frozen
class Importance(lt.Sampler):
    """Adaptive importance sampling from a t proposal, on scrambled Sobol points (Geweke, 1989).

    Pilot rounds fit the proposal. The kept `draws` come in independently scrambled replicates,
    whose spread gives the Monte Carlo error. By default one posterior gets 32,768 draws, and each
    of a batch gets 512, times 4 for every parameter past the second.
    """

    name = "importance"
    draws: int | None = lt.count(None, low=32)

    def kept(self, dimension: int) -> int:
        return self.draws or min(_DRAWS_IN_BATCH * 4 ** max(dimension - 2, 0), _DRAWS)

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        count = self.kept(target.dimension) if target.batched else (self.draws or _DRAWS)
        if count >= _MANY_DRAWS:
            replicates = 32
            pilot_rounds = 4
        else:
            replicates = 4
            pilot_rounds = max(target.dimension, 2)

        proposal = target.approximation
        pilot_count = int(np.clip(count // 8, *_PILOT_DRAWS))
        for done in range(1, pilot_rounds + 1):
            points, log_weights = _weighted_points(target, proposal, 1, pilot_count, rng)
            weights = evened(normalised(log_weights))
            proposal = proposal.adapted(points, weights, worth=2 * kish_size(weights))
            target.progress(done / (pilot_rounds + 4))

        per_replicate = math.ceil(count / replicates)
        points, log_weights = _weighted_points(target, proposal, replicates, per_replicate, rng)
        target.progress(1.0)
        shape = (len(target), replicates, per_replicate)
        return lt.Draws(points.reshape(*shape, target.dimension), log_weights.reshape(shape))


def _weighted_points(
    target: lt.Target, proposal: Student, replicates: int, count: int, rng: np.random.Generator
) -> tuple[lt.Array, lt.Array]:
    """Points from the proposal, one replicate after another, and the logs of their weights."""
    cube = sobol(replicates, count, target.dimension, rng)
    z = Student.from_uniform(cube).reshape(1, -1, target.dimension)
    # Each sample turns the shared points its own way. Otherwise all would err alike, and a
    # study's average would keep that error. The density of z does not change.
    points = proposal.place(z @ _random_orthogonal(len(target), target.dimension, rng))
    return points, target.log_density(points) - Student.log_density(z)


def _random_orthogonal(count: int, dimension: int, rng: np.random.Generator) -> lt.Array:
    """Uniformly distributed orthogonal matrices, by the QR decomposition (Mezzadri, 2007)."""
    q, r = np.linalg.qr(rng.standard_normal((count, dimension, dimension)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]
