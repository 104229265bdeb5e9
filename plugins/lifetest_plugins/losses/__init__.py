"""The built-in losses."""

import lifetest as lt
from lifetest_plugins.losses.asymmetric import Entropy, Linex
from lifetest_plugins.losses.balanced import Balanced, BalancedLinex, BalancedSquared
from lifetest_plugins.losses.symmetric import Absolute, Squared

LOSSES: list[type[lt.Loss]] = [
    Squared,
    Absolute,
    Linex,
    Entropy,
    Balanced,
    BalancedSquared,
    BalancedLinex,
]
