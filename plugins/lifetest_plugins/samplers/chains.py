"""What the Markov chain samplers share: starting points, and a warm-up that learns the shape."""

from collections.abc import Callable

import numpy as np

import lifetest as lt
from lifetest.numerics import Student

_WINDOWS = (0.15, 0.35, 0.65, 1.0)

# Runs the chains for some steps from points (samples, chains, dimension), with a proposal and a
# random-walk scale per sample. Gives the path (samples, chains, steps, dimension) and the share
# of random-walk steps accepted.
Kernel = Callable[[lt.Array, Student, lt.Array, int], tuple[lt.Array, lt.Array]]


def scattered(target: lt.Target, chains: int, rng: np.random.Generator) -> lt.Array:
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


def run_chains(
    kernel: Kernel,
    target: lt.Target,
    rng: np.random.Generator,
    *,
    chains: int,
    draws: int,
    warmup: int,
    scale: float,
    acceptance: float,
) -> lt.Array:
    """The kept draws. The proposal and scale adapt after each warm-up window, and then never."""
    points, proposal = scattered(target, chains, rng), target.approximation
    scales = np.full(len(target), scale)
    for steps in np.diff([0, *(round(warmup * share) for share in _WINDOWS)]):
        if steps:
            path, accepted = kernel(points, proposal, scales, int(steps))
            points, seen = path[:, :, -1], path.reshape(len(target), -1, target.dimension)
            weights = np.full(seen.shape[:2], 1 / seen.shape[1])
            proposal = proposal.adapted(seen, weights, seen.shape[1] / 5)
            scales = scales * np.exp(1.5 * (accepted - acceptance))
    return kernel(points, proposal, scales, draws)[0]


class Odometer:
    """Reports the share of all steps that has been taken."""

    def __init__(self, target: lt.Target, total: int) -> None:
        self.report, self.total, self.done = target.progress, total, 0

    def advance(self, steps: int) -> None:
        self.done += steps
        self.report(self.done / self.total)
