"""The built-in families, one a file."""

import lifetest as lt
from lifetest_plugins.distributions.alpha_power_exponential import AlphaPowerExponential
from lifetest_plugins.distributions.exponential import Exponential
from lifetest_plugins.distributions.exponentiated_exponential import ExponentiatedExponential
from lifetest_plugins.distributions.gamma import Gamma
from lifetest_plugins.distributions.generalized_inverted_exponential import (
    GeneralizedInvertedExponential,
)
from lifetest_plugins.distributions.gompertz import Gompertz
from lifetest_plugins.distributions.harris_exponential import HarrisExponential
from lifetest_plugins.distributions.loglogistic import LogLogistic
from lifetest_plugins.distributions.lognormal import LogNormal
from lifetest_plugins.distributions.lomax import Lomax
from lifetest_plugins.distributions.nadarajah_haghighi import NadarajahHaghighi
from lifetest_plugins.distributions.two_parameter_exponential import TwoParameterExponential
from lifetest_plugins.distributions.weibull import Weibull

DISTRIBUTIONS: list[type[lt.Distribution]] = [
    NadarajahHaghighi,
    HarrisExponential,
    GeneralizedInvertedExponential,
    ExponentiatedExponential,
    TwoParameterExponential,
    Exponential,
    Weibull,
    Gamma,
    Lomax,
    AlphaPowerExponential,
    LogNormal,
    LogLogistic,
    Gompertz,
]
