"""How the failures divide among causes."""

import numpy as np

from lifetest.families.distribution import Distribution, hazards_at
from lifetest.families.members import with_columns
from lifetest.families.traits import causes_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.quadrature import unit_rule
from lifetest.records.coded import Coded


def log_share_within(every: Distribution, one: Distribution, since: Array, until: Array) -> Array:
    """log P(the cause that `one` is told of | failure in (since, until])."""
    nodes, weights = unit_rule(1 / 12, 3.5)
    start = np.maximum(since, np.maximum(every.origin, until - 30 * np.abs(until)))
    time = start + (until - start) * nodes.reshape(-1, 1, 1, 1)
    log_hazard, cumulative = hazards_at(every, time)
    # Relative to the start of the window, so that a far tail does not underflow.
    cumulative = cumulative - cumulative[0]
    part, whole = (
        np.tensordot(weights, np.fmax(np.exp(rate - cumulative), 0), 1)
        for rate in (hazards_at(one, time)[0], log_hazard)
    )
    return np.log(part / whole)


def share_at(member: Distribution, cause: str, time: Array) -> Array:
    """The chance that a failure at some time is of a cause."""
    one = with_columns(member, {"cause": Coded.of(cause)}, causes=True)
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.exp(hazards_at(one, time)[0] - hazards_at(member, time)[0]))


def drawn_causes(
    member: Distribution, time: Array, failed: Array, rng: np.random.Generator
) -> Array:
    labels = causes_of(type(member))
    shares = np.cumsum([share_at(member, cause, time) for cause in labels], axis=0)
    drawn = (shares[:-1] < rng.random(time.shape) * shares[-1]).sum(axis=0)
    return np.where(failed > 0, np.array(labels)[drawn], "")
