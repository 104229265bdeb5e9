"""The limits of a quantity of two fits, such as stress–strength. They share no likelihood."""

from collections.abc import Sequence
from typing import NoReturn, Protocol

import attrs
import numpy as np

from lifetest.core.quantities.quantity import Quantity
from lifetest.errors import SpecError
from lifetest.inference.fitting.limits import find_limits
from lifetest.inference.fitting.problem import Solution
from lifetest.inference.results.choice import QUICK, IntervalLike
from lifetest.inference.results.protocol import SIDES
from lifetest.numerics.arrays import Array


class _Joined(Protocol):
    """What this module needs of `Estimates`, which imports it."""

    @property
    def solution(self) -> Solution: ...
    def estimate(self, quantity: Quantity) -> Array: ...
    def standard_error(self, quantity: Quantity) -> Array: ...
    def delta_interval(
        self, quantity: Quantity, level: float, is_transformed: bool
    ) -> tuple[Array, Array]: ...


def _refuse(*args: object, **options: object) -> NoReturn:
    raise SpecError(
        "A quantity of two fits has only an estimate and a standard error, so that interval "
        "method does not apply. Use transformed or wald, or a bootstrap of each fit."
    )


@attrs.frozen(eq=False)
class JointFits:
    """As much of a `FitBatch` as two fits have in common."""

    _estimates: _Joined

    def __len__(self) -> int:
        return len(self._estimates.solution.values)

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        _refuse()

    @property
    def status(self) -> Array:
        return self._estimates.solution.status

    def estimate(self, quantity: Quantity) -> Array:
        return self._estimates.estimate(quantity)

    def standard_error(self, quantity: Quantity) -> Array:
        return self._estimates.standard_error(quantity)

    def interval(
        self, quantity: Quantity, level: float = 0.95, method: IntervalLike = QUICK
    ) -> tuple[Array, Array]:
        everyone = np.ones(len(self), dtype=bool)
        request = _JointRequest(self._estimates, quantity, (1 - level) / 2, everyone)
        limits = find_limits(request, method)
        limits.warn()
        low, high = limits.values
        return low, high


@attrs.define(eq=False)
class _JointRequest:
    """The `LimitRequest` of two fits, whose only machinery is the delta method."""

    _estimates: _Joined
    quantity: Quantity
    tail: float
    among: Array
    sides: Sequence[str] = SIDES
    is_rough: Array | bool = False
    asker: object = None

    author = end_of_support = ""
    has_likelihood = has_closed_end = False
    is_regular = True

    @property
    def fits(self) -> JointFits:
        return JointFits(self._estimates)

    def delta(self, *, transformed: bool) -> Array:
        level = 1 - 2 * self.tail
        return np.array(self._estimates.delta_interval(self.quantity, level, transformed))

    profile = integrated = pivotal = pivotal_members = chi_square = zero_failure = _refuse
    authors = _refuse
    on_boundary = within_model = moved_by_ends = lacks_error = property(_refuse)
    unfailed = why_uncorrected = property(_refuse)
