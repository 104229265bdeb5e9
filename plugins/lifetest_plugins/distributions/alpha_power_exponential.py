from typing import Any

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
        a = np.log(self.alpha)
        log_u, log_v = _log_share(a, log1mexp(z), -z), _log_share(-a, -z, log1mexp(z))
        return np.where(log_u < log_v, -log1mexp(-log_u), -log_v)[()] / self.rate

    @classmethod
    def starts(cls, samples: lt.SampleBatch) -> list[dict[str, Any]]:
        shape, scale = samples.weibull_plot
        a = np.exp(np.clip(0.7 * shape, 0, 6.3))
        life = samples.mean_life
        early = samples.first_failure_or_end
        return [
            {"alpha": np.exp(a), "rate": np.log1p(2 * a) / scale},
            {"alpha": np.exp(-1.0), "rate": 0.7 / life},
            {"alpha": np.exp(-6.0), "rate": 0.2 / life},
            {"alpha": np.exp(3.0), "rate": 2 / np.maximum(life, early)},
        ]


def _log_share(a: lt.Array, log_p: lt.Array, log_q: lt.Array) -> lt.Array:
    """log w, where (exp(a w) − 1) / (exp(a) − 1) = p and q = 1 − p."""
    log_linear = log_p + log_exprel(a)
    y = a * np.exp(log_linear)  # exp(a w) − 1
    bend = np.where(y == 0, 1.0, np.log1p(y) / y)
    direct = (log_q + log1pexp(a + log_p - log_q)) / a
    return np.where(
        np.abs(y) < 0.5, log_linear + np.log(bend), np.log(np.where(log_q == -np.inf, 1, direct))
    )
