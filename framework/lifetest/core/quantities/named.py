"""The built-in quantities that the framework relies on, whoever has taken their names."""

from lifetest.core.quantities.plugged import KIND, quantity_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.component import base_of, built_in_class
from lifetest.errors import SpecError


class BuiltIn(str):
    """A spec that the framework wrote, such as a default. It never means a user's namesake."""

    __slots__ = ()


def survival(t: float, *, given: float | None = None) -> Quantity:
    """S(t), the probability of surviving past t; or that, `given` that a unit reached some age.

    Parameters
    ----------
    t : float
        The time.
    given : float, optional
        The age that the unit is known to have reached.

    Returns
    -------
    Quantity

    Examples
    --------
    >>> round(lt.fit([1, 2, 3], "exponential").estimate(lt.survival(2)), 3)
    0.368
    """
    return _built_in("survival", t, given=given)


def hazard(t: float) -> Quantity:
    """h(t), the failure rate at t.

    Parameters
    ----------
    t : float
        The time.

    Returns
    -------
    Quantity
    """
    return _built_in("hazard", t)


def quantile(p: float, *, given: float | None = None) -> Quantity:
    """The age by which a share p has failed, of all units or of those that reached age `given`.

    Parameters
    ----------
    p : float
        The share. 0.1 gives the B10 life.
    given : float, optional
        The age that the units are known to have reached.

    Returns
    -------
    Quantity
    """
    return _built_in("quantile", p, given=given)


def incidence(t: float, cause: str | float) -> Quantity:
    """The probability of failing of a cause by t, while the other causes act too."""
    return _built_in("incidence", t, cause)


def _built_in(name: str, *args: object, **kwargs: object) -> Quantity:
    component = built_in_class(base_of(KIND), name)
    try:
        # Reading the arguments as a spec's would double the time, and a band asks at each point.
        return quantity_of(component(*args, **kwargs))
    except SpecError as error:
        raise SpecError(f"{name}: {error}") from None
