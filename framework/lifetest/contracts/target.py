"""The log-posterior that a sampler draws from."""

from collections.abc import Callable, Mapping
from functools import cached_property

import attrs
import numpy as np

from lifetest.contracts.composite import has_order, in_standard_order
from lifetest.contracts.distribution import Distribution
from lifetest.contracts.likelihood.composer import Objective, compose, evaluate
from lifetest.contracts.prior import Prior, for_rows
from lifetest.contracts.space import Space
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.student import Student
from lifetest.records.batch import SampleBatch
from lifetest.records.extras import MEANINGS

EVERY = slice(None)


@attrs.frozen(eq=False, slots=False)
class Target:
    """The posteriors of a batch of samples, on coordinates that may take any real value.

    Points have shape (samples, k, dimension). Each coordinate is the log or logit of a free
    parameter within the range that its domain, its prior and the data all allow.
    """

    samples: SampleBatch
    _space: Space
    priors: dict[str, Prior]
    batched: bool
    """Whether these are replications, where speed matters more than any one posterior."""
    progress: Callable[[float], None]
    """Call this now and then with the share of the work done."""
    _approximate: Callable[[], Student]

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def family(self) -> type[Distribution]:
        return self._space.family

    @property
    def names(self) -> list[str]:
        """The free parameters, in the order of the coordinates."""
        return list(self._space.links)

    @property
    def dimension(self) -> int:
        return self._space.dimension

    def support(self, name: str) -> tuple[Array, Array]:
        """The ends of a free parameter's range, for each sample."""
        link = self._space.links[name]
        return np.full(len(self), link.low), np.full(len(self), link.high)

    def params(self, points: Array) -> dict[str, Array]:
        """Every parameter, the fixed ones too, at some points."""
        return self._space.params(points, EVERY)

    def points(self, params: Mapping[str, Array]) -> Array:
        """The inverse of `params`."""
        links = self._space.links.items()
        return np.stack([link.for_rows(EVERY).to_line(params[name]) for name, link in links], -1)

    def log_density(self, points: Array, rows: Array | slice = EVERY) -> Array:
        """The log-posterior, up to a constant, for the samples in `rows`. It is never NaN."""
        with np.errstate(all="ignore"):
            params = self._space.params(points, rows)
            likelihood = evaluate(compose, self.family, params, self.samples, rows)
            prior = np.zeros(points.shape[:2])
            for i, name in enumerate(self._space.links):
                prior += self._log_prior(name, params[name], points[..., i], rows)
            if self._keeps_order:
                values = self._space.values(points, rows)
                prior[(in_standard_order(self.family, values) != values).any(axis=2)] = -np.inf
            return np.fmax(likelihood + _below_infinity(prior), -np.inf)

    def log_prior(self, name: str, coordinate: Array) -> Array:
        """One parameter's prior on its own coordinate."""
        with np.errstate(all="ignore"):
            value = self._space.links[name].for_rows(EVERY).from_line(coordinate)
            return _below_infinity(self._log_prior(name, value, coordinate, EVERY))

    def evaluate(
        self, objective: Objective, params: Mapping[str, Array], *, handles: bool = False
    ) -> Array:
        """Any function of a distribution and the records, as an estimator's objective is.

        Set `handles` if it allows for the optional columns in `records.extras`.
        """
        if self.samples.windows and not handles:
            raise SpecError(
                f"This sampler does not allow for {MEANINGS[self.samples.windows[0]]}, which these "
                "data have. Use mh."
            )
        return evaluate(objective, self.family, params, self.samples, EVERY)

    @cached_property
    def _keeps_order(self) -> bool:
        """Otherwise a mixture's labels could switch. A fixed parameter anchors them already."""
        return has_order(self.family) and not self._space.held

    def _log_prior(self, name: str, value: Array, coordinate: Array, rows: Array | slice) -> Array:
        link = self._space.links[name].for_rows(rows)
        prior = self.priors[name] if rows is EVERY else for_rows(self.priors[name], rows)
        return prior.logpdf(value) + link.log_slope(coordinate)

    @cached_property
    def approximation(self) -> Student:
        """A heavy-tailed fit at the mode, or at the highest point found, to start from."""
        return self._approximate()


def _below_infinity(log_prior: Array) -> Array:
    """Where a value has rounded onto an end of its range, a prior may be infinite or NaN."""
    return np.where(log_prior < np.inf, log_prior, -np.inf)
