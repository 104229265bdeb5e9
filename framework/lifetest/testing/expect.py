"""How a check fails."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from lifetest.errors import PluginError


class CheckError(PluginError, AssertionError):
    """A component breaks its contract. The message points at the mistake."""


def require(condition: ArrayLike, message: str) -> None:
    if not np.all(condition):
        raise CheckError(message)


def agree(
    actual: ArrayLike,
    expected: ArrayLike,
    what: str,
    against: str,
    rtol: float,
    atol: ArrayLike = 0.0,
) -> None:
    """Fail, quoting the worst pair, unless two arrays are close."""
    require(
        np.shape(actual) == np.shape(expected),
        f"{what} has shape {np.shape(actual)}, but {against} has shape {np.shape(expected)}.",
    )
    wrong = ~np.isclose(actual, expected, rtol, atol)
    if wrong.any():
        got, wanted = (np.asarray(values)[wrong][0] for values in (actual, expected))
        raise CheckError(f"{what} is {got:.7g}, but {against} gives {wanted:.7g}.")
