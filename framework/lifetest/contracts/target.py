"""The log-posterior that a sampler draws from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Protocol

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

ALL_ROWS = slice(None)
"""The rows of all the samples."""


class _Frame(Protocol):
    """Where default priors hold, if not on the parameters' own values (`bayes.prior_frames`)."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def values(self, params: Mapping[str, Array], rows: Array | slice) -> dict[str, Array]: ...

    def log_slope(
        self, name: str, params: Mapping[str, Array], value: Array, rows: Array | slice
    ) -> Array: ...


class _QuantityPriors(Protocol):
    """Quantities that have priors in place of some parameters (`bayes.quantity_priors`)."""

    @property
    def replaced(self) -> tuple[str, ...]: ...

    def values(self, space: Space, points: Array, rows: Array | slice) -> dict[str, Array]: ...

    def log_jacobian(self, space: Space, points: Array, rows: Array | slice) -> Array: ...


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
    _frame: _Frame | None = None
    _quantity_priors: _QuantityPriors | None = None
    _within: Callable[[Array, Array | slice], Array] | None = None  # the cell of one peak
    _ordered: bool = True  # whether the parts of a mixture are kept in order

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
        if not theory_of(self._likelihood).is_likelihood:
            return False
        is_joint = any(isinstance(prior, JointPrior) for prior in self.priors.values())
        return not (is_joint or self._frame or self._within or self._quantity_priors)

    @cached_property
    def approximation(self) -> Student:
        """A heavy-tailed fit at the mode, or at the highest point found, to start from."""
        return self._approximate()

    def support(self, name: str) -> tuple[Array, Array]:
        """The ends of a free parameter's range, for each sample."""
        link = self._space.links[name]
        return np.full(len(self), link.low), np.full(len(self), link.high)

    def params(self, points: Array) -> dict[str, Array]:
        """Every parameter, the fixed ones too, at some points."""
        return self._space.params(points, ALL_ROWS)

    def points(self, params: Mapping[str, Array]) -> Array:
        """The inverse of `params`."""
        coordinates = [
            link.for_rows(ALL_ROWS).to_line(params[name])
            for name, link in self._space.links.items()
        ]
        return np.stack(coordinates, axis=-1)

    def log_density(self, points: Array, rows: Array | slice = ALL_ROWS) -> Array:
        """The log-posterior, up to a constant, for the samples in `rows`. It is never NaN."""
        with np.errstate(all="ignore"):
            params = self._space.params(points, rows)
            total = self._log_likelihood(params, rows) + self._log_priors(params, points, rows)
            return np.fmax(total, -np.inf)  # which turns NaN into −∞

    def log_likelihood(self, points: Array, rows: Array | slice = ALL_ROWS) -> Array:
        """The data's part of `log_density`."""
        with np.errstate(all="ignore"):
            return self._log_likelihood(self._space.params(points, rows), rows)

    def log_joint_prior(self, points: Array, rows: Array | slice = ALL_ROWS) -> Array:
        """The priors' part of `log_density`, with the Jacobian of the coordinates."""
        with np.errstate(all="ignore"):
            return self._log_priors(self._space.params(points, rows), points, rows)

    def log_prior(self, name: str, coordinate: Array) -> Array:
        """The log-density of one parameter's prior, as a density of its coordinate."""
        if name not in self.priors:
            raise SpecError(f"This sampler needs a prior on {name} itself, and alone. Use mh.")
        if self._frame and name in self._frame.names:
            raise SpecError(f"This sampler needs a prior on {name} itself. Give one, or use mh.")
        with np.errstate(all="ignore"):
            value = self._space.links[name].for_rows(ALL_ROWS).from_line(coordinate)
            return _below_infinity(self._log_prior(name, value, coordinate, ALL_ROWS))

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
        return evaluate(objective, self.family, params, self.samples, ALL_ROWS)

    def _log_likelihood(self, params: Mapping[str, Array], rows: Array | slice) -> Array:
        samples = self.samples if self._condensed is None else self._condensed
        total = evaluate(self._likelihood.objective, self.family, params, samples, rows)
        support = support_of(self.family)
        if support.is_plain or not any(support.depends_on):
            return total
        # An end that has rounded onto a failure may make the density infinite, on no mass at all.
        return np.where(np.isposinf(total), -np.inf, total)

    def _log_priors(self, params: Mapping[str, Array], points: Array, rows: Array | slice) -> Array:
        total = self._log_single_priors(params, points, rows)
        if self._quantity_priors:
            params = {**params, **self._quantity_priors.values(self._space, points, rows)}
            total += self._quantity_priors.log_jacobian(self._space, points, rows)
        for key, prior in self.priors.items():
            if isinstance(prior, JointPrior) or key not in self._space.links:
                self._add_joint_or_quantity_prior(total, key, params, rows)
        if self._keeps_order:
            values = self._space.values(points, rows)
            is_out_of_order = (structure_of(self.family).ordered(values) != values).any(axis=2)
            total[is_out_of_order] = -np.inf
        if self._within:
            total[~self._within(points, rows)] = -np.inf
        return _below_infinity(total)

    def _log_single_priors(
        self, params: Mapping[str, Array], points: Array, rows: Array | slice
    ) -> Array:
        """The priors that are each on one parameter, and the Jacobians of the coordinates."""
        frame = self._frame
        framed = frame.values(params, rows) if frame else {}
        replaced = self._quantity_priors.replaced if self._quantity_priors else ()
        total = np.zeros(points.shape[:2])
        for i, (name, link) in enumerate(self._space.links.items()):
            coordinate = points[..., i]
            if frame and name in frame.names:
                total += self._log_prior(name, framed[name], coordinate, rows)
                total += frame.log_slope(name, params, framed[name], rows)
            elif name in self.priors:
                total += self._log_prior(name, params[name], coordinate, rows)
            elif name not in replaced:
                # A joint prior covers this parameter, so only the Jacobian belongs here.
                total += link.for_rows(rows).log_slope(coordinate)
        return total

    def _add_joint_or_quantity_prior(
        self, total: Array, key: str, values: Mapping[str, Array], rows: Array | slice
    ) -> None:
        """Add a prior's log-density to `total`. `values` holds the quantities too."""
        prior = for_rows(self.priors[key], rows)
        names = names_in(key)
        if isinstance(prior, JointPrior):
            total += prior.joint_logpdf(*(values[name] for name in names))
        else:
            total += prior.logpdf(values[key])
        for name in names:
            # No coordinate keeps a quantity within its prior's support.
            if name not in self._space.links:
                low, high = prior.support
                is_inside = (low < values[name]) & (values[name] < high)
                total[~is_inside] = -np.inf

    def _log_prior(self, name: str, value: Array, coordinate: Array, rows: Array | slice) -> Array:
        link = self._space.links[name].for_rows(rows)
        prior = self.priors[name] if rows is ALL_ROWS else for_rows(self.priors[name], rows)
        return prior.logpdf(value) + link.log_slope(coordinate)

    @cached_property
    def _keeps_order(self) -> bool:
        """Without an order a mixture's labels could switch, unless a fixed parameter pins them."""
        return self._ordered and structure_of(self.family).has_order and not self._space.held


def _below_infinity(log_prior: Array) -> Array:
    """Where a value has rounded onto an end of its range, a prior may be infinite or NaN."""
    return np.where(log_prior < np.inf, log_prior, -np.inf)
