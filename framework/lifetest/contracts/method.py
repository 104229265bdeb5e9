"""The contract of a method: anything that answers with estimates, and perhaps with limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NoReturn, TypeAlias

import attrs

from lifetest.contracts.estimator import Estimator
from lifetest.core.records.extras import MEANINGS
from lifetest.core.specs.component import Component
from lifetest.core.specs.lookup import names
from lifetest.core.specs.spec import parse
from lifetest.errors import PluginError, SpecError


class Method(Component):
    """An author's own estimator or interval. Define `estimate`, as a plain function would be.

    Its first argument is a `Sample`. If that argument is called ``batch``, it is a whole
    `SampleBatch`, and every number in the answer is an array with one for each sample. In a study
    with two separate truths, the first two may be ``strength`` and ``stress``.

    It is also given whichever of these it names:

    - ``level``: the confidence level of its intervals.
    - ``rng``: a NumPy generator, for all its random numbers.
    - ``family`` and ``fixed``: the family, and the values of any parameters that are held.
    - ``quantities``: a dict from the name of each quantity that is wanted to its `Quantity`.

    It returns a dict from the names of parameters, or of other quantities, to one of these:

    - a number: the estimate. Quantities that are not named follow from the parameters.
    - ``(estimate, low, high)``.
    - an array of draws, such as those of a generalised pivot. The estimate is their median.
    - None, if it has no estimate of that quantity.

    It may instead return a fit, a bootstrap or a posterior, which then answers for it.

    Examples
    --------
    >>> def umvue(sample):
    ...     time_on_test = sample.time @ (sample.failed + sample.removed)
    ...     return {"rate": (sample.failures - 1) / time_on_test}
    >>> lt.fit([1, 2, 3, 4], "exponential", umvue).params
    {'rate': 0.3}
    """

    __slots__ = ()
    kind = "method"

    estimate: Callable[..., Any]

    example_truth: ClassVar[str] = ""
    """A distribution that it can fit, such as "weibull(2, 3)", for `lifetest check` to try."""
    example_scheme: ClassVar[str] = "type2(60, 40)"
    """The scheme by which `lifetest check` simulates samples for it."""

    handles = tuple(MEANINGS)  # it gets whole samples, so no optional column is hidden from it

    @classmethod
    def _check_declaration(cls) -> None:
        if not callable(getattr(cls, "estimate", None)):
            raise PluginError(f"{cls.__name__} is a method, so it must define estimate.")

    def objective(self, *_: object) -> NoReturn:
        """Refuse: a method maximises nothing, so it has no profile or contours."""
        raise SpecError(f"The method {self} has no likelihood of its own. Fit by mle for this.")


@attrs.frozen
class Function(Method):
    """A plain function."""

    estimate: Callable[..., Any]

    @property
    def name(self) -> str:  # type: ignore[override]
        function = getattr(self.estimate, "func", self.estimate)  # inside a functools.partial
        name = getattr(function, "__name__", type(function).__name__)
        return name.strip("<>")  # as in "<lambda>"

    @property
    def spec(self) -> str:
        return self.name


MethodLike: TypeAlias = Estimator | Method | str | Callable[..., object]


def _names_a_method(name: str) -> bool:
    """Whether a name means a method, and not an estimator.

    If it could mean both, the estimator has it, unless that gives way and the method does not.
    """
    known = names()
    if not known.is_known("method", name):
        return False
    if not known.is_known("estimator", name):
        return True
    return known.gives_way("estimator", name) and not known.gives_way("method", name)


def as_method(value: MethodLike) -> Estimator | Method:
    """An estimator or a method, from an object, a class, a spec or a plain function."""
    if isinstance(value, str):
        if _names_a_method(parse(value).name):
            return Method.of(value)
        return Estimator.of(value)
    cls = value if isinstance(value, type) else type(value)
    if issubclass(cls, Method):
        cls._check_declaration()
        return Method.of(value)
    if callable(value) and not issubclass(cls, Component):
        return Function(value)
    return Estimator.of(value)  # which refuses anything that is no estimator
