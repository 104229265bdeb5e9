"""From the priors that a user gives, or leaves out, to one on each free parameter of each sample.

`checked_priors` makes the checks that need no data. `bind_priors` then fills in what does.
"""

import contextlib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from lifetest.contracts.prior import (
    TRUTH,
    JointPrior,
    Prior,
    hyperpriors_of,
    names_in,
    per_sample,
    with_fields,
    with_statistics,
)
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.families.space import parameter_named
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import arguments
from lifetest.errors import SpecError
from lifetest.inference.bayes.default_priors import default_prior

PriorLike: TypeAlias = Prior | str | Callable[[Sample], Prior | str]
CheckedPrior: TypeAlias = Prior | Callable[[Sample], Prior | str]


def checked_priors(
    family: type[Distribution], priors: Mapping[str, PriorLike] | None, fixed: Mapping[str, float]
) -> dict[str, CheckedPrior]:
    """The user's priors, or functions that give them, after every check that needs no data."""
    if priors is not None and not isinstance(priors, Mapping):
        raise SpecError("priors must map parameters to priors, such as {'shape': 'gamma(2, 1)'}.")
    free_count = len(domains(family)) - len(fixed)
    if free_count == 0:
        raise SpecError("Every parameter is fixed, so there is no posterior. Leave one free.")

    checked: dict[str, CheckedPrior] = {}
    subjects: list[str] = []  # the parameters and quantities that have a prior so far
    for written_key, prior in (priors or {}).items():
        key = _proper_key(family, written_key)
        names = names_in(key)
        for name in names:
            if name in fixed:
                raise SpecError(f"{name} is both fixed and given a prior. Choose one.")
            if name in subjects or names.count(name) > 1:
                raise SpecError(f"{name} is given two priors. Choose one.")
        subjects += names
        if callable(prior) and not isinstance(prior, type | Prior):
            checked[key] = prior  # a function of the sample, which `bind_priors` calls
        else:
            checked[key] = _checked_prior(family, key, Prior.of(prior))

    if len(subjects) > free_count:
        raise SpecError(
            f"There are priors on {len(subjects)} quantities, and only {free_count} "
            "free parameters, so some determine the others. Leave one out."
        )
    return checked


def _proper_key(family: type[Distribution], key: object) -> str:
    """The key, with each parameter under its proper name."""
    if not isinstance(key, str):
        raise SpecError(f"Name a prior's parameters in text, as 'shape, scale', not {key!r}.")
    names = [_proper_name(family, name) for name in names_in(key)]
    return key if names == names_in(key) else ", ".join(names)


def _proper_name(family: type[Distribution], name: str) -> str:
    """A parameter's proper name, or a quantity as it was written."""
    if not name.isidentifier():
        return as_quantity(name, family).parameter or name
    with contextlib.suppress(SpecError):
        return as_quantity(name, family).parameter or name
    # A bare word that names no quantity was meant as a parameter, so the error speaks of those.
    return parameter_named(family, name, "to put a prior on")


def _checked_prior(family: type[Distribution], key: str, prior: Prior) -> Prior:
    if hyperpriors := hyperpriors_of(prior):
        first = next(iter(hyperpriors))
        raise SpecError(
            f"In {prior}, {first} has a prior of its own, which only E-Bayes takes. Give a "
            f"number, or fit by the method e_bayes({key}={prior})."
        )
    _require_size(key, prior)
    if not prior.named_statistics:  # otherwise its support may depend on the data
        for name in names_in(key):
            subject = as_quantity(name, family)
            require_mass(name, prior, subject.low, subject.high)
    return prior


def _require_size(key: str, prior: Prior) -> None:
    """Refuse a prior that is for more or fewer parameters than its key names."""
    size = prior.size if isinstance(prior, JointPrior) else 1
    if size != len(names_in(key)):
        noun = "parameters" if size > 1 else "parameter"
        raise SpecError(
            f"The prior {prior} is for {size} {noun}, but is given to {key}. "
            "A joint prior, such as beta_gamma, takes a key such as 'shape, scale'."
        )
    if size > 1 and TRUTH in prior.named_statistics.values():
        raise SpecError(f"{prior} has several parameters, so none is the truth. Give numbers.")


def require_mass(name: str, prior: Prior, low: float, high: float) -> None:
    """Refuse a prior whose support does not overlap the range from `low` to `high`."""
    prior_low, prior_high = prior.support
    if not max(prior_low, low) < min(prior_high, high):
        raise SpecError(
            f"The prior {prior} puts no mass where {name} can lie, from {low:g} to {high:g}. "
            "Choose a prior that overlaps that range."
        )


def bind_priors(
    family: type[Distribution],
    user_priors: Mapping[str, CheckedPrior],
    fixed: Mapping[str, float],
    samples: SampleBatch,
    replaced: Collection[str] = (),
) -> dict[str, Prior]:
    """Priors for all free parameters, with a row of hyperparameters per sample where they vary.

    Parameters that are `replaced` by quantities with priors get none of their own.
    """
    key_of = {name: key for key in user_priors for name in names_in(key)}
    free = [name for name in domains(family) if name not in fixed and name not in replaced]
    # The parameters come first, in the family's order, and then the quantities.
    keys = [key_of.get(name, name) for name in free] + list(user_priors)
    bound = {}
    for key in dict.fromkeys(keys):
        prior = user_priors.get(key)
        if prior is None:
            bound[key] = default_prior(family, key, fixed, samples)
            continue
        if not isinstance(prior, Prior):
            prior = _stacked(key, [Prior.of(prior(sample)) for sample in samples])
            _require_size(key, prior)
        tidy_key = ", ".join(names_in(key))
        bound[tidy_key] = with_statistics(prior, samples)
    return bound


def for_first_sample(prior: Prior) -> Prior:
    """The prior of the first sample, with plain numbers."""
    numbers = {name: float(column[0, 0]) for name, column in per_sample(prior).items()}
    return with_fields(prior, numbers)


def _stacked(key: str, priors: Sequence[Prior]) -> Prior:
    """One prior for a batch, with a column for each hyperparameter that differs between samples."""
    first = priors[0]
    if any(type(prior) is not type(first) for prior in priors):
        raise SpecError(f"The prior on {key} must be of one kind for all samples of a batch.")
    columns = {}
    for field in arguments(type(first)):
        values = [getattr(prior, field.name) for prior in priors]
        if len(set(values)) > 1:
            columns[field.name] = np.array(values, dtype=float)[:, None]
    return with_fields(first, columns)
