import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import log1mexp, log1pexp, log_exprel


@attrs.frozen
class AlphaPowerExponential(lt.Distribution):
    """F(t) = (alpha^(1 − exp(−rate · t)) − 1) / (alpha − 1) (Mahdavi and Kundu, 2017).

    It is the exponential at alpha = 1.
    """

    name = "alpha_power_exponential"
    alpha: lt.Array = lt.positive()
    rate: lt.Array = lt.positive()

    def cdf(self, t: lt.Array) -> lt.Array:
        return (self.alpha ** (1 - np.exp(-self.rate * t)) - 1) / (self.alpha - 1)

    def inverse_cumulative_hazard(self, z: lt.Array) -> lt.Array:
        log_alpha = np.log(self.alpha)
        # Find the exponential's own F and S, and take the time from the smaller.
        log_cdf = _log_share(log_alpha, log1mexp(z), -z)
        log_sf = _log_share(-log_alpha, -z, log1mexp(z))
        return np.where(log_cdf < log_sf, -log1mexp(-log_cdf), -log_sf)[()] / self.rate

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, lt.Array | float]]:
        shape, scale = samples.weibull_plot
        log_alpha = np.exp(np.clip(0.7 * shape, 0, 6.3))  # alpha stays finite
        life = samples.mean_life
        early = samples.first_failure_or_end
        return [
            {"alpha": np.exp(log_alpha), "rate": np.log1p(2 * log_alpha) / scale},
            {"alpha": np.exp(-1.0), "rate": 0.7 / life},
            {"alpha": np.exp(-6.0), "rate": 0.2 / life},
            {"alpha": np.exp(3.0), "rate": 2 / np.maximum(life, early)},
        ]


def _log_share(a: lt.Array, log_p: lt.Array, log_q: lt.Array) -> lt.Array:
    """log w, where (exp(a w) − 1) / (exp(a) − 1) = p and q = 1 − p."""
    log_linear = log_p + log_exprel(a)  # log w to the first order
    y = a * np.exp(log_linear)  # exp(a w) − 1
    correction = np.where(y == 0, 1.0, np.log1p(y) / y)
    direct = (log_q + log1pexp(a + log_p - log_q)) / a  # w, which loses its digits for a small y
    direct = np.where(log_q == -np.inf, 1, direct)
    return np.where(np.abs(y) < 0.5, log_linear + np.log(correction), np.log(direct))
