"""The functions that make a component from its name, such as `lt.scheme("type2", 20, 8)`."""

from __future__ import annotations

from typing import Any

from lifetest.contracts.criterion import Criterion
from lifetest.contracts.dataset import Dataset
from lifetest.contracts.loss import Loss
from lifetest.contracts.prior import Prior
from lifetest.contracts.sampler import Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import FamilyLike, family_or_member
from lifetest.core.models.model import Model
from lifetest.core.records.sample import Sample


def distribution(name: FamilyLike | Model, /, *args: object, **kwargs: object) -> Any:
    """Make a member of a family or model or, with no parameters, get the family itself.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Distribution, or its class

    Raises
    ------
    SpecError
        If the name is unknown, or a parameter is out of range.

    Examples
    --------
    >>> round(float(lt.distribution("weibull", shape=2, scale=1000).ppf(0.1)), 1)
    324.6
    """
    return family_or_member(name, *args, **kwargs)


def scheme(name: str | Scheme | type[Scheme], /, *args: object, **kwargs: object) -> Scheme:
    """Make a censoring scheme.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Scheme

    Raises
    ------
    SpecError
        If the name is unknown, or the arguments do not describe a test.

    Examples
    --------
    >>> lt.scheme("progressive", "2, 0, 3").observe([1.5, 4, 6]).removed
    array([2, 0, 3])
    """
    return Scheme.of(name, *args, **kwargs)


def prior(name: str | Prior | type[Prior], /, *args: object, **kwargs: object) -> Prior:
    """Make a prior.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Prior

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.prior("gamma", mean=2, variance=1).shape
    """
    return Prior.of(name, *args, **kwargs)


def loss(name: str | Loss | type[Loss], /, *args: object, **kwargs: object) -> Loss:
    """Make a loss.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Loss

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.loss("linex", c=0.5).spec
    'linex(c=0.5)'
    """
    return Loss.of(name, *args, **kwargs)


def sampler(name: str | Sampler | type[Sampler], /, *args: object, **kwargs: object) -> Sampler:
    """Make a sampler.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Sampler

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.sampler("mh", draws=3000).draws
    3000
    """
    return Sampler.of(name, *args, **kwargs)


def criterion(
    name: str | Criterion | type[Criterion], /, *args: object, **kwargs: object
) -> Criterion:
    """Make a criterion for comparing plans.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Criterion

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.criterion("var_log_quantile", p=0.1).spec
    'var_log_quantile(p=0.1)'
    """
    return Criterion.of(name, *args, **kwargs)


def dataset(name: str | Dataset | type[Dataset]) -> Sample:
    """Load a data set that comes with lifetest or with a plugin.

    Parameters
    ----------
    name : str
        `lifetest plugins dataset` lists the names, with their credits.

    Returns
    -------
    Sample

    Raises
    ------
    SpecError
        If the name is unknown.

    Examples
    --------
    >>> lt.dataset("aircon_s3").failures
    18
    """
    return Dataset.of(name).load()
