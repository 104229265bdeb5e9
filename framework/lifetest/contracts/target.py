"""The log-posterior that a sampler draws from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.prior import JointPrior, Prior, for_rows, names_in
from lifetest.core.composer import Objective, evaluate
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.space import Space
from lifetest.core.families.traits import structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import MEANINGS
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.student import Student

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
    """By parameter. A joint prior's key names several, as "shape, scale" does."""
    batched: bool
    """Whether these are replications, where speed matters more than any one posterior."""
    progress: Callable[[float], None]
    """Call this now and then with the share of the work done."""
    _approximate: Callable[[], Student]
    _likelihood: Estimator = attrs.Factory(Estimator)
    _condensed: SampleBatch | None = None  # far fewer rows, with the same likelihood
    _frame: Any = None  # in which the default priors hold, if that is not the parameters' own
    _indirect: Any = None  # the quantities that have priors in place of some parameters
    _within: Callable[[Array, Array | slice], Array] | None = None  # the part that is to be drawn
    _ordered: bool = True

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def family(self) -> type[Distribution]:
        """The family, as a class."""
        return self._space.family

    @property
    def names(self) -> list[str]:
        """The free parameters, in the order of the coordinates."""
        return list(self._space.links)

    @property
    def dimension(self) -> int:
        """The number of free parameters."""
        return self._space.dimension

    @property
    def is_standard(self) -> bool:
        """Whether this is the likelihood times independent priors, as closed forms assume."""
        is_joint = any(isinstance(prior, JointPrior) for prior in self.priors.values())
        return theory_of(self._likelihood).is_likelihood and not (
            is_joint or self._frame or self._within or self._indirect
        )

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
            total = self._log_likelihood(params, rows) + self._log_priors(params, points, rows)
            return np.fmax(total, -np.inf)

    def log_likelihood(self, points: Array, rows: Array | slice = EVERY) -> Array:
        """The data's part of `log_density`."""
        with np.errstate(all="ignore"):
            return self._log_likelihood(self._space.params(points, rows), rows)

    def log_joint_prior(self, points: Array, rows: Array | slice = EVERY) -> Array:
        """The rest of `log_density`."""
        with np.errstate(all="ignore"):
            return self._log_priors(self._space.params(points, rows), points, rows)

    def log_prior(self, name: str, coordinate: Array) -> Array:
        """One parameter's prior on its own coordinate."""
        if name not in self.priors:
            raise SpecError(f"This sampler needs a prior on {name} itself, and alone. Use mh.")
        if self._frame and name in self._frame.names:
            raise SpecError(f"This sampler needs a prior on {name} itself. Give one, or use mh.")
        with np.errstate(all="ignore"):
            value = self._space.links[name].for_rows(EVERY).from_line(coordinate)
            return _below_infinity(self._log_prior(name, value, coordinate, EVERY))

    def evaluate(
        self, objective: Objective, params: Mapping[str, Array], *, handles: bool = False
    ) -> Array:
        """Any function of a distribution and the records, as an estimator's objective is.

        Set `handles` if it allows for the optional columns in `records.extras`.
        """
        if not theory_of(self._likelihood).is_likelihood:
            raise SpecError(f"This sampler cannot build on {self._likelihood}. Use mh.")
        if self.samples.windows and not handles:
            raise SpecError(
                f"This sampler does not allow for {MEANINGS[self.samples.windows[0]]}, which these "
                "data have. Use mh."
            )
        return evaluate(objective, self.family, params, self.samples, EVERY)

    @cached_property
    def _keeps_order(self) -> bool:
        """Otherwise a mixture's labels could switch. A fixed parameter anchors them already."""
        return self._ordered and structure_of(self.family).has_order and not self._space.held

    def _log_likelihood(self, params: Mapping[str, Array], rows: Array | slice) -> Array:
        samples = self.samples if self._condensed is None else self._condensed
        found = evaluate(self._likelihood.objective, self.family, params, samples, rows)
        if support_of(self.family).is_plain:
            return found
        # An end that has rounded onto a failure may make the density infinite, on no mass at all.
        return np.where(
            np.isposinf(found) & any(support_of(self.family).depends_on), -np.inf, found
        )

    def _log_priors(self, params: Mapping[str, Array], points: Array, rows: Array | slice) -> Array:
        total = np.zeros(points.shape[:2])
        framed = self._frame.values(params, rows) if self._frame else {}
        for i, (name, link) in enumerate(self._space.links.items()):
            if framed and name in self._frame.names:
                total += self._log_prior(name, framed[name], points[..., i], rows)
                total += self._frame.log_slope(name, params, framed[name], rows)
            elif name in self.priors:
                total += self._log_prior(name, params[name], points[..., i], rows)
            elif not (self._indirect and name in self._indirect.replaced):
                total += link.for_rows(rows).log_slope(points[..., i])
        if self._indirect:
            params = {**params, **self._indirect.values(self._space, points, rows)}
            total += self._indirect.log_jacobian(self._space, points, rows)
        for key, prior in self.priors.items():
            if isinstance(prior, JointPrior):
                total += for_rows(prior, rows).joint_logpdf(*(params[n] for n in names_in(key)))
            elif key not in self._space.links:
                total += for_rows(prior, rows).logpdf(params[key])
            # No coordinate keeps a quantity within its prior's support.
            for name in set(names_in(key)) - self._space.links.keys():
                low, high = for_rows(prior, rows).support
                total[~((low < params[name]) & (params[name] < high))] = -np.inf
        if self._keeps_order:
            values = self._space.values(points, rows)
            total[(structure_of(self.family).ordered(values) != values).any(axis=2)] = -np.inf
        if self._within:
            total[~self._within(points, rows)] = -np.inf
        return _below_infinity(total)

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
