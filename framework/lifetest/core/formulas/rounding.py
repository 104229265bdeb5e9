"""Finds the times at which a formula has no digits left."""

import numpy as np

from lifetest.core.formulas.family import formulas_of, just_before
from lifetest.core.formulas.member import Member
from lifetest.core.formulas.support import span_of
from lifetest.numerics.arrays import Array

# Between these values of H, even 1 − F keeps enough digits.
_LOWER_TAIL = 1e-8
_UPPER_TAIL = 15.0
_MAX_NOISE = 1e-3  # in one unit's log-likelihood


def has_lost_digits(member: Member, time: Array, failed: Array) -> Array:
    """Return whether each unit's term in the likelihood is mostly rounding error."""
    formulas = formulas_of(type(member))
    span = span_of(member)

    def term_at(t: Array) -> Array:
        log_hazard, cumulative = formulas.hazards_anywhere(member, t)
        return np.where(failed, log_hazard, 0.0) - cumulative

    with np.errstate(all="ignore"):
        log_hazard, cumulative = formulas.hazards_anywhere(member, time)
        in_tail = ~(cumulative < _UPPER_TAIL) | (failed & (cumulative < _LOWER_TAIL))
        in_tail = in_tail & (span.low < time) & (time < just_before(span.high))
        if not in_tail.any():
            return in_tail
        # Over a hundredth of this length a smooth function has no fourth difference to speak of.
        length = np.fmin(span.stretch(time), np.minimum(cumulative, 1) / np.exp(log_hazard))
        terms = [term_at(time + step * 1e-2 * length) for step in range(-2, 3)]
        noise = np.abs(np.diff(terms, 4, axis=0)[0]) / 8
        return in_tail & ~(noise < _MAX_NOISE + 1e-12 * np.abs(terms[2]))


def rounding_remedy(family: type[Member]) -> str:
    """Advise the author of a formula that loses its digits."""
    if reason := formulas_of(family).typical.why_not_compiled:
        return (
            f"The formula could not be read, as {reason}. Give its pdf too, which is then "
            "integrated in the tails, or else write its cumulative_hazard with log1p and expm1."
        )
    return "Write its cumulative_hazard with log1p and expm1, or give hazards."
