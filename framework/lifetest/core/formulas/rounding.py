"""Finds the times at which a formula has no digits left."""

from typing import Any

import numpy as np

from lifetest.core.formulas.family import formulas_of, just_before
from lifetest.core.formulas.support import span_of
from lifetest.numerics.arrays import Array

_TAILS = (1e-8, 15.0)  # of H; between them even 1 − F keeps enough digits
_NOISE = 1e-3  # in one unit's log-likelihood


def has_lost_digits(member: Any, time: Array, failed: Array) -> Array:
    """Whether a unit's term in the likelihood is mostly rounding error, at times in the support."""
    formulas, span = formulas_of(type(member)), span_of(member)
    with np.errstate(all="ignore"):
        log_hazard, cumulative = formulas.hazards_anywhere(member, time)
        in_tail = ~(cumulative < _TAILS[1]) | (failed & (cumulative < _TAILS[0]))
        in_tail = in_tail & (span.low < time) & (time < just_before(span.high))
        if not in_tail.any():
            return in_tail
        # Over so short a stretch a smooth function has no fourth difference to speak of.
        reach = np.fmin(span.stretch(time), np.minimum(cumulative, 1) / np.exp(log_hazard))
        terms = []
        for step in range(-2, 3):
            log_hazard, cumulative = formulas.hazards_anywhere(member, time + step * 1e-2 * reach)
            terms.append(np.where(failed, log_hazard, 0.0) - cumulative)
        roughness = np.abs(np.diff(terms, 4, axis=0)[0]) / 8
        return in_tail & ~(roughness < _NOISE + 1e-12 * np.abs(terms[2]))


def rounding_remedy(family: type) -> str:
    own = "Write its cumulative_hazard with log1p and expm1"
    if why := formulas_of(family).typical.unread:
        return (
            f"The formula could not be read, as {why}. Give its pdf too, which is then integrated "
            f"in the tails, or else {own[0].lower()}{own[1:]}."
        )
    return f"{own}, or give hazards."
