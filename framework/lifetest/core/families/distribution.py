"""The contract of a lifetime distribution: give one formula and the rest is derived."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lifetest.core.families.traits import Traits, breaks_of, elements_of, structure_of
from lifetest.core.formulas.family import DEFINING, Formulas, formulas_of
from lifetest.core.formulas.inverse import time_reaching
from lifetest.core.formulas.nested import method_of_stand_in
from lifetest.core.formulas.support import declared_support, span_of, support_of
from lifetest.core.formulas.symbolic.disguise import disguised
from lifetest.core.formulas.symbolic.functions import UnreadableError
from lifetest.core.formulas.symbolic.recording import has_stand_in
from lifetest.core.formulas.vetting import vet
from lifetest.core.formulas.written import is_running
from lifetest.core.records.batch import SampleBatch
from lifetest.core.specs.component import Component, arguments, per_class
from lifetest.core.specs.lookup import names
from lifetest.core.specs.parameters import Domain, declared_domains, unchecked
from lifetest.core.specs.settings import Seed, as_generator
from lifetest.errors import PluginError, SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements, integrate

F = TypeVar("F", bound=Callable[..., Any])

# Each function of time, with its values before the support and after it.
_OUTSIDE_SUPPORT = {
    "cumulative_hazard": (0.0, np.inf),
    "logsf": (0.0, -np.inf),
    "sf": (1.0, 0.0),
    "cdf": (0.0, 1.0),
    "log_hazard": (-np.inf, np.inf),
    "hazard": (0.0, np.inf),
    "logpdf": (-np.inf, -np.inf),
    "pdf": (0.0, 0.0),
}

_FROM_THE_FORMULA = {"hazards", "inverse_cumulative_hazard", "ppf", "mean", "rvs"}
_FROM_THE_FORMULA |= {"starts", "limits", "conjugate"}

_LATER_NAMES = {"support", "traits"}
"""Attributes added since the first release, which a family may therefore use for its parameters."""


def _derived(method: F) -> F:
    """Marks a method that a family may replace with a formula of its own."""
    method.is_derived = True  # type: ignore[attr-defined]
    return method


def _for_any_time(formula: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Let a formula written for an array inside the support take any times at all."""
    before, after = _OUTSIDE_SUPPORT[name]

    @wraps(formula)
    def method(self: Distribution, t: ArrayLike) -> Array:
        is_derived = hasattr(method, "is_derived")
        if is_derived and getattr(type(self), name) is not method:
            self = _as_parent(self, name, method)
        is_own = hasattr(self, "is_in_disguise")
        if is_own or has_stand_in(t, *self.params.values()):
            if is_own and is_derived:
                raise UnreadableError(f"it calls its own {name}")
            return disguised(formula)(self, t) if is_own else method_of_stand_in(self, name, t)
        if not (is_nested := is_running(type(self))):
            make_current(type(self))
        formulas, time, (low, high) = formulas_of(type(self)), np.asarray(t, float), span_of(self)
        exact = formula
        if formulas.own.get(name) is formula:
            if is_nested:
                exact = formulas.written_for(self)[name]
            elif formulas.reading or formulas.typical is not formulas:
                exact = getattr(Distribution, name).formula
            else:
                exact = formulas.written[name]
        with np.errstate(all="ignore"):
            value = np.where(time < low, before, exact(self, np.clip(time, low, high)))
            if np.isneginf(time).any():
                value = np.where(np.isneginf(time), before, value)
            if (over := time >= high).any():
                # The hazard may have any limit as time runs to infinity.
                over = over & (np.isfinite(high) | (name not in ("hazard", "log_hazard")))
                value = np.where(over, after, value)
                if name.endswith("pdf") and (last := (time == high) & np.isfinite(high)).any():
                    log_density = formulas.log_density_at_the_end(self)
                    value = np.where(
                        last, np.exp(log_density) if after == 0 else log_density, value
                    )
        return value[()]

    method.formula = formula  # type: ignore[attr-defined]
    return method


