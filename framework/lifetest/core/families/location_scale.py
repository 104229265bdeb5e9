"""Families whose members differ only in location and scale, found by trying their quantiles."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    domains,
    hazards_at,
    members,
    values_of,
)
from lifetest.core.families.traits import causes_of, conditions_of
from lifetest.core.formulas.support import has_constraint, support_of
from lifetest.core.specs.component import per_formula
from lifetest.core.specs.parameters import unchecked
from lifetest.numerics.arrays import Array
from lifetest.numerics.links import Link

# Values of H at which quantiles are compared. The first two define the location and the scale.
_LEVELS = np.array([0.3, 1.3, 0.002, 0.05, 0.7, 3.0, 6.0])
_TOLERANCE = 1e-8  # standardised quantiles that differ by less count as equal
_MAX_RESIDUAL = 1e-7  # of a least-squares fit that counts as an identity
_NEWTON_STEPS = 20
_DIFFERENCE_STEP = 1e-6


class _Inverse(NamedTuple):
    """The free parameters, each through its link, as linear functions of `_features`."""

    links: list[Link]
    coefficients: Array  # (features, free parameters)
    is_exact: bool  # if not, it gives only a start for Newton's method


@attrs.frozen(eq=False, slots=False)
class LocationScale:
    """Each member's lifetime, or its log, is location + scale · Z for one standard Z.

    Here the location is one quantile and the scale is the distance to another.
    """

    family: type[Distribution]
    is_log: bool
    probes: Array  # (members, parameters)
    free: list[int]  # indices of the parameters that vary; with only one, the scale is constant

    cumulative_hazard_at_location = float(_LEVELS[0])
    """H at the location. It rises by 1 from there to the quantile that sets the scale."""

    @property
    def standard(self) -> Array:
        """The parameters of one member, which serves as the standard."""
        return self.probes[0]

    def place(self, values: Array) -> tuple[Array, Array]:
        """Compute the location and scale of members whose parameters lie along the last axis."""
        low, high = np.moveaxis(self._quantiles(values, _LEVELS[:2]), -1, 0)
        return low, high - low

    def values_at(self, location: Array, scale: Array) -> Array:
        """Invert `place`. A threshold may come out below 0."""
        point = _features(location, scale) @ self._inverse.coefficients
        if not self._inverse.is_exact:
            for _ in range(_NEWTON_STEPS):
                point = point + self._newton_step(point, location, scale)
        return self._values(point)

    @cached_property
    def is_exponential(self) -> bool:
        """Whether Z is exponential, so that its quantiles are linear in H."""
        slopes = np.diff(self._quantiles(self.standard, _LEVELS)) / np.diff(_LEVELS)
        return bool(np.ptp(slopes) < _TOLERANCE * slopes[0])

    @cached_property
    def is_log_concave(self) -> bool:
        """Whether Z has a log-concave density. Then a likelihood has one peak (Pratt, 1981)."""
        low, high = self._quantiles(self.standard, np.array([1e-8, 20.0]))
        grid = np.linspace(low, high, 200)
        with np.errstate(all="ignore"):
            time = np.exp(grid) if self.is_log else grid
            log_hazard, cumulative = hazards_at(members(self.family, self.standard), time)
            log_density = log_hazard - cumulative
        if self.is_log:
            log_density = log_density + grid  # the Jacobian of the log
        return bool((np.diff(log_density, 2) < _TOLERANCE).all())

    def _quantiles(self, values: Array, levels: Array) -> Array:
        with np.errstate(all="ignore"):
            time = members(self.family, values[..., None, :]).inverse_cumulative_hazard(levels)
            return np.log(time) if self.is_log else time

    @cached_property
    def _inverse(self) -> _Inverse:
        """Most parameters, or their logs, are sums of a few simple terms in location and scale."""
        features = _features(*self.place(self.probes))
        all_domains = list(domains(self.family).values())
        identity = Link(-np.inf, np.inf)
        links = []
        columns = []
        is_exact = True
        for i in self.free:
            for link in (identity, all_domains[i].link):
                target = link.to_line(self.probes[:, i])
                coefficients = np.linalg.lstsq(features, target, rcond=1e-9)[0]
                if np.abs(features @ coefficients - target).max() < _MAX_RESIDUAL:
                    break
            else:
                # Neither fits, so Newton's method is to start from the probes' mean.
                coefficients = np.eye(len(coefficients))[0] * target.mean()
                is_exact = False
            links.append(link)
            columns.append(coefficients)
        return _Inverse(links, np.column_stack(columns), is_exact)

    def _values(self, point: Array) -> Array:
        """Compute all the parameters from the free ones' unconstrained coordinates."""
        values = np.tile(self.standard, (*point.shape[:-1], 1))
        for column, link in enumerate(self._inverse.links):
            values[..., self.free[column]] = link.from_line(point[..., column])
        return values

    def _newton_step(self, point: Array, location: Array, scale: Array) -> Array:
        size = len(self.free)
        # A step along each axis, for forward differences, and lastly the point itself.
        trials = point[..., None, :] + _DIFFERENCE_STEP * np.eye(size + 1, size)
        trial_location, trial_scale = self.place(self._values(trials))
        location_residual = trial_location - location[..., None]
        scale_residual = np.log(trial_scale / scale[..., None])
        residuals = np.stack([location_residual, scale_residual], -1)
        residuals = np.nan_to_num(residuals[..., :size], posinf=0, neginf=0)
        jacobian = (residuals[..., :-1, :] - residuals[..., -1:, :]).mT / _DIFFERENCE_STEP
        step = -(np.linalg.pinv(jacobian) @ residuals[..., -1, :, None])[..., 0]
        return step.clip(-1 - np.abs(point), 1 + np.abs(point))


def _features(location: Array, scale: Array) -> Array:
    terms = (1.0, location, scale, np.log(scale), location / scale, 1 / scale)
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


def location_scale_of(
    family: type[Distribution], fixed: Mapping[str, float] | None = None
) -> LocationScale | None:
    """Return None unless the parameters that are not `fixed` are a location and perhaps a scale."""
    return _location_scale(family, tuple((fixed or {}).items()))


@per_formula  # each fit asks, and it takes 0.1 ms for a Weibull
def _location_scale(
    family: type[Distribution], held: tuple[tuple[str, float], ...]
) -> LocationScale | None:
    fixed = dict(held)
    free = [i for i, name in enumerate(domains(family)) if name not in fixed]
    if len(free) not in (1, 2):
        return None
    if conditions_of(family) or causes_of(family) or has_constraint(family):
        return None
    probes = values_of(unchecked(family, support_of(family).probes | fixed))[:, 0]
    for is_log in (True, False):
        candidate = LocationScale(family, is_log, probes, free)
        if _describes_probes(candidate):
            return candidate
    return None


def _describes_probes(candidate: LocationScale) -> bool:
    """Return whether all probes share one Z, and the free parameters just shift and scale it."""
    with np.errstate(all="ignore"):
        location, scale = candidate.place(candidate.probes)
        quantiles = candidate._quantiles(candidate.probes, _LEVELS)
        standardised = (quantiles - location[:, None]) / scale[:, None]
    if not (np.abs(standardised - standardised[0]) < _TOLERANCE).all():
        return False
    changes = np.column_stack([location - location[0], scale - scale[0]])
    scale_varies = np.ptp(scale) > _TOLERANCE * scale[0]
    dimension = 2 if scale_varies else 1
    return np.linalg.matrix_rank(changes, 1e-6) == len(candidate.free) == dimension
