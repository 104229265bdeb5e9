"""The built-in priors."""

import lifetest as lt
from lifetest_plugins.priors.gamma import Exponential, Gamma, Reciprocal
from lifetest_plugins.priors.joint import BetaGamma, BivariateLogNormal
from lifetest_plugins.priors.normal import LogNormal, Normal
from lifetest_plugins.priors.uniform import Uniform

PRIORS: list[type[lt.Prior]] = [Gamma, Exponential, Reciprocal, Uniform, Normal, LogNormal]
JOINT_PRIORS: list[type[lt.Prior]] = [BetaGamma, BivariateLogNormal]
