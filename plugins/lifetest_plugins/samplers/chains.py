"""What the Markov chain samplers share: starting points, and a warm-up that learns the shape."""

from collections.abc import Callable

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import Student

_WINDOWS = (0.15, 0.35, 0.65, 1.0)


@attrs.define
class Run:
    """One call of a sampler, which takes `total` steps."""

    target: lt.Target
    rng: np.random.Generator
    total: int
    done: int = 0

    def advance(self, steps: int) -> None:
        self.done += steps
        self.target.progress(self.done / self.total)


# Runs the chains for some steps from points (samples, chains, dimension), with a proposal and a
# random-walk scale per sample. Gives the path (samples, chains, steps, dimension) and the share
# of random-walk steps accepted.
Kernel = Callable[[Run, lt.Array, Student, lt.Array, int], tuple[lt.Array, lt.Array]]


class ChainSampler(lt.Sampler):
    """A subclass declares these three fields, with its own defaults."""

    chains: int
    draws: int
    warmup: int

    def kept(self, dimension: int) -> int:
        return self.chains * self.draws

    def _start(self, target: lt.Target, rng: np.random.Generator, passes: int = 1) -> Run:
        return Run(target, rng, passes * (self.warmup + self.draws))

    def _draw(self, run: Run, kernel: Kernel, *, scale: float, acceptance: float) -> lt.Draws:
        """The proposal and scale adapt after each warm-up window, and then never."""
        target = run.target
        points, proposal = _scattered(target, self.chains, run.rng), target.approximation
        scales = np.full(len(target), scale)
        for steps in np.diff([0, *(round(self.warmup * share) for share in _WINDOWS)]):
            if steps:
                path, accepted = kernel(run, points, proposal, scales, int(steps))
                points, seen = path[:, :, -1], path.reshape(len(target), -1, target.dimension)
                weights = np.full(seen.shape[:2], 1 / seen.shape[1])
                proposal = proposal.adapted(seen, weights, seen.shape[1] / 5)
                scales = scales * np.exp(1.5 * (accepted - acceptance))
        return lt.Draws(kernel(run, points, proposal, scales, self.draws)[0])


def _scattered(target: lt.Target, chains: int, rng: np.random.Generator) -> lt.Array:
    """Overdispersed starting points, pulled in until each has a density worth starting from."""
    shape = target.approximation
    z = Student.random((len(target), chains, target.dimension), rng)
    floor = target.log_density(shape.centre[:, None, :]) - 25
    for _ in range(50):
        lost = ~(target.log_density(shape.place(z)) > floor)
        if not lost.any():
            break
        z[lost] /= 2
    return shape.place(z)
