import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.samplers.chains import Odometer, scattered


@attrs.frozen
class Emcee(lt.Sampler):
    """The ensemble sampler of the emcee package, with `chains` walkers, one sample at a time."""

    name = "emcee"
    chains: int = lt.count(128, low=4)
    draws: int = lt.count(1200, low=4)
    warmup: int = lt.count(200, low=0)

    def kept(self, dimension: int) -> int:
        return self.chains * self.draws

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        import emcee

        if self.chains < 2 * target.dimension:
            raise lt.SpecError(
                f"emcee needs at least {2 * target.dimension} chains for this family."
            )
        steps = self.warmup + self.draws
        odometer = Odometer(target, steps * len(target))
        paths = []
        for row, start in enumerate(scattered(target, self.chains, rng)):
            ensemble = emcee.EnsembleSampler(
                self.chains,
                target.dimension,
                lambda points, rows: target.log_density(points[None], rows)[0],
                args=[slice(row, row + 1)],
                vectorize=True,
                moves=[(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)],
            )
            seeded = np.random.RandomState(rng.integers(2**32)).get_state()
            state = emcee.State(start, random_state=seeded)
            for _ in ensemble.sample(state, iterations=steps, skip_initial_state_check=True):
                odometer.advance(1)
            paths.append(ensemble.get_chain(discard=self.warmup).transpose(1, 0, 2))
        return lt.Draws(np.array(paths))
