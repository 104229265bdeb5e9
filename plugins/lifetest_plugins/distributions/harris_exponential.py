from types import MappingProxyType

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import log1pexp, logexpm1
from lifetest_plugins.distributions.two_parameter_exponential import TwoParameterExponential


@attrs.frozen
class HarrisExponential(lt.Distribution):
    """S(t) = (1 + (exp(alpha · beta · t) − 1) / theta)^(−1 / alpha) (Pinho et al., 2015).

    The hazard runs from beta / theta to beta. The family tends to the Gompertz as theta grows
    with alpha · theta fixed, to the Lomax as beta and theta fall together, and to the
    two-parameter exponential as alpha and log theta grow together.
    """

    name = "harris_exponential"
    aliases = ("HEE",)
    limits = MappingProxyType({TwoParameterExponential: {"alpha": np.inf, "theta": np.inf}})
    alpha: lt.Array = lt.positive()
    beta: lt.Array = lt.positive()
    theta: lt.Array = lt.positive()

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        x = self.alpha * self.beta * t
        log_theta = np.log(self.theta)
        log_base = np.asarray(np.log1p(np.expm1(x) / self.theta))
        rise = np.asarray(x - log_base - log_theta)  # log(h / beta)
        overflow = ~(log_base < np.inf)
        if overflow.any():  # redo those on the log scale
            x = np.broadcast_to(x, overflow.shape)[overflow]
            log_theta = np.broadcast_to(log_theta, overflow.shape)[overflow]
            log_base[overflow] = log1pexp(logexpm1(x) - log_theta)
            rise[overflow] = -np.log(np.exp(log_theta - x) - np.expm1(-x))
        return np.log(self.beta) + rise, log_base / self.alpha

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        return log1pexp(np.log(self.theta) + logexpm1(self.alpha * z)) / (self.alpha * self.beta)

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        # The hazard may rise or fall, early or late, and each way can have its own peak.
        shape, scale = samples.weibull_plot
        first = samples.first_failure_or_end
        last = samples.last_time
        middle = np.sqrt(first) * np.sqrt(last)
        steep = np.exp(np.clip(shape, 2, 500))
        # Each is a theta, below 1 for a hazard that falls, and the time by which it turns.
        turns: list[tuple[lt.Array | float, lt.Array]] = [
            (0.2, first),
            (0.2, middle),
            (0.2, 2 * last),
            (steep, np.minimum(scale, last)),
            (20.0, first),
            (20.0, middle),
            (3.0, last),
        ]
        starts = []
        for theta, when in turns:
            speed = np.maximum(np.log(theta), 1) / when  # alpha · beta
            log_base = log1pexp(logexpm1(speed * samples.time.T) - np.log(theta)).T
            alpha = np.vecdot(samples.units, log_base) / np.maximum(samples.failures, 1)
            starts.append({"alpha": alpha, "beta": speed / alpha, "theta": theta})
        return starts
