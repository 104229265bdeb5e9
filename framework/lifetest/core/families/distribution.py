"""The base class of lifetime distributions: a family gives one formula, and the rest is derived.

A *family* is a subclass of `Distribution`, and a *member* is an instance of one. Everything rests
on the hazard h(t) and the cumulative hazard H(t) = −log S(t).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.families.inheritance import replaces_parents_formula, restore_defaults
from lifetest.core.families.methods import derived, derived_for_any_time, wrap_formulas
from lifetest.core.families.refresh import refresh
from lifetest.core.families.traits import Traits, breaks_of, elements_of, structure_of
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.inverse import time_reaching
from lifetest.core.formulas.support import DefaultSupport, declared_support, support_of
from lifetest.core.formulas.symbolic.recording import has_tracer
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import Component, arguments, per_class
from lifetest.core.specs.lookup import names
from lifetest.core.specs.parameters import Domain, declared_domains, unchecked
from lifetest.core.specs.settings import Seed, as_generator
from lifetest.errors import PluginError, SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements, integrate


class Distribution(Component):
    """A family of lifetime distributions. An instance is a member, with scalar or array parameters.

    Declare the parameters as fields and define one of `cdf`, `sf`, `logsf` and
    `cumulative_hazard` as it is printed. A `pdf`, `logpdf` or `hazard` alone will do too, and so
    will `hazards`. Unless lifetimes run from 0 or a threshold upwards, give the property `support`.
    """

    __slots__ = ()
    kind = "distribution"

    conjugate: ClassVar[str | None] = None
    """A parameter to which H(t) is proportional, so that a gamma prior on it is conjugate."""

    limits: ClassVar[Mapping[type[Distribution], Mapping[str, float]]] = {}
    """Families that this one tends to too slowly for floating-point numbers to follow, each
    with the values that the runaway parameters tend to."""

    # These two are `Any` because a family may use either name for a parameter.
    support: Any = DefaultSupport()
    """(low, high). Either end may be infinite, or depend on the parameters."""

    traits: Any = Traits()
    """What else is special to the family, as an `lt.Traits`."""

    @property
    def params(self) -> dict[str, Array]:
        """The values of the parameters, by name."""
        return {name: getattr(self, name) for name in domains(type(self))}

    @property
    def origin(self) -> Array | float:
        """Where the support begins: at a threshold parameter or 0, unless `support` says."""
        if span := declared_support(self):
            return span.low
        name = threshold_of(type(self))
        return getattr(self, name) if name else 0.0

    # The functions of time. A family replaces one or more, and the others follow from it.

    @derived
    def hazards(self, t: Array) -> tuple[Array, Array]:
        """Compute log h(t) and H(t) for an array of times in the support.

        A likelihood needs nothing else.
        """
        formulas = formulas_of(type(self))
        with np.errstate(all="ignore"):
            return formulas.derived_hazards(self, np.asarray(t, float), repair=True)

    def _cumulative(self, t: Array) -> Array:
        return formulas_of(type(self)).cumulative(self, t, repair=True)

    @derived_for_any_time
    def cumulative_hazard(self, t: Array) -> Array:
        """Compute H(t), which is −log S(t)."""
        return self._cumulative(t)

    @derived_for_any_time
    def logsf(self, t: Array) -> Array:
        """Compute log S(t)."""
        return -self._cumulative(t)

    @derived_for_any_time
    def sf(self, t: Array) -> Array:
        """Compute S(t), the probability of surviving past t."""
        return np.exp(-self._cumulative(t))

    @derived_for_any_time
    def cdf(self, t: Array) -> Array:
        """Compute F(t), the probability of failing by t."""
        return -np.expm1(-self._cumulative(t))

    @derived_for_any_time
    def log_hazard(self, t: Array) -> Array:
        """Compute log h(t)."""
        log_hazard, cumulative = self.hazards(t)
        # A constant hazard may come as one number, and must take the shape of the times.
        return log_hazard + np.zeros(np.shape(cumulative))

    @derived_for_any_time
    def hazard(self, t: Array) -> Array:
        """Compute the hazard h(t), which is f(t) / S(t)."""
        return np.exp(self.log_hazard(t))

    @derived_for_any_time
    def logpdf(self, t: Array) -> Array:
        """Compute log f(t)."""
        log_hazard, cumulative = self.hazards(t)
        return np.where(np.isposinf(cumulative), -np.inf, log_hazard - cumulative)

    @derived_for_any_time
    def pdf(self, t: Array) -> Array:
        """Compute the density f(t)."""
        return np.exp(self.logpdf(t))

    # Quantiles, the mean and random draws.

    @derived
    def inverse_cumulative_hazard(self, z: Array) -> Array:
        """Compute the time at which H reaches z. Quantiles and simulation rest on this."""
        if "ppf" not in formulas_of(type(self)).supplied:
            return time_reaching(self, z)
        # Outside this range, the probability 1 − exp(−z) or its complement keeps too few digits.
        suits_ppf = (z > 1e-9) & (z < 14)
        if not np.any(suits_ppf):
            return time_reaching(self, z)
        by_ppf = self.ppf(-np.expm1(-np.where(suits_ppf, z, 1.0)))
        if np.all(suits_ppf):
            return by_ppf
        return np.where(suits_ppf, by_ppf, time_reaching(self, z))

    @derived
    def ppf(self, p: ArrayLike) -> Array:
        """Compute the time by which a share p has failed."""
        refresh(type(self))
        share = np.asarray(p, dtype=float)
        if not ((share >= 0) & (share <= 1)).all():
            raise SpecError(f"A probability must lie from 0 to 1, not {share}.")
        with np.errstate(all="ignore"):
            return self.inverse_cumulative_hazard(-np.log1p(-share))

    def mean(self) -> Array:
        """Compute the mean lifetime, which is infinite where the tail is too heavy."""
        refresh(type(self))
        return mean_of_first(self, 1)

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Seed = None) -> Array:
        """Draw lifetimes at random.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        seed : int or numpy.random.Generator, optional
            Makes the random numbers repeatable.

        Returns
        -------
        numpy.ndarray
        """
        refresh(type(self))
        shape = shape_of(self) if size is None else size
        with np.errstate(all="ignore"):
            # H(T) is a standard exponential variable, whatever the distribution of T.
            levels = as_generator(seed).standard_exponential(shape)
            return self.inverse_cumulative_hazard(levels)

    @classmethod
    def starts(cls, samples: SampleBatch) -> list[dict[str, Any]]:
        """Give starting values that between them lead to every peak of the likelihood.

        Each value is a scalar, or has one element for each sample. With no starts, the framework
        searches a grid and checks doubtful results from further starts.
        """
        return []

    # Finding a family or a member by name.

    @classmethod
    def named(cls, value: object) -> type[Self]:
        """Find the family of a name, a spec, a class or a member."""
        meant = names().model_behind(value) or super().named(value)
        family = meant if isinstance(meant, type) else type(meant)
        if arguments(family):
            domains(family)  # raises if the family is wrongly declared
            refresh(family, remind=True)
        return family

    @classmethod
    def of(cls, value: object, /, *args: object, **kwargs: object) -> Self:
        """Make a member from a name with its parameters, or from a spec."""
        member = names().model_behind(value, *args, **kwargs) or super().of(value, *args, **kwargs)
        if isinstance(member, type):
            family: type[Distribution] = member
            raise SpecError(f"{family.name} needs values for {', '.join(domains(family))}.")
        refresh(type(member))
        return member

    # Hooks that Python, attrs and `Component` call.

    def __init_subclass__(cls, **options: object) -> None:
        """Drop what a subclass with a formula of its own would wrongly inherit."""
        super().__init_subclass__(**options)
        if replaces_parents_formula(cls):
            restore_defaults(cls)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        wrap_formulas(cls)

    @derived
    def __attrs_post_init__(self) -> None:
        if has_tracer(*self.params.values()):
            return  # a formula that is being traced made this member, so it has no numbers
        span = declared_support(self)
        if span and not np.all(span.low < span.high):
            raise SpecError("The parameters leave no support: its low end must be below its high.")

    @classmethod
    def _check_declaration(cls) -> None:
        domains(cls)

    @classmethod
    def _proper_keywords(cls, given: dict[str, Any]) -> dict[str, Any]:
        return by_proper_name(cls, given)


# What follows are functions, not methods, since each new attribute of `Distribution` would outlaw
# a parameter of that name.

FamilyLike: TypeAlias = type[Distribution] | Distribution | str

_LATER_NAMES = {"support", "traits"}
"""Attributes added since the first release, which a family may therefore use for its parameters."""


@per_class  # it takes 16 µs, and each look at a member's `params` asks
def domains(family: type[Distribution]) -> dict[str, Domain]:
    """Return the domain of each parameter, in order. This also checks the family's declaration."""
    declared = declared_domains(family)
    reserved = {"name", *dir(Distribution)} - _LATER_NAMES
    for name in declared:
        if name in reserved:
            raise PluginError(
                f"{family.__name__} cannot call a parameter {name!r}: every distribution uses "
                "that name already. Rename the parameter."
            )
    if sum(domain.is_threshold for domain in declared.values()) > 1:
        raise PluginError(f"{family.__name__} has more than one threshold parameter.")
    formulas_of(family)  # raises if there is no defining formula
    return declared