def _as_parent(member: Distribution, name: str, method: Any) -> Distribution:
    """For `super().cdf(t)` and the like, which ask for the family that this one is built on."""
    for parent in type(member).__mro__[1:]:
        if "name" in vars(parent) and getattr(parent, name, None) is method:
            return unchecked(parent, {own: getattr(member, own) for own in domains(parent)})
    return member


def make_current(family: type, *, remind: bool = False) -> None:
    """Before a family is used: read again what its author has changed, and vet what is new."""
    for formulas in _users_formulas(family):
        formulas.forget_if_changed()
        vet(formulas, remind=remind)


@per_class
def _users_formulas(family: type) -> list[Formulas]:
    if (structure := structure_of(family)).is_model:
        return [formulas for part in structure.parts for formulas in _users_formulas(part)]
    is_made_by_lifetest = "__recipe__" in vars(family)
    is_built_in = family is names().built_in("distribution", getattr(family, "name", ""))
    return [] if is_made_by_lifetest or is_built_in else [formulas_of(family)]


def _of_time(formula: Callable[..., Any]) -> Callable[..., Any]:
    return _derived(_for_any_time(formula, formula.__name__))


class _Support:
    """Unlike a property, this gives way to a parameter of the same name."""

    is_derived = True

    def __get__(self, member: Any, family: type | None = None) -> Any:
        return self if member is None else (member.origin, math.inf)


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

    support: Any = _Support()
    """(low, high). Either end may be infinite, or depend on the parameters."""

    traits: Any = Traits()
    """What else is special to the family, as an `lt.Traits`."""

    def __init_subclass__(cls, **options: Any) -> None:
        """A formula of its own makes a new family, of which its parent's other facts are untrue."""
        super().__init_subclass__(**options)
        is_new = any(n in vars(cls) and not hasattr(vars(cls)[n], "is_derived") for n in DEFINING)
        parents = [base for base in cls.__mro__[1:] if "name" in vars(base)]
        if is_new and any(
            not hasattr(getattr(base, name, Distribution.cdf), "is_derived")
            for base in parents
            for name in DEFINING
        ):
            for name in _OUTSIDE_SUPPORT.keys() - vars(cls).keys():
                setattr(cls, name, _of_time(getattr(Distribution, name).formula))
            for name in _FROM_THE_FORMULA - vars(cls).keys():
                setattr(cls, name, vars(Distribution)[name])

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        for name in _OUTSIDE_SUPPORT.keys() & vars(cls).keys():
            if not hasattr(vars(cls)[name], "formula"):
                setattr(cls, name, _for_any_time(vars(cls)[name], name))

    @classmethod
    def _check_declaration(cls) -> None:
        domains(cls)

    @classmethod
    def named(cls, value: Any) -> type[Self]:
        """Find the family of a name, a spec, a class or a member."""
        found = names().model_behind(value) or super().named(value)
        if arguments(family := found if isinstance(found, type) else type(found)):
            domains(family)
            make_current(family, remind=True)
        return family

    @classmethod
    def of(cls, value: Any, /, *args: Any, **kwargs: Any) -> Self:
        """Make a member from a name with its parameters, or from a spec."""
        found = names().model_behind(value, *args, **kwargs) or super().of(value, *args, **kwargs)
        if isinstance(found, type):
            raise SpecError(f"{found.name} needs values for {', '.join(domains(found))}.")  # type: ignore[attr-defined]
        make_current(type(found))
        return found

    @classmethod
    def _proper_keywords(cls, given: dict[str, Any]) -> dict[str, Any]:
        return by_proper_name(cls, given)

    @_derived
    def __attrs_post_init__(self) -> None:
        if has_stand_in(*self.params.values()):
            return
        if (span := declared_support(self)) and not np.all(span.low < span.high):
            raise SpecError("The parameters leave no support: its low end must be below its high.")

    @classmethod
    def starts(cls, samples: SampleBatch) -> list[dict[str, Any]]:
        """Starting values that between them lead to every peak; each a scalar or one per sample.

        With none, the framework searches a grid and checks doubtful results from further starts.
        """
        return []

    @property
    def params(self) -> dict[str, Array]:
        """The values of the parameters, by name."""
        return {name: getattr(self, name) for name in domains(type(self))}

    @property
    def origin(self) -> Any:
        """Where the support begins: at a threshold parameter or 0, unless `support` says."""
        if span := declared_support(self):
            return span.low
        name = threshold_of(type(self))
        return getattr(self, name) if name else 0.0

    @_derived
    def hazards(self, t: Array) -> tuple[Array, Array]:
        """log h(t) and H(t) for an array of times in the support: all a likelihood needs."""
        with np.errstate(all="ignore"):
            return formulas_of(type(self)).derived_hazards(self, np.asarray(t, float), repair=True)

    def _cumulative(self, t: Array) -> Array:
        return formulas_of(type(self)).cumulative(self, t, repair=True)

    @_of_time
    def cumulative_hazard(self, t: Array) -> Array:
        """Compute H(t), which is −log S(t)."""
        return self._cumulative(t)

    @_of_time
    def logsf(self, t: Array) -> Array:
        """Compute log S(t)."""
        return -self._cumulative(t)

    @_of_time
    def sf(self, t: Array) -> Array:
        """Compute S(t), the probability of surviving past t."""
        return np.exp(-self._cumulative(t))

    @_of_time
    def cdf(self, t: Array) -> Array:
        """Compute F(t), the probability of failing by t."""
        return -np.expm1(-self._cumulative(t))

    @_of_time
    def log_hazard(self, t: Array) -> Array:
        """Compute log h(t)."""
        log_hazard, cumulative = self.hazards(t)
        return log_hazard + np.zeros(np.shape(cumulative))

    @_of_time
    def hazard(self, t: Array) -> Array:
        """Compute the hazard h(t), which is f(t) / S(t)."""
        return np.exp(self.log_hazard(t))

    @_of_time
    def logpdf(self, t: Array) -> Array:
        """Compute log f(t)."""
        log_hazard, cumulative = self.hazards(t)
        return np.where(np.isposinf(cumulative), -np.inf, log_hazard - cumulative)

    @_of_time
    def pdf(self, t: Array) -> Array:
        """Compute the density f(t)."""
        return np.exp(self.logpdf(t))

    @_derived
    def inverse_cumulative_hazard(self, z: Array) -> Array:
        """The time at which H reaches z. Quantiles and simulation rest on this."""
        # Outside this range, the probability 1 − exp(−z) or its complement keeps too few digits.
        if "ppf" in formulas_of(type(self)).own and np.any(usual := (z > 1e-9) & (z < 14)):
            quick = self.ppf(-np.expm1(-np.where(usual, z, 1.0)))
            return quick if np.all(usual) else np.where(usual, quick, time_reaching(self, z))
        return time_reaching(self, z)

    @_derived
    def ppf(self, p: ArrayLike) -> Array:
        """The time by which a share p has failed."""
        make_current(type(self))
        share = np.asarray(p, dtype=float)
        if not ((share >= 0) & (share <= 1)).all():
            raise SpecError(f"A probability must lie from 0 to 1, not {share}.")
        with np.errstate(all="ignore"):
            return self.inverse_cumulative_hazard(-np.log1p(-share))

    def mean(self) -> Array:
        """The mean lifetime; infinite where the tail is too heavy."""
        make_current(type(self))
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
        make_current(type(self))
        shape = shape_of(self) if size is None else size
        with np.errstate(all="ignore"):
            return self.inverse_cumulative_hazard(as_generator(seed).standard_exponential(shape))


