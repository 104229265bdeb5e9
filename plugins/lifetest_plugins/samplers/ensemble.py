"""The emcee package, as a sampler."""

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import Student
from lifetest_plugins.samplers.chains import ChainSampler, Run, run_chains


@attrs.frozen
class Emcee(ChainSampler):
    """The ensemble sampler of the emcee package, with `chains` walkers, one sample at a time.

    Its moves follow straight lines, so it runs on coordinates that straighten a curved ridge.

    See Foreman-Mackey et al. (2013).
    """

    name = "emcee"
    chains: int = lt.count(256, low=4)
    draws: int = lt.count(800, low=4)
    warmup: int = lt.count(200, low=0)

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        if self.chains < 2 * target.dimension:
            raise lt.SpecError(
                f"emcee needs at least {2 * target.dimension} chains for this family."
            )
        return run_chains(self, _walk, target, rng, scale=1, acceptance=0, passes=len(target))


def _walk(
    run: Run, points: lt.Array, proposal: Student, scales: lt.Array, steps: int
) -> tuple[lt.Array, lt.Array]:
    """A `Kernel`. emcee sizes its own steps, so `scales` is not used and no acceptance is given."""
    count, chains, dimension = points.shape
    path = np.empty((count, chains, steps, dimension))
    for row, start in enumerate(proposal.standardise(points)):
        rows = slice(row, row + 1)
        path[row] = _walk_one_sample(run, rows, start, proposal.take(rows), steps)
    return path, np.zeros(count)


def _walk_one_sample(
    run: Run, rows: slice, start: lt.Array, proposal: Student, steps: int
) -> lt.Array:
    """The walkers' path, of shape (chains, steps, dimension), from a standardised start."""
    import emcee

    def log_density(z: lt.Array) -> lt.Array:
        return run.target.log_density(proposal.place(z[None]), rows)[0]

    chains, dimension = start.shape
    # Differential evolution (ter Braak, 2006), and the stretch move (Goodman and Weare, 2010).
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    ensemble = emcee.EnsembleSampler(chains, dimension, log_density, vectorize=True, moves=moves)
    # emcee takes only NumPy's legacy generator, so one is seeded from ours.
    random_state = np.random.RandomState(run.rng.integers(2**32)).get_state()
    state = emcee.State(start, random_state=random_state)
    for _ in ensemble.sample(state, iterations=steps, skip_initial_state_check=True):
        run.advance(1)
    z = ensemble.get_chain().transpose(1, 0, 2)
    return proposal.place(z.reshape(1, -1, dimension)).reshape(z.shape)
