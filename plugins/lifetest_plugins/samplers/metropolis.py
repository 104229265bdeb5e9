"""Metropolis–Hastings, by a cycle of a random-walk step and several independent proposals."""

import math

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import Student, chunks
from lifetest_plugins.samplers.chains import ChainSampler, Run, run_chains

_PREPARED = 40_000  # proposals drawn and evaluated in one go
_JUDGED_STEPS = 1000  # by which the next length of a cycle is chosen

# A state is an array whose first axis holds the standardised coordinates z, and then two logs.
# So one call of np.where moves them all.
_Z = slice(None, -2)
_LOG_DENSITY = -2
_LOG_WEIGHT = -1  # the log of the posterior's density over the proposal's


@attrs.frozen
class MetropolisHastings(ChainSampler):
    """Adaptive Metropolis–Hastings, with all chains of all samples in step (Hastings, 1970).

    Independent t proposals give nearly independent draws, and are evaluated many steps ahead.
    Random-walk steps between them reach the corners that the proposal underweights.
    """

    name = "mh"
    chains: int = lt.count(32)
    draws: int = lt.count(1500, low=4)
    warmup: int = lt.count(200, low=0)

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        # The best scale for a random walk on a normal density (Gelman, Roberts and Gilks, 1996).
        scale = 2.4 / np.sqrt(target.dimension)
        return run_chains(self, _Cycles(), target, rng, scale=scale, acceptance=0.3)


@attrs.define
class _Cycles:
    """A `Kernel` that repeats one random-walk step and `length` − 1 independent proposals."""

    length: int = 4

    def __call__(
        self, run: Run, points: lt.Array, proposal: Student, scales: lt.Array, steps: int
    ) -> tuple[lt.Array, lt.Array]:
        count, chains, dimension = points.shape
        cycles = math.ceil(steps / self.length)
        state = _states(run.target, proposal, proposal.standardise(points))
        walks_accepted = np.zeros((count, chains))
        path = np.empty((dimension, count, chains, cycles * self.length))
        for block in chunks(cycles, _PREPARED // (count * chains * self.length)):
            block_cycles = min(block.stop, cycles) - block.start
            z, state, accepted = self._run_block(run, state, proposal, scales, block_cycles)
            walks_accepted += accepted
            first = block.start * self.length
            block_steps = block_cycles * self.length
            placed = proposal.place(z.reshape(dimension, count, -1).transpose(1, 2, 0))
            path[..., first : first + block_steps] = placed.transpose(2, 0, 1).reshape(z.shape)
            run.advance(min(block_steps, steps - first))
        self.length = _next_cycle_length(path)
        return np.moveaxis(path[..., :steps], 0, -1), walks_accepted.mean(axis=1) / cycles

    def _run_block(
        self, run: Run, state: lt.Array, proposal: Student, scales: lt.Array, cycles: int
    ) -> tuple[lt.Array, lt.Array, lt.Array]:
        """Run some cycles, with all their random numbers drawn beforehand.

        The results are the path of z, of shape (dimension, samples, chains, steps), the last
        state, and how many random-walk steps each chain accepted.
        """
        target = run.target
        rng = run.rng
        dimension, count, chains = state[_Z].shape
        jumps = self.length - 1

        # Independent proposals do not depend on the state, so all are evaluated at once.
        z = Student.random((count, cycles * jumps * chains, dimension), rng)
        offers = _states(target, proposal, z).reshape(-1, count, cycles, jumps, chains)
        offers = offers.transpose(2, 3, 0, 1, 4).copy()  # (cycles, jumps, state, samples, chains)
        # The test u < new / old is log old < log new + e, for an exponential e = −log u.
        offer_weights = offers[:, :, _LOG_WEIGHT]
        thresholds = offer_weights + rng.standard_exponential(offer_weights.shape)
        strides = scales[:, None] * rng.standard_normal((cycles, dimension, count, chains))
        slack = rng.standard_exponential((cycles, count, chains))

        path = np.empty((cycles, self.length, dimension, count, chains))
        walks_accepted = np.zeros((count, chains))
        for cycle, visited in enumerate(path):
            walked = _states(target, proposal, (state[_Z] + strides[cycle]).transpose(1, 2, 0))
            accept = state[_LOG_DENSITY] < walked[_LOG_DENSITY] + slack[cycle]
            state = np.where(accept, walked, state)
            walks_accepted += accept
            visited[0] = state[_Z]
            for jump in range(jumps):
                accept = state[_LOG_WEIGHT] < thresholds[cycle, jump]
                state = np.where(accept, offers[cycle, jump], state)
                visited[jump + 1] = state[_Z]
        by_step = path.reshape(-1, dimension, count, chains)
        return by_step.transpose(1, 2, 3, 0).copy(), state, walks_accepted


def _states(target: lt.Target, proposal: Student, z: lt.Array) -> lt.Array:
    """The states at standardised points of shape (samples, k, dimension)."""
    count, k, dimension = z.shape
    state = np.empty((dimension + 2, count, k))
    state[_Z] = z.transpose(2, 0, 1)
    state[_LOG_DENSITY] = target.log_density(proposal.place(z))
    np.subtract(state[_LOG_DENSITY], Student.log_density(z), out=state[_LOG_WEIGHT])
    return state


def _next_cycle_length(path: lt.Array) -> int:
    """Walk more often where the chains seldom move, since independent proposals do badly there."""
    has_moved = np.diff(path[0, ..., :_JUDGED_STEPS]) != 0
    # All samples share one length, which the worst tenth of them decide.
    share_moving = np.quantile(has_moved.mean(axis=(1, 2)), 0.1)
    if share_moving > 0.6:
        return 32
    if share_moving > 0.45:
        return 10
    if share_moving > 0.25:
        return 4
    return 2