@per_class  # it takes 1 µs, and each look at a member's support asks
def threshold_of(family: type[Distribution]) -> str | None:
    """Return the name of the family's threshold parameter, if it has one."""
    for name, domain in domains(family).items():
        if domain.is_threshold:
            return name
    return None


def position(family: type[Distribution], name: str) -> int:
    """Return the index of a parameter in the family's order."""
    return list(domains(family)).index(name)


def proper_name(family: type[Distribution], name: str) -> str:
    """Return the parameter that an alias stands for. Any other name is left as it is."""
    aliases = structure_of(family).traits.aliases
    by_lower_case = {alias.lower(): parameter for alias, parameter in aliases.items()}
    meant = by_lower_case.get(str(name).lower(), name)
    if meant in domains(family) and name not in domains(family):
        return meant
    return name


def by_proper_name(family: type[Distribution], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same values, with each alias replaced by its parameter's name."""
    renamed = {}
    for alias, value in given.items():
        name = proper_name(family, alias)
        if name in renamed:
            raise SpecError(f"{name} is given twice, under two of its names. Keep one.")
        renamed[name] = value
    return renamed


def family_or_member(
    value: object, /, *args: object, **kwargs: object
) -> type[Distribution] | Distribution:
    """Return a member if values of the parameters are given, and otherwise a family."""
    if modelled := names().model_behind(value, *args, **kwargs):
        return modelled
    is_bare = isinstance(value, type) or (isinstance(value, str) and "(" not in value)
    if is_bare and not args and not kwargs:
        return Distribution.named(value)
    return Distribution.of(value, *args, **kwargs)


def single_member(value: object, role: str) -> Distribution:
    """Return one member with scalar parameters. `role` names the argument in the error."""
    member = Distribution.of(value)
    if shape_of(member) != ():
        raise SpecError(f"{role} must be one distribution, with scalar parameters.")
    return member


def members(family: type[Distribution], values: Array) -> Distribution:
    """Make the members whose parameters lie along the last axis of `values`, with no checks."""
    params = {name: values[..., i][()] for i, name in enumerate(domains(family))}
    return unchecked(family, params)


def values_of(member: Distribution) -> Array:
    """Stack the parameters along a last axis. This is the inverse of `members`."""
    return np.stack(np.broadcast_arrays(*member.params.values()), axis=-1)


def shape_of(member: Distribution) -> tuple[int, ...]:
    """Return the shape to which the parameters broadcast."""
    return np.broadcast_shapes(*map(np.shape, member.params.values()))


def hazards_at(member: Distribution, time: Array) -> tuple[Array, Array]:
    """Compute log h and H at any finite times, including those outside the support.

    Parameters
    ----------
    member : Distribution
        The distribution.
    time : numpy.ndarray
        The times.

    Returns
    -------
    tuple of numpy.ndarray
    """
    formulas = formulas_of(type(member))
    if support_of(type(member)).is_plain:
        return formulas.hazards(member, time)
    return formulas.hazards_anywhere(member, time)


def cumulative_hazard_by(member: Distribution, t: float) -> Array:
    """Compute H(t), where t may be infinite. The limit is finite if some units never fail."""
    if t < np.inf:
        return member.cumulative_hazard(t)
    late = member.cumulative_hazard(1e100)
    later = member.cumulative_hazard(1e200)
    return np.where(late == later, late, np.inf)


_MAX_INTEGRATION_ERROR = 1e-4  # relative; a mean that is less sure than this is NaN
_NEGLIGIBLE_CHANCE = 1e-13  # a chance that should be 0 is all rounding error, yet as good as right


def mean_of_first(member: Distribution, units: int) -> Array:
    """Compute the mean time to the first failure among some units."""
    return expectation(member, lambda time, *_: time, units=units)


def expectation(
    member: Distribution,
    function: Callable[[Array, Array, Elements], Array],
    *,
    units: int = 1,
    spent: Array | float = 0.0,
    until: Array | float = np.inf,
    may_diverge: bool = True,
) -> Array:
    """Compute the mean of a function of the first failure among some units.

    The units have survived to where H equals `spent`. Then z = units · (H(T) − spent) is a standard
    exponential variable, and the integral is taken over z.

    The function is given the time, H there, and which members it is for. It counts as 0 once H has
    passed `until`. The mean is infinite where the tail is too heavy, and NaN where it is not found.
    """

    def integrand(z: Array, which: Elements) -> list[Array]:
        cumulative = which.of(spent) + z / units
        time = elements_of(member, which).inverse_cumulative_hazard(cumulative)
        return [function(time, cumulative, which) * np.exp(-z)]

    with np.errstate(all="ignore"):
        breaks = [member.cumulative_hazard(time) for time in breaks_of(member)]
        edges = [0.0] + [units * (level - spent) for level in (*breaks, until)]
        reach = 6.0 if may_diverge else 4.0  # divergence shows only far out in the tail
        mean, error = integrate(
            integrand, edges, shape_of(member), may_diverge=may_diverge, reach=reach
        )
    is_unsure = (error > _MAX_INTEGRATION_ERROR) & np.isfinite(mean)
    if not may_diverge:
        is_unsure = is_unsure & (np.abs(mean) > _NEGLIGIBLE_CHANCE)
    return np.where(is_unsure, np.nan, mean)[0]
