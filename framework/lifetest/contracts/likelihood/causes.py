"""How the failures divide among causes."""

import numpy as np

from lifetest.contracts.composite import causes_of, told
from lifetest.contracts.distribution import Distribution, hazards_at
from lifetest.numerics.arrays import Array
from lifetest.numerics.quadrature import unit_rule
from lifetest.records.coded import Coded


def log_share_within(every: Distribution, one: Distribution, since: Array, until: Array) -> Array:
    """log P(the cause that `one` is told of | failure in (since, until])."""
    nodes, weights = (c.reshape(-1, 1, 1, 1) for c in unit_rule(1 / 16, 3.75))
    start = np.maximum(since, np.maximum(every.origin, until - 30 * np.abs(until)))
    time = start + (until - start) * nodes
    log_hazard, cumulative = hazards_at(every, time)
    densities = np.nan_to_num(
        [hazards_at(one, time)[0] - cumulative, log_hazard - cumulative],
        nan=-np.inf,
        posinf=-np.inf,
    )
    part, whole = (np.exp(densities - densities[1].max(axis=0)) * weights).sum(axis=1)
    return np.log(part / whole)


def share_at(member: Distribution, cause: str, time: Array) -> Array:
    """The chance that a failure at some time is of a cause."""
    one = told(member, {"cause": Coded.of(cause)}, causes=True)
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.exp(hazards_at(one, time)[0] - hazards_at(member, time)[0]))


def drawn_causes(
    member: Distribution, time: Array, failed: Array, rng: np.random.Generator
) -> Array:
    labels = causes_of(type(member))
    shares = np.cumsum([share_at(member, cause, time) for cause in labels], axis=0)
    drawn = (shares[:-1] < rng.random(time.shape) * shares[-1]).sum(axis=0)
    return np.where(failed > 0, np.array(labels)[drawn], "")
