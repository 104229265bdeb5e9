"""The contract of a lifetime distribution: give one formula and the rest is derived."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import PluginError, SpecError
from lifetest.numerics.arrays import Array
from lifetest.numerics.derivatives import log_derivative
from lifetest.numerics.quadrature import exponential_rule
from lifetest.numerics.roots import solve_increasing
from lifetest.records.batch import SampleBatch
from lifetest.specs.component import Component, arguments, per_class
from lifetest.specs.parameters import Domain
from lifetest.specs.settings import Seed, as_generator

# Each function of time, with its values before the support and at infinity.
_ENDS = {
    "cumulative_hazard": (0.0, np.inf),
    "logsf": (0.0, -np.inf),
    "sf": (1.0, 0.0),
    "cdf": (0.0, 1.0),
    "log_hazard": (-np.inf, None),
    "hazard": (0.0, None),
    "logpdf": (-np.inf, -np.inf),
    "pdf": (0.0, 0.0),
}
_DEFINING = ("hazards", "cumulative_hazard", "logsf", "sf", "cdf")


def _for_any_time(formula: Callable[..., Any], name: str | None = None) -> Callable[..., Any]:
    """Let a formula written for an array inside the support take any times at all."""
    before, at_infinity = _ENDS[name or formula.__name__]

    @wraps(formula)
    def method(self: "Distribution", t: ArrayLike) -> Array:
        time, origin = np.asarray(t, dtype=float), self.origin
        with np.errstate(all="ignore"):
            value = np.where(time < origin, before, formula(self, np.maximum(time, origin)))
        if at_infinity is not None and np.isposinf(time).any():
            value = np.where(np.isposinf(time), at_infinity, value)
        return value[()]

    method.formula = formula  # type: ignore[attr-defined]
    return method


class Distribution(Component):
    """A family of lifetime distributions. An instance is a member, with scalar or array parameters.

    Declare the parameters as fields and define one of `cumulative_hazard`, `hazards`, `logsf`,
    `sf` or `cdf`. Formulas must broadcast the parameters against `t`. Override anything else
    for speed or precision.
    """

    __slots__ = ()
    kind = "distribution"

    conjugate: ClassVar[str | None] = None
    """A parameter to which H(t) is proportional, so that a gamma prior on it is conjugate."""

    limits: ClassVar[Mapping[type["Distribution"], Mapping[str, float]]] = {}
    """Families that this one tends to too slowly for floating-point numbers to follow, each
    with the values that the runaway parameters tend to."""

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        for name in _ENDS.keys() & vars(cls).keys():
            if not hasattr(vars(cls)[name], "formula"):
                setattr(cls, name, _for_any_time(vars(cls)[name], name))

    @classmethod
    def _check_declaration(cls) -> None:
        domains(cls)

    @classmethod
    def starts(cls, samples: SampleBatch) -> list[dict[str, Any]]:
        """Starting values that between them lead to every peak; each a scalar or one per sample.

        With none, the framework searches a grid and checks doubtful results from further starts.
        """
        return []

    @property
    def params(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in domains(type(self))}

    @property
    def origin(self) -> Any:
        """Where the support begins: the threshold parameter, or 0."""
        name = threshold_of(type(self))
        return getattr(self, name) if name else 0.0

    def hazards(self, t: Array) -> tuple[Array, Array]:
        """log h(t) and H(t) for an array of times in the support: all a likelihood needs."""
        own = _formulas(type(self))
        cumulative = self._cumulative(t)
        if "log_hazard" in own:
            return own["log_hazard"](self, t), cumulative
        if "hazard" in own:
            return np.log(own["hazard"](self, t)), cumulative
        if "logpdf" in own:
            return own["logpdf"](self, t) + cumulative, cumulative
        if "pdf" in own:
            return np.log(own["pdf"](self, t)) + cumulative, cumulative
        return log_derivative(self._cumulative, t, cumulative, self.origin), cumulative

    def _cumulative(self, t: Array) -> Array:
        own = _formulas(type(self))
        if "cumulative_hazard" in own:
            return own["cumulative_hazard"](self, t)
        if "logsf" in own:
            return -own["logsf"](self, t)
        if "hazards" in own:
            return self.hazards(t)[1]
        if "cdf" not in own:
            return -np.log(own["sf"](self, t))
        failed = own["cdf"](self, t)
        if "sf" not in own:
            return -np.log1p(-failed)
        return np.where(failed < 0.5, -np.log1p(-failed), -np.log(own["sf"](self, t)))

    @_for_any_time
    def cumulative_hazard(self, t: Array) -> Array:
        return self._cumulative(t)

    @_for_any_time
    def logsf(self, t: Array) -> Array:
        return -self._cumulative(t)

    @_for_any_time
    def sf(self, t: Array) -> Array:
        return np.exp(-self._cumulative(t))

    @_for_any_time
    def cdf(self, t: Array) -> Array:
        return -np.expm1(-self._cumulative(t))

    @_for_any_time
    def log_hazard(self, t: Array) -> Array:
        log_hazard, cumulative = self.hazards(t)
        return log_hazard + np.zeros(np.shape(cumulative))

    @_for_any_time
    def hazard(self, t: Array) -> Array:
        return np.exp(self.log_hazard(t))

    @_for_any_time
    def logpdf(self, t: Array) -> Array:
        log_hazard, cumulative = self.hazards(t)
        return np.where(np.isposinf(cumulative), -np.inf, log_hazard - cumulative)

    @_for_any_time
    def pdf(self, t: Array) -> Array:
        return np.exp(self.logpdf(t))

    def inverse_cumulative_hazard(self, z: Array) -> Array:
        """The time at which H reaches z. Quantiles and simulation rest on this."""
        # Past z = 14, the probability 1 − exp(−z) keeps too few digits of z.
        if "ppf" in _formulas(type(self)) and np.all(z < 14):
            return self.ppf(-np.expm1(-z))
        with np.errstate(all="ignore"):
            log_age = self._log_age(z)
            if np.any(z > 28) and np.any(spent := self._tail_is_spent()):
                # Go on as a power law, so that a heavy tail is not cut off.
                near, far = self._log_age(22.0), self._log_age(28.0)
                power_law = far + (far - near) * (z - 28) / 6
                log_age = np.where(spent & np.isfinite(far) & (z > 28), power_law, log_age)
            time = self.origin + np.exp(log_age)
        return np.where(z == 0, self.origin, np.where(np.isposinf(z), np.inf, time))[()]

    def _tail_is_spent(self) -> Array:
        """A formula that takes 1 − F has no digits left past H = 37."""
        reached = self._cumulative(self.origin + np.exp(self._log_age(45.0)))
        return ~(np.abs(reached - 45) < 1e-3)

    def _log_age(self, z: Array | float) -> Array:
        target, origin = np.log(z), self.origin

        def excess(log_age: Array) -> Array:
            cumulative = self._cumulative(origin + np.exp(log_age))
            return np.log(np.where(np.isnan(cumulative), np.inf, cumulative)) - target

        start = np.zeros(np.broadcast_shapes(np.shape(z), shape_of(self)))
        return solve_increasing(excess, start, 2.0, reach=708.0)

    def ppf(self, p: ArrayLike) -> Array:
        """The time by which a share p has failed."""
        share = np.asarray(p, dtype=float)
        if not ((share >= 0) & (share <= 1)).all():
            raise SpecError(f"A probability must lie from 0 to 1, not {share}.")
        with np.errstate(all="ignore"):
            return self.inverse_cumulative_hazard(-np.log1p(-share))

    def mean(self) -> Array:
        """The mean lifetime; infinite where the tail is too heavy."""
        nodes, weights = exponential_rule(1 / 8, 6.0)
        column = (-1, *[1] * len(shape_of(self)))
        with np.errstate(all="ignore"):
            time = self.inverse_cumulative_hazard(nodes.reshape(column))
            terms = time * weights.reshape(column)
            # Nodes past an overflow may be left out only if the terms had already died away.
            finite = np.isfinite(terms)
            total = np.where(finite, terms, 0.0).sum(axis=0)
            last = np.take_along_axis(terms, finite.sum(axis=0, keepdims=True) - 1, axis=0)[0]
        return np.where(last < 1e-5 * total, total, np.inf)[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Seed = None) -> Array:
        shape = shape_of(self) if size is None else size
        with np.errstate(all="ignore"):
            return self.inverse_cumulative_hazard(as_generator(seed).standard_exponential(shape))


FamilyLike: TypeAlias = type[Distribution] | Distribution | str


def unchecked(family: type[Distribution], params: Mapping[str, Any]) -> Distribution:
    """A member whose parameters are not validated, for inner loops."""
    member = object.__new__(family)
    for name, value in params.items():
        object.__setattr__(member, name, value)
    return member


@per_class
def _formulas(family: type[Distribution]) -> dict[str, Callable[..., Array]]:
    """The formulas that a family gives itself, without their wrappers."""
    own = {
        name: getattr(method, "formula", method)
        for name in (*_ENDS, "hazards", "ppf")
        if (method := getattr(family, name)) is not getattr(Distribution, name)
    }
    if not own.keys() & _DEFINING:
        raise PluginError(
            f"{family.__name__} has no defining formula. Give it one of {', '.join(_DEFINING)}."
        )
    return own


@per_class
def domains(family: type[Distribution]) -> dict[str, Domain]:
    """The parameters of a family, in order. This also checks the family's declaration."""
    fields = arguments(family)
    undeclared = [field.name for field in fields if "domain" not in field.metadata]
    if undeclared or not fields:
        raise PluginError(
            f"{family.__name__} must be decorated with @attrs.frozen and declare "
            f"{' and '.join(undeclared) or 'its parameters'} with lt.positive(), lt.real(), "
            "lt.bounded(low, high) or lt.threshold()."
        )
    found = {field.name: field.metadata["domain"] for field in fields}
    if taken := [name for name in found if hasattr(Distribution, name) or name == "name"]:
        raise PluginError(
            f"{family.__name__} cannot call a parameter {taken[0]!r}: every distribution uses "
            "that name already. Rename the parameter."
        )
    if sum(domain.is_threshold for domain in found.values()) > 1:
        raise PluginError(f"{family.__name__} has more than one threshold parameter.")
    _formulas(family)
    return found


@per_class
def threshold_of(family: type[Distribution]) -> str | None:
    return next((name for name, domain in domains(family).items() if domain.is_threshold), None)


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
