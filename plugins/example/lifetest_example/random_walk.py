import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class RandomWalk(lt.Sampler):
    """Plain Metropolis from the mode, in 16 chains, with as many steps of warm-up as draws."""

    name = "random_walk"
    draws: int = lt.count(1000)

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        shape, z = target.approximation, np.zeros((len(target), 16, target.dimension))
        density, path = target.log_density(shape.place(z)), []
        for _ in range(2 * self.draws):
            tried = z + 1.5 * rng.standard_normal(z.shape)
            new = target.log_density(shape.place(tried))
            accept = new > density - rng.standard_exponential(new.shape)
            z, density = np.where(accept[..., None], tried, z), np.where(accept, new, density)
            path.append(shape.place(z))
        return lt.Draws(np.stack(path[self.draws :], axis=2))