def family_or_member(value: Any, /, *args: Any, **kwargs: Any) -> Any:
    """A member if values are given, and otherwise a family."""
    if found := names().model_behind(value, *args, **kwargs):
        return found
    is_bare = isinstance(value, type) or (isinstance(value, str) and "(" not in value)
    if is_bare and not args and not kwargs:
        return Distribution.named(value)
    return Distribution.of(value, *args, **kwargs)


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


def mean_of_first(member: Distribution, units: int) -> Array:
    """The mean time to the first failure among some units."""
    return expectation(member, lambda time, *_: time, units=units)


def expectation(
    member: Distribution,
    function: Callable[[Array, Array, Elements], Array],
    *,
    units: int = 1,
    spent: Any = 0.0,
    until: Any = np.inf,
    may_diverge: bool = True,
) -> Array:
    """The mean of a function of the first failure among units that have outlived `spent` of H.

    The function is given the time, H there, and which members it is for. It counts as 0 once H has
    passed `until`. The mean is infinite where the tail is too heavy, and NaN where it is not found.
    """

    def integrand(z: Array, which: Elements) -> list[Array]:
        cumulative = which.of(spent) + z / units
        time = elements_of(member, which).inverse_cumulative_hazard(cumulative)
        return [function(time, cumulative, which) * np.exp(-z)]

    with np.errstate(all="ignore"):
        breaks = [member.cumulative_hazard(time) for time in breaks_of(member)]
        edges = [0.0, *(units * (level - spent) for level in (*breaks, until))]
        reach = 6.0 if may_diverge else 4.0
        found = integrate(integrand, edges, shape_of(member), may_diverge=may_diverge, reach=reach)
    # A chance that should be 0 is all rounding error, and is still as good as right.
    is_unsure = (found.error > 1e-4) & (may_diverge | (np.abs(found.value) > 1e-13))
    return np.where(is_unsure & np.isfinite(found.value), np.nan, found.value)[0]


