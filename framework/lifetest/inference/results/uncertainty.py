"""What plots, reports, predictions and stress–strength may ask of any result of one sample."""

from collections.abc import Callable
from typing import ClassVar, Self

from lifetest.contracts.loss import Loss
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.parameters import unchecked
from lifetest.inference.results.choice import Choice, IntervalLike
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import resample


def _median_at_reference(life: Distribution) -> Array:
    return unchecked(structure_of(type(life)).at_reference(), life.params).ppf(0.5)


ANY_LIFE = Quantity(_median_at_reference, "The median")
"""Stands for any quantity other than a parameter, in asking which method it would get."""


class Uncertainty:
    """What a fit or a posterior knows of the parameters, in a form that is the same for both."""

    noun: ClassVar[str]
    """What the result is called in a sentence, such as "fit"."""
    sureness: ClassVar[str] = "confidence"
    """What its limits are called, as in "confidence limits"."""

    @property
    def has_member(self) -> bool:
        """Whether there is a distribution to draw or predict with."""
        return True

    @property
    def remarks(self) -> list[str]:
        """What a legend should say of it."""
        return [self.noun]

    def draws(self, purpose: str = "") -> tuple[Array, Array]:
        """Parameter values in rows, and their weights. A fit has one row.

        Given a `purpose`, such as "forecast", it warns if they are only those of a limit.
        """
        raise NotImplementedError

    def even_draws(self, count: int = 2000) -> Array:
        """Parameter values in at most `count` rows, all of equal weight."""
        values, weights = self.draws()
        if len(weights) <= 1:
            return values
        return values[resample(weights[None], count)[0]]

    def central(self, quantity: Quantity) -> float:
        """The estimate, or the posterior median."""
        raise NotImplementedError

    def choice(self, quantity: Quantity, method: IntervalLike, side: str | None = None) -> Choice:
        """The method that makes a quantity's interval, or its bound on one `side`."""
        raise NotImplementedError

    def for_figures(self, method: IntervalLike, side: str | None = None) -> IntervalLike | None:
        """What a figure asks for when it is given a method; None if it is to have no limits."""
        raise NotImplementedError

    def name_of(self, choice: Choice) -> str:
        """What a table's note or a legend calls the limits."""
        return choice.name

    def band(self, quantity: Quantity, tail: float, method: IntervalLike) -> tuple[Array, Choice]:
        """Two limits that each leave out `tail`, and the method that made them."""
        raise NotImplementedError

    def likely_chances(self, chance: Quantity, method: IntervalLike) -> Array:
        """Equally likely values of a probability."""
        raise NotImplementedError

    def has_expectation(self, quantity: Quantity, loss: Loss) -> bool:
        """Whether the expectation behind the estimate under a loss is finite."""
        return True


class Joinable:
    """Estimates of one kind, which join with others of that kind for a quantity of both."""

    noun: ClassVar[str]
    """The kind of result: "fit", "bootstrap" or "posterior"."""
    about_estimate: ClassVar[str] = ""
    """What the default estimate is, if it is not the plain one."""
    answer: Callable[..., float]
    """A quantity's estimate, with the further arguments of the result's own `estimate`."""

    def like(self, member: Distribution) -> Self:
        """A given distribution, as estimates of this kind with no error."""
        raise NotImplementedError

    def joined(self, other: Self) -> Self:
        """Two independent sets of estimates as one, with the parameters of this one first."""
        raise NotImplementedError

    def beside(self, other: Self) -> Self:
        """As `joined`, but paired so as to be independent even if both came from one seed."""
        return self.joined(other)

    def answers(self, quantity: Quantity) -> bool:
        """Whether there is an estimate of a quantity."""
        return True

    def standard_error(self, quantity: Quantity) -> Array:
        """A quantity's standard error or posterior standard deviation, for each sample."""
        raise NotImplementedError

    def interval(
        self, quantity: Quantity, level: float, method: IntervalLike
    ) -> tuple[Array, Array]:
        """A quantity's lower and upper limits, for each sample."""
        raise NotImplementedError

    def require_limits(self, quantity: Quantity, level: float) -> None:
        """Refuse an interval that these estimates are too few for."""
