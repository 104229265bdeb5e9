"""The contract of a method: anything that answers with estimates, and perhaps with limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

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

    handles = tuple(MEANINGS)

    @classmethod
    def _check_declaration(cls) -> None:
        if not callable(getattr(cls, "estimate", None)):
            raise PluginError(f"{cls.__name__} is a method, so it must define estimate.")

    def objective(self, *_: Any) -> Any:
        """Refuse: a method maximises nothing, so it has no profile or contours."""
        raise SpecError(f"The method {self} has no likelihood of its own. Fit by mle for this.")


@attrs.frozen
class Function(Method):
    """A plain function."""

    estimate: Callable[..., Any]

    @property
    def name(self) -> str:  # type: ignore[override]
        inner = getattr(self.estimate, "func", self.estimate)  # of a functools.partial
        return getattr(inner, "__name__", type(inner).__name__).strip("<>")

    @property
    def spec(self) -> str:
        return self.name


MethodLike: TypeAlias = Estimator | Method | str | Callable[..., Any]


def _names_a_method(name: str) -> bool:
    """An estimator has the first claim to a name, unless it gives way and the method does not."""
    known = names()
    if not known.is_known("method", name):
        return False
    if not known.is_known("estimator", name):
        return True
    return known.gives_way("estimator", name) and not known.gives_way("method", name)


def as_method(value: Any) -> Estimator | Method:
    """An estimator or a method, from an object, a class, a spec or a plain function."""
    if isinstance(value, str):
        return (Method if _names_a_method(parse(value).name) else Estimator).of(value)
    kind = value if isinstance(value, type) else type(value)
    if issubclass(kind, Method):
        kind._check_declaration()
        return Method.of(value)
    is_plain = callable(value) and not issubclass(kind, Component)
    return Function(value) if is_plain else Estimator.of(value)
