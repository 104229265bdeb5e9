"""What the Markov chain samplers share: starting points, and a warm-up that learns the shape."""

from typing import Protocol

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import Student

_WINDOW_ENDS = (0.15, 0.35, 0.65, 1.0)  # as shares of the warm-up
_STEPS_PER_DRAW = 5  # of warm-up, that are taken to be worth one independent draw
_GAIN = 1.5  # the change in the log of a scale, for each unit of error in the acceptance rate
_DEEPEST_START = 25  # below the mode, in log-density
_MOST_HALVINGS = 50


class ChainSampler(lt.Sampler):
    """A sampler of Markov chains. A subclass declares these three fields, with its own defaults."""

    chains: int
    draws: int
    warmup: int

    def kept(self, dimension: int) -> int:
        return self.chains * self.draws


@attrs.define
class Run:
    """One call of a sampler, which reports its progress through `total` steps."""

    target: lt.Target
    rng: np.random.Generator
    total: int
    done: int = 0

    def advance(self, steps: int) -> None:
        self.done += steps
        self.target.progress(self.done / self.total)


class Kernel(Protocol):
    def __call__(
        self, run: Run, points: lt.Array, proposal: Student, scales: lt.Array, steps: int
    ) -> tuple[lt.Array, lt.Array]:
        """Move the chains on from `points`, of shape (samples, chains, dimension).

        `scales` sizes each sample's random walk. The results are the path, of shape (samples,
        chains, steps, dimension), and each sample's share of random-walk steps accepted.
        """


def run_chains(
    sampler: ChainSampler,
    kernel: Kernel,
    target: lt.Target,
    rng: np.random.Generator,
    *,
    scale: float,
    acceptance: float,
    passes: int = 1,
) -> lt.Draws:
    """Warm the chains up, and then draw.

    After each window of the warm-up the proposal is refitted, and the `scale` moves towards the
    rate of `acceptance`. Then both stay fixed, so the kept draws are a true Markov chain. A kernel
    that takes the samples one by one makes several `passes`, which only the progress depends on.
    """
    run = Run(target, rng, total=passes * (sampler.warmup + sampler.draws))
    points = _starting_points(target, sampler.chains, rng)
    proposal = target.approximation
    scales = np.full(len(target), scale)
    window_ends = [round(sampler.warmup * share) for share in _WINDOW_ENDS]
    for steps in np.diff([0, *window_ends]):
        if steps == 0:
            continue
        path, accepted = kernel(run, points, proposal, scales, int(steps))
        points = path[:, :, -1]
        visited = path.reshape(len(target), -1, target.dimension)
        count = visited.shape[1]
        weights = np.full((len(target), count), 1 / count)
        proposal = proposal.adapted(visited, weights, worth=count / _STEPS_PER_DRAW)
        scales = scales * np.exp(_GAIN * (accepted - acceptance))
    path, _ = kernel(run, points, proposal, scales, sampler.draws)
    return lt.Draws(path)


def _starting_points(target: lt.Target, chains: int, rng: np.random.Generator) -> lt.Array:
    """Overdispersed starting points, pulled in until each has a density worth starting from."""
    proposal = target.approximation
    z = Student.random((len(target), chains, target.dimension), rng)
    floor = target.log_density(proposal.centre[:, None, :]) - _DEEPEST_START
    for _ in range(_MOST_HALVINGS):
        is_too_low = ~(target.log_density(proposal.place(z)) > floor)
        if not is_too_low.any():
            break
        z[is_too_low] /= 2
    return proposal.place(z)
