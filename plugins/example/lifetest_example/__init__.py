"""The hooks through which lifetest finds this package's components."""

import lifetest as lt
from lifetest_example.chen import Chen
from lifetest_example.cube_root import CubeRoot
from lifetest_example.frailty import Frailty
from lifetest_example.greenwood import Greenwood
from lifetest_example.halving import Halving
from lifetest_example.humidity import Humidity
from lifetest_example.overshoot import Overshoot
from lifetest_example.pinball import Pinball
from lifetest_example.random_walk import RandomWalk
from lifetest_example.rig_log import RigLog
from lifetest_example.spread import Spread


@lt.hookimpl
def lifetest_distributions() -> list[type[lt.Distribution]]:
    return [Chen]


@lt.hookimpl
def lifetest_schemes() -> list[type[lt.Scheme]]:
    return [Halving]


@lt.hookimpl
def lifetest_losses() -> list[type[lt.Loss]]:
    return [Pinball]


@lt.hookimpl
def lifetest_samplers() -> list[type[lt.Sampler]]:
    return [RandomWalk]


@lt.hookimpl
def lifetest_models() -> list[type[lt.Model]]:
    return [Frailty]


@lt.hookimpl
def lifetest_relations() -> list[type[lt.Relation]]:
    return [Humidity]


@lt.hookimpl
def lifetest_quantities() -> list[type[lt.NamedQuantity]]:
    return [Spread]


@lt.hookimpl
def lifetest_intervals() -> list[type[lt.IntervalMethod]]:
    return [CubeRoot]


@lt.hookimpl
def lifetest_statistics() -> list[type[lt.Statistic]]:
    return [Greenwood]


@lt.hookimpl
def lifetest_metrics() -> list[type[lt.Metric]]:
    return [Overshoot]


@lt.hookimpl
def lifetest_readers() -> list[type[lt.Reader]]:
    return [RigLog]
