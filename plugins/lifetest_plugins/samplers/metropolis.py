from functools import partial

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import Student, chunks
from lifetest_plugins.samplers.chains import Odometer, run_chains

_CYCLE = 4  # one random-walk step, then three independent proposals
_PREPARED = 30_000  # proposals drawn and evaluated in one go


@attrs.frozen
class MetropolisHastings(lt.Sampler):
    """Adaptive Metropolis–Hastings, with all chains of all samples in step.

    Independent t proposals give nearly independent draws, and are evaluated many steps ahead.
    Random-walk steps between them reach the corners that the proposal underweights.
    """

    name = "mh"
    chains: int = lt.count(32)
    draws: int = lt.count(1500, low=4)
    warmup: int = lt.count(200, low=0)

    def kept(self, dimension: int) -> int:
        return self.chains * self.draws

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        kernel = partial(_advance, target, rng, Odometer(target, self.warmup + self.draws))
        scale = 2.4 / np.sqrt(target.dimension)
        settings = attrs.asdict(self)
        return lt.Draws(run_chains(kernel, target, rng, **settings, scale=scale, acceptance=0.3))


def _advance(
    target: lt.Target,
    rng: np.random.Generator,
    odometer: Odometer,
    points: lt.Array,
    proposal: Student,
    scales: lt.Array,
    steps: int,
) -> tuple[lt.Array, lt.Array]:
    count, chains, dimension = points.shape

    def states(z: lt.Array) -> lt.Array:
        """Standardised coordinates, then the log-posterior, then the log importance weight."""
        state = np.empty((dimension + 2, *z.shape[:2]))
        state[:dimension] = z.transpose(2, 0, 1)
        state[-2] = target.log_density(proposal.place(z))
        np.subtract(state[-2], Student.log_density(z), out=state[-1])
        return state

    state, moves = states(proposal.standardise(points)), np.zeros((count, chains))
    cycles = -(-steps // _CYCLE)
    path = np.empty((cycles, _CYCLE, dimension, count, chains))
    for part in chunks(cycles, _PREPARED // (count * chains * _CYCLE)):
        block = path[part]
        ahead = states(Student.random((count, len(block) * (_CYCLE - 1) * chains, dimension), rng))
        ahead = (
            ahead.reshape(-1, count, len(block), _CYCLE - 1, chains).transpose(2, 3, 0, 1, 4).copy()
        )
        bars = ahead[:, :, -1] + rng.standard_exponential(ahead[:, :, -1].shape)
        strides = scales[:, None] * rng.standard_normal((len(block), dimension, count, chains))
        slack = rng.standard_exponential((len(block), count, chains))
        for cycle, record in enumerate(block):
            walked = states((state[:dimension] + strides[cycle]).transpose(1, 2, 0))
            accept = state[-2] < walked[-2] + slack[cycle]
            state = np.where(accept, walked, state)
            moves += accept
            record[0] = state[:dimension]
            for step in range(_CYCLE - 1):
                state = np.where(state[-1] < bars[cycle, step], ahead[cycle, step], state)
                record[step + 1] = state[:dimension]
        odometer.advance(min(len(block) * _CYCLE, steps - part.start * _CYCLE))
    z = path.reshape(-1, dimension, count, chains)[:steps].transpose(2, 3, 0, 1)
    placed = proposal.place(z.reshape(count, -1, dimension))
    return placed.reshape(count, chains, steps, dimension), moves.mean(axis=1) / cycles
