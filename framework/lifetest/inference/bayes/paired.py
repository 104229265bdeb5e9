"""Independent posteriors side by side, for a quantity of both."""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.loss import Loss
from lifetest.core.families.distribution import Distribution, values_of
from lifetest.core.quantities.quantity import Quantity, roughly
from lifetest.core.specs.settings import Seed, as_generator, as_number
from lifetest.errors import NoEstimateError, PosteriorWarning, SpecError, warn
from lifetest.inference.bayes.approximations import USE_DRAWS, Approximated, require_draws
from lifetest.inference.bayes.expansion import joined, known_expansion
from lifetest.inference.bayes.posteriors import (
    CREDIBLE_INTERVALS,
    Posteriors,
    bayes_estimate,
    rests_on_few,
)
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.results.documents import Uncached
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted, resample


@attrs.frozen(eq=False, slots=False)
class Paired(Uncached, Joinable):
    """Each side is a batch of posteriors, or the parameters of a given distribution."""

    posteriors: tuple[Posteriors | None, ...]
    given: Any = None
    """The distribution that stands where there are no posteriors."""
    seed: Seed = 0
    _recent: dict[Quantity, Weighted] = attrs.field(factory=dict, init=False)

    interval_methods = CREDIBLE_INTERVALS

    def like(self, member: Distribution) -> "Paired":
        return Paired((None,), member)

    def joined(self, other: "Paired") -> "Paired":
        both = Paired(self.posteriors + other.posteriors, self.given or other.given)
        if len({own.approximated and type(own.sampler) for own in both._own}) > 1:
            raise SpecError(f"Both sides need the same approximation, or neither. {USE_DRAWS}")
        return both

    def draws_of(self, quantity: Quantity) -> Weighted:
        if len(self.posteriors) == 1:
            return self._own[0].draws_of(roughly(quantity))
        if quantity not in self._recent:
            values = roughly(quantity).at(self._own[0].family, self._shuffled())
            self._recent[quantity] = Weighted(values[:, None, :])
        return self._recent[quantity]

    def estimate(self, quantity: Quantity, loss: Loss, leaning: Callable[[], Array]) -> Array:
        if self._approximated:
            return self._approximated.estimate(quantity, loss, leaning)
        return bayes_estimate(self.draws_of(quantity), loss, leaning)

    def answer(
        self, quantity: Quantity, loss: Loss | str = "squared", *, target: float | None = None
    ) -> float:
        def leaning() -> Array:
            if target is not None:
                return np.array([as_number("target", target)])
            if np.isnan(mle := self.mle.limit(quantity))[0]:
                raise NoEstimateError(f"{loss} leans to an MLE that does not exist. Give a target.")
            return mle

        rule, draws = Loss.of(loss), self.draws_of(quantity)
        found, doubt = self.estimate(quantity, rule, leaning), ""
        if self._approximated:
            check = bayes_estimate(draws, rule, leaning)
            doubt = self._approximated.doubt(f"the {rule} estimate", found, check, draws)
            if np.isnan(found[0]):
                raise NoEstimateError(doubt)
        elif rests_on_few(draws, rule, found)[0] or not found[0] > 0:
            doubt = f"The {loss} estimate rests on a few extreme draws."
        if doubt:
            warn(doubt, PosteriorWarning)
        return float(found[0])

    def standard_error(self, quantity: Quantity) -> Array:
        require_draws(self._own[0].sampler, "intervals or standard deviation")
        return self.draws_of(quantity).sd

    def interval(self, quantity: Quantity, level: float, method: str) -> tuple[Array, Array]:
        require_draws(self._own[0].sampler, "intervals")
        return getattr(self.draws_of(quantity), method)(level)

    @cached_property
    def mle(self) -> Estimates:
        each = (own.mle if own else Estimates.known(self.given) for own in self.posteriors)
        return reduce(Estimates.joined, each)

    @property
    def _own(self) -> list[Posteriors]:
        return [own for own in self.posteriors if own]

    @cached_property
    def _approximated(self) -> Approximated | None:
        if (approximated := self._own[0].approximated) is None:
            return None
        each = (
            own.approximated.expansion
            if own and own.approximated
            else known_expansion(values_of(self.given)[None])
            for own in self.posteriors
        )
        return attrs.evolve(approximated, expansion=reduce(joined, each))

    def _shuffled(self) -> Array:
        """Both sides at equal weights, one shuffled in case they came from one seed."""
        count, equal = max(own.values[0, ..., 0].size for own in self._own), []
        for own in self.posteriors:
            values = own.values if own else values_of(self.given)[None]
            flat = values.reshape(len(values), -1, values.shape[-1])
            shares = own.shares if own else None
            weights = np.full(flat.shape[:2], 1 / flat.shape[1]) if shares is None else shares
            index = resample(weights.reshape(len(flat), -1), count)
            equal.append(np.take_along_axis(flat, index[:, :, None], axis=1))
        order = as_generator(self.seed).permutation(count)
        return np.concatenate([equal[0], equal[1][:, order]], axis=2)
