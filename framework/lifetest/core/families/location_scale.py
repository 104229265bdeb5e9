"""Families whose members differ only in location and scale, found by trying their quantiles."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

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

_SPENT = np.array(
    [0.3, 1.3, 0.002, 0.05, 0.7, 3.0, 6.0]
)  # values of H; the first two place a member
_SAME, _MOST_STEPS = 1e-8, 20


@attrs.frozen(eq=False, slots=False)
class LocationScale:
    """Each member's lifetime, or its log, is location + scale · Z for one standard Z.

    Here the location is one quantile and the scale is the distance to another.
    """

    family: type[Distribution]
    is_log: bool
    probes: Array  # the parameters of some members
    free: list[int]  # the places of those that vary; with only one, every member has the same scale

    def place(self, values: Array) -> tuple[Array, Array]:
        """The location and scale of the members whose parameters lie along the last axis."""
        low, high = np.moveaxis(self._quantiles(values, _SPENT[:2]), -1, 0)
        return low, high - low

    def values_at(self, location: Array, scale: Array) -> Array:
        """The inverse of `place`. A threshold may come out below 0."""
        links, terms, is_exact = self._inverse
        line = _features(location, scale) @ terms
        for _ in range(0 if is_exact else _MOST_STEPS):
            line = line + self._newton_step(line, location, scale)
        return self._values(line, links)

    spent_at_location = float(_SPENT[0])
    """H there. It rises by 1 from there to the quantile that sets the scale."""

    @cached_property
    def is_exponential(self) -> bool:
        """Whether Z is."""
        steps = np.diff(self._quantiles(self.standard, _SPENT)) / np.diff(_SPENT)
        return bool(np.ptp(steps) < _SAME * steps[0])

    @cached_property
    def _inverse(self) -> tuple[list[Link], Array, bool]:
        """Most parameters, or their logs, are sums of a few simple terms in location and scale."""
        features, own = _features(*self.place(self.probes)), list(domains(self.family).values())
        links, columns, is_exact = [], [], True
        for i in self.free:
            for link in (Link(-np.inf, np.inf), own[i].link):
                line = link.to_line(self.probes[:, i])
                terms = np.linalg.lstsq(features, line, 1e-9)[0]
                if fits := np.abs(features @ terms - line).max() < 1e-7:
                    break
            links.append(link)
            columns.append(terms if fits else np.eye(len(terms))[0] * line.mean())
            is_exact &= fits
        return links, np.column_stack(columns), is_exact

    def _values(self, line: Array, links: list[Link]) -> Array:
        values = np.tile(self.standard, (*line.shape[:-1], 1))
        for column, (i, link) in enumerate(zip(self.free, links, strict=True)):
            values[..., i] = link.from_line(line[..., column])
        return values

    def _newton_step(self, line: Array, location: Array, scale: Array) -> Array:
        size = len(self.free)
        trials = line[..., None, :] + 1e-6 * np.eye(size + 1, size)
        here, spread = self.place(self._values(trials, self._inverse[0]))
        misses = np.stack([here - location[..., None], np.log(spread / scale[..., None])], -1)
        misses = np.nan_to_num(misses[..., :size], posinf=0, neginf=0)
        slopes = (misses[..., :-1, :] - misses[..., -1:, :]).mT / 1e-6
        step = -(np.linalg.pinv(slopes) @ misses[..., -1, :, None])[..., 0]
        return step.clip(-1 - np.abs(line), 1 + np.abs(line))

    @property
    def standard(self) -> Array:
        """The parameters of one member."""
        return self.probes[0]

    @cached_property
    def is_log_concave(self) -> bool:
        """Whether the density of Z is, so that a likelihood has one peak at most (Pratt, 1981)."""
        low, high = self._quantiles(self.standard, np.array([1e-8, 20.0]))
        y = np.linspace(low, high, 200)
        with np.errstate(all="ignore"):
            time = np.exp(y) if self.is_log else y
            log_density = np.subtract(*hazards_at(members(self.family, self.standard), time))
        return bool((np.diff(log_density + y * self.is_log, 2) < _SAME).all())

    def _quantiles(self, values: Array, spent: Array) -> Array:
        with np.errstate(all="ignore"):
            time = members(self.family, values[..., None, :]).inverse_cumulative_hazard(spent)
            return np.log(time) if self.is_log else time


def _features(location: Array, scale: Array) -> Array:
    terms = 1.0, location, scale, np.log(scale), location / scale, 1 / scale
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


def location_scale_of(
    family: type[Distribution], fixed: Mapping[str, float] | None = None
) -> LocationScale | None:
    """None unless the parameters that are not `fixed` are a location, with or without a scale."""
    return _location_scale(family, tuple((fixed or {}).items()))


@per_formula
def _location_scale(family: Any, held: tuple[tuple[str, float], ...]) -> LocationScale | None:
    fixed = dict(held)
    free = [i for i, name in enumerate(domains(family)) if name not in fixed]
    if (
        len(free) not in (1, 2)
        or conditions_of(family)
        or causes_of(family)
        or has_constraint(family)
    ):
        return None
    probes = values_of(unchecked(family, support_of(family).probes | fixed))[:, 0]
    for is_log in (True, False):
        found = LocationScale(family, is_log, probes, free)
        with np.errstate(all="ignore"):
            location, scale = found.place(probes)
            z = (found._quantiles(probes, _SPENT) - location[:, None]) / scale[:, None]
        if not (np.abs(z - z[0]) < _SAME).all():
            continue
        spread = np.column_stack([location - location[0], scale - scale[0]])
        has_scale = np.ptp(scale) > _SAME * scale[0]
        if np.linalg.matrix_rank(spread, 1e-6) == len(free) == 1 + has_scale:
            return found
    return None
