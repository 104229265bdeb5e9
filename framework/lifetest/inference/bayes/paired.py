"""Independent posteriors side by side, for a quantity of both, such as P(strength > stress)."""

from collections.abc import Callable
from functools import cached_property, reduce

import attrs
import numpy as np

from lifetest.contracts.loss import Loss
from lifetest.core.families.distribution import Distribution, values_of
from lifetest.core.quantities.quantity import Quantity, with_loose_tolerance
from lifetest.core.specs.settings import Seed, as_generator, as_number
from lifetest.errors import NoEstimateError, PosteriorWarning, SpecError, warn
from lifetest.inference.bayes.approximations import USE_DRAWS, Approximated, require_draws
from lifetest.inference.bayes.expansion import Expansion, joined, known_expansion
from lifetest.inference.bayes.posteriors import (
    Posteriors,
    bayes_estimate,
    credible_interval,
    rests_on_few,
)
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.results.choice import IntervalLike
from lifetest.inference.results.documents import PicklesAsArguments
from lifetest.inference.results.uncertainty import Joinable
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted, resample


@attrs.frozen(eq=False, slots=False)
class Paired(PicklesAsArguments, Joinable):
    """One or two sides. Each is a batch of posteriors, or a distribution that is known exactly."""

    sides: tuple[Posteriors | Distribution, ...]
    seed: Seed = 0
    # Pairing takes random numbers, so an estimate and an interval must share one pairing.
    _paired_draws: dict[Quantity, Weighted] = attrs.field(factory=dict, init=False)

    noun = "posterior"

    def like(self, member: Distribution) -> "Paired":
        return Paired((member,))

    def joined(self, other: "Paired") -> "Paired":
        both = Paired(self.sides + other.sides)
        approximations = {
            type(side.sampler) if side.approximated else None for side in both._uncertain_sides
        }
        if len(approximations) > 1:
            raise SpecError(f"Both sides need the same approximation, or neither. {USE_DRAWS}")
        return both

    def draws_of(self, quantity: Quantity) -> Weighted:
        first = self._uncertain_sides[0]
        if len(self.sides) == 1:
            return first.draws_of(with_loose_tolerance(quantity))
        if quantity not in self._paired_draws:
            values = with_loose_tolerance(quantity).at(first.family, self._pair_draws())
            self._paired_draws[quantity] = Weighted(values[:, None, :])
        return self._paired_draws[quantity]

    def estimate(self, quantity: Quantity, loss: Loss, target: Callable[[], Array]) -> Array:
        """The Bayes estimate for each sample. Only a balanced loss calls `target`."""
        if self._approximated:
            return self._approximated.estimate(quantity, loss, target)
        return bayes_estimate(self.draws_of(quantity), loss, target)

    def answer(
        self, quantity: Quantity, loss: Loss | str = "squared", *, target: float | None = None
    ) -> float:
        """The first sample's estimate of a probability, with a warning if it is in doubt."""

        def balance_target() -> Array:
            if target is not None:
                return np.array([as_number("target", target)])
            mle = self.mle.limit(quantity)
            if np.isnan(mle[0]):
                raise NoEstimateError(f"{loss} leans to an MLE that does not exist. Give a target.")
            return mle

        checked_loss = Loss.of(loss)
        draws = self.draws_of(quantity)
        estimate = self.estimate(quantity, checked_loss, balance_target)
        doubt = ""
        if self._approximated:
            by_draws = bayes_estimate(draws, checked_loss, balance_target)
            subject = f"the {checked_loss} estimate"
            doubt = self._approximated.doubt(subject, estimate, by_draws, draws)
            if np.isnan(estimate[0]):
                raise NoEstimateError(doubt)
        elif rests_on_few(draws, checked_loss, estimate)[0] or not estimate[0] > 0:
            doubt = f"The {loss} estimate rests on a few extreme draws."
        if doubt:
            warn(doubt, PosteriorWarning)
        return float(estimate[0])

    def standard_error(self, quantity: Quantity) -> Array:
        require_draws(self._uncertain_sides[0].sampler, "intervals or standard deviation")
        return self.draws_of(quantity).sd

    def interval(
        self, quantity: Quantity, level: float, method: IntervalLike
    ) -> tuple[Array, Array]:
        require_draws(self._uncertain_sides[0].sampler, "intervals")
        return credible_interval(self.draws_of(quantity), level, method)

    @cached_property
    def mle(self) -> Estimates:
        estimates = [
            side.mle if isinstance(side, Posteriors) else Estimates.known(side)
            for side in self.sides
        ]
        return reduce(Estimates.joined, estimates)

    @property
    def _uncertain_sides(self) -> list[Posteriors]:
        return [side for side in self.sides if isinstance(side, Posteriors)]

    @cached_property
    def _approximated(self) -> Approximated | None:
        first = self._uncertain_sides[0].approximated
        if first is None:
            return None
        expansions = [_expansion_of(side) for side in self.sides]
        return attrs.evolve(first, expansion=reduce(joined, expansions))

    def _pair_draws(self) -> Array:
        """Draws of both sides' parameters at equal weights: (samples, draws, parameters)."""
        count = max(side.values[0, ..., 0].size for side in self._uncertain_sides)
        first, second = (_resampled(side, count) for side in self.sides)
        # One side is shuffled, in case both came from one seed.
        order = as_generator(self.seed).permutation(count)
        return np.concatenate([first, second[:, order]], axis=2)


def _expansion_of(side: Posteriors | Distribution) -> Expansion:
    if isinstance(side, Distribution):
        return known_expansion(values_of(side)[None])
    assert side.approximated  # a pair never mixes draws with an approximation
    return side.approximated.expansion


def _resampled(side: Posteriors | Distribution, count: int) -> Array:
    """`count` draws of equal weight for each sample. A known distribution is simply repeated."""
    if isinstance(side, Posteriors):
        values = side.values
        shares = side.shares
    else:
        values = values_of(side)[None]
        shares = None
    draws = values.reshape(len(values), -1, values.shape[-1])
    if shares is None:
        shares = np.full(draws.shape[:2], 1 / draws.shape[1])
    index = resample(shares.reshape(len(draws), -1), count)
    return np.take_along_axis(draws, index[:, :, None], axis=1)
