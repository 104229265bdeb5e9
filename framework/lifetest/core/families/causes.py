"""How the failures divide among causes."""

import numpy as np

from lifetest.core.families.distribution import Distribution, hazards_at
from lifetest.core.families.members import with_columns
from lifetest.core.families.traits import breaks_of, causes_of, elements_of
from lifetest.core.records.coded import Coded
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements, integrate


def log_share_within(every: Distribution, one: Distribution, since: Array, until: Array) -> Array:
    """log P(the cause that `one` is given | failure in (since, until])."""
    start = np.maximum(since, every.origin)
    if np.isinf(start).any():
        earliest = every.inverse_cumulative_hazard(
            1e-16 * np.minimum(hazards_at(every, until)[1], 1)
        )
        start = np.where(np.isinf(start), np.fmin(earliest, until), start)
    # Relative to the start of the window, so that a far tail does not underflow.
    spent = hazards_at(every, start)[1]

    def densities(time: Array, which: Elements) -> list[Array]:
        whole, cumulative = hazards_at(elements_of(every, which), time)
        part = hazards_at(elements_of(one, which), time)[0]
        return [np.exp(rate - cumulative + which.of(spent)) for rate in (whole, part)]

    def chance(low: Array, high: Array, which: Elements) -> Array:
        before, after = (hazards_at(elements_of(every, which), time)[1] for time in (low, high))
        found = np.exp(which.of(spent) - before) * -np.expm1(before - after)
        return np.where(after - before > 1e-6 * after, found, np.nan)

    shape = np.broadcast_shapes(spent.shape, until.shape)
    edges = [start, *breaks_of(every), np.maximum(until, start)]
    whole, part = integrate(densities, edges, shape, known=chance, reach=3.5).value
    return np.log(part / whole)


def share_at(member: Distribution, cause: str, time: Array) -> Array:
    """The chance that a failure at some time is of a cause."""
    one = with_columns(member, {"cause": Coded.of(cause)}, causes=True)
    with np.errstate(all="ignore"):
        whole, cumulative = hazards_at(member, time)
        own = hazards_at(one, time)[0]
        # A time may round onto the end of that cause's support, where its hazard is infinite.
        share = np.where(np.isposinf(own), 1.0, np.nan_to_num(np.exp(own - whole)))
        return share + np.zeros(np.shape(cumulative))


def drawn_causes(
    member: Distribution, time: Array, failed: Array, rng: np.random.Generator
) -> Array:
    labels = causes_of(type(member))
    shares = np.cumsum([share_at(member, cause, time) for cause in labels], axis=0)
    drawn = (shares[:-1] < rng.random(time.shape) * shares[-1]).sum(axis=0)
    return np.where(failed > 0, np.array(labels)[drawn], "")
