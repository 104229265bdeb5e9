"""How the failures divide among competing causes.

A member that is given a cause has that cause's hazard, but still the H of all causes together.
"""

import numpy as np

from lifetest.core.families.distribution import (
    Distribution,
    cumulative_hazard_by,
    expectation,
    hazards_at,
)
from lifetest.core.families.members import with_columns
from lifetest.core.families.traits import breaks_of, causes_of, elements_of
from lifetest.core.records.coded import Coded
from lifetest.numerics.arrays import Array
from lifetest.numerics.integrator import Elements, integrate

_NEGLIGIBLE_MASS = 1e-16  # the share of a window's failures that may be left out at −∞
_MIN_RISE = 1e-6  # relative; a smaller difference of two values of H has too few digits


def share_at(member: Distribution, cause: str, time: Array) -> Array:
    """Compute the chance that a failure at some time is of a cause: its share of the hazard."""
    of_cause = with_columns(member, {"cause": Coded.of(cause)}, causes=True)
    with np.errstate(all="ignore"):
        log_hazard, cumulative = hazards_at(member, time)
        log_cause_hazard, _ = hazards_at(of_cause, time)
        share = np.nan_to_num(np.exp(log_cause_hazard - log_hazard))
        # A time may round onto the end of that cause's support, where its hazard is infinite.
        share = np.where(np.isposinf(log_cause_hazard), 1.0, share)
        return share + np.zeros(np.shape(cumulative))


def incidence_by(member: Distribution, cause: str, t: float) -> Array:
    """Compute the chance of failing of a cause by t, which may be infinite."""

    def share(time: Array, _: Array, which: Elements) -> Array:
        return share_at(elements_of(member, which), cause, time)

    return expectation(member, share, until=cumulative_hazard_by(member, t), may_diverge=False)


def drawn_causes(
    member: Distribution, time: Array, failed: Array, rng: np.random.Generator
) -> Array:
    """Draw a cause for each failure time. A time with no failure gets an empty label."""
    labels = causes_of(type(member))
    running_shares = np.cumsum([share_at(member, cause, time) for cause in labels], axis=0)
    uniform = rng.random(time.shape) * running_shares[-1]
    index = (running_shares[:-1] < uniform).sum(axis=0)
    return np.where(failed > 0, np.array(labels)[index], "")


def log_share_within(every: Distribution, one: Distribution, since: Array, until: Array) -> Array:
    """Compute log P(a failure is of one cause | it came in (since, until]).

    `every` is the member with all causes, and `one` is the same member given the cause.
    """
    start = _finite_start(every, since, until)
    # Chances are conditional on survival to the start, so that a far tail does not underflow.
    _, at_start = hazards_at(every, start)

    def densities(time: Array, which: Elements) -> list[Array]:
        log_hazard, cumulative = hazards_at(elements_of(every, which), time)
        log_cause_hazard, _ = hazards_at(elements_of(one, which), time)
        return [
            np.exp(log_hazard - cumulative + which.of(at_start)),
            np.exp(log_cause_hazard - cumulative + which.of(at_start)),
        ]

    def chance_of_any_cause(low: Array, high: Array, which: Elements) -> Array:
        """This is known exactly, and shows the integrator any mass that its nodes miss."""
        _, before = hazards_at(elements_of(every, which), low)
        _, after = hazards_at(elements_of(every, which), high)
        chance = np.exp(which.of(at_start) - before) * -np.expm1(before - after)
        return np.where(after - before > _MIN_RISE * after, chance, np.nan)

    shape = np.broadcast_shapes(at_start.shape, until.shape)
    edges = [start, *breaks_of(every), np.maximum(until, start)]
    integrals = integrate(densities, edges, shape, known=chance_of_any_cause, reach=3.5)
    of_any_cause, of_this_cause = integrals.value
    return np.log(of_this_cause / of_any_cause)


def _finite_start(member: Distribution, since: Array, until: Array) -> Array:
    """Return where a window begins within the support, with a very early time in place of −∞."""
    start = np.maximum(since, member.origin)
    if not np.isinf(start).any():
        return start
    _, at_end = hazards_at(member, until)
    earliest = member.inverse_cumulative_hazard(_NEGLIGIBLE_MASS * np.minimum(at_end, 1))
    return np.where(np.isinf(start), np.fmin(earliest, until), start)