FamilyLike: TypeAlias = type[Distribution] | Distribution | str


@per_class
def domains(family: type[Distribution]) -> dict[str, Domain]:
    """The parameters of a family, in order. This also checks the family's declaration."""
    found = declared_domains(family)
    reserved = {"name", *dir(Distribution)} - _LATER_NAMES
    if taken := [name for name in found if name in reserved]:
        raise PluginError(
            f"{family.__name__} cannot call a parameter {taken[0]!r}: every distribution uses "
            "that name already. Rename the parameter."
        )
    if sum(domain.is_threshold for domain in found.values()) > 1:
        raise PluginError(f"{family.__name__} has more than one threshold parameter.")
    formulas_of(family)
    return found


@per_class
def threshold_of(family: type[Distribution]) -> str | None:
    return next((name for name, domain in domains(family).items() if domain.is_threshold), None)


def proper_name(family: type[Distribution], name: str) -> str:
    """The parameter that an alias stands for. Any other name is left as it is."""
    aliases = {alias.lower(): own for alias, own in structure_of(family).traits.aliases.items()}
    meant = aliases.get(str(name).lower(), name)
    return meant if meant in domains(family) and name not in domains(family) else name


def by_proper_name(family: type[Distribution], given: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for alias, value in given.items():
        if (name := proper_name(family, alias)) in found:
            raise SpecError(f"{name} is given twice, under two of its names. Keep one.")
        found[name] = value
    return found


def position(family: type[Distribution], name: str) -> int:
    """Where a parameter stands in the family's order."""
    return list(domains(family)).index(name)


def shape_of(member: Distribution) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, member.params.values()))


def members(family: type[Distribution], values: Array) -> Distribution:
    """The members whose parameters lie along the last axis of `values`."""
    return unchecked(family, {name: values[..., i][()] for i, name in enumerate(domains(family))})


def values_of(member: Distribution) -> Array:
    """The inverse of `members`."""
    return np.stack(np.broadcast_arrays(*member.params.values()), axis=-1)


def single(value: Any, role: str) -> Distribution:
    """One member of a family, from an object or spec string."""
    member = Distribution.of(value)
    if shape_of(member) != ():
        raise SpecError(f"{role} must be one distribution, with scalar parameters.")
    return member


def spent_by(member: Distribution, t: float) -> Array:
    """H(t), which stays finite for ever if some units never fail."""
    if t < np.inf:
        return member.cumulative_hazard(t)
    late, later = (member.cumulative_hazard(time) for time in (1e100, 1e200))
    return np.where(late == later, late, np.inf)
