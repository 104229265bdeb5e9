"""The built-in samplers."""

import lifetest as lt
from lifetest_plugins.samplers.approximations import Lindley, TierneyKadane
from lifetest_plugins.samplers.ensemble import Emcee
from lifetest_plugins.samplers.exact import Exact
from lifetest_plugins.samplers.gibbs import Gibbs
from lifetest_plugins.samplers.importance import Importance
from lifetest_plugins.samplers.metropolis import MetropolisHastings

SAMPLERS: list[type[lt.Sampler]] = [MetropolisHastings, Gibbs, Emcee, Importance, Exact]
APPROXIMATIONS: list[type[lt.Sampler]] = [Lindley, TierneyKadane]
