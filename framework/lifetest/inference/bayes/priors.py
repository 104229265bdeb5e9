"""From what a user gives, or leaves out, to a prior on each free parameter of each sample."""

import contextlib
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.contracts.prior import (
    TRUTH,
    JointPrior,
    Prior,
    hyperpriors_of,
    names_in,
    per_sample,
    replacing,
    with_statistics,
)
from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import Distribution, domains, position
from lifetest.core.families.space import Space, parameter_named
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.families.units import any_units_of, space_for
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import arguments, built_in
from lifetest.errors import SpecError
from lifetest.inference.fitting.search.grid import candidates
from lifetest.numerics.arrays import Array, pick

PriorLike: TypeAlias = Prior | str | Callable[[Sample], Prior | str]

_SPREAD = 3.0
"""The sd of the default priors on the log scale: 95% within a factor of 360 of the centre."""


_COEFFICIENT_SPREAD = 10.0
"""The default sd of the change in log life over the range of a condition."""


def checked_priors(
    family: type[Distribution], priors: Mapping[str, PriorLike] | None, fixed: Mapping[str, float]
) -> dict[str, Any]:
    """Priors, or functions that give them, after every check that needs no data."""
    if priors is not None and not isinstance(priors, Mapping):
        raise SpecError("priors must map parameters to priors, such as {'shape': 'gamma(2, 1)'}.")
    if len(fixed) == len(domains(family)):
        raise SpecError("Every parameter is fixed, so there is no posterior. Leave one free.")
    checked: dict[str, Any] = {}
    for key, prior in (priors or {}).items():
        if not isinstance(key, str):
            raise SpecError(f"Name a prior's parameters in text, as 'shape, scale', not {key!r}.")
        names = [_subject(family, name) for name in names_in(key)]
        key = key if names == names_in(key) else ", ".join(names)
        for name in names:
            if name in fixed:
                raise SpecError(f"{name} is both fixed and given a prior. Choose one.")
            if any(name in names_in(other) for other in checked) or names.count(name) > 1:
                raise SpecError(f"{name} is given two priors. Choose one.")
        if callable(prior) and not isinstance(prior, type | Prior):
            checked[key] = prior
            continue
        checked[key] = known = Prior.of(prior)
        for inner in hyperpriors_of(known):
            raise SpecError(
                f"In {known}, {inner} has a prior of its own, which only E-Bayes takes. Give a "
                f"number, or fit by the method e_bayes({key}={known})."
            )
        _require_size(key, known)
        for name in () if known.named_statistics else names_in(key):
            subject = as_quantity(name, family)
            require_mass(name, known, subject.low, subject.high)
    if (count := sum(len(names_in(key)) for key in checked)) > len(domains(family)) - len(fixed):
        raise SpecError(
            f"There are priors on {count} quantities, and only {len(domains(family)) - len(fixed)} "
            "free parameters, so some determine the others. Leave one out."
        )
    return checked


def _subject(family: type[Distribution], name: str) -> str:
    """A parameter's proper name, or a quantity as it was written."""
    if name.isidentifier():
        with contextlib.suppress(SpecError):
            return as_quantity(name, family).parameter or name
        return parameter_named(family, name, "to put a prior on")
    return as_quantity(name, family).parameter or name


def _require_size(key: str, prior: Prior) -> None:
    size = prior.size if isinstance(prior, JointPrior) else 1
    if size != len(names_in(key)):
        raise SpecError(
            f"The prior {prior} is for {size} parameter{'s' * (size > 1)}, but is given to {key}. "
            "A joint prior, such as beta_gamma, takes a key such as 'shape, scale'."
        )
    if size > 1 and TRUTH in prior.named_statistics.values():
        raise SpecError(f"{prior} has several parameters, so none is the truth. Give numbers.")


def require_mass(name: str, prior: Prior, low: float, high: float) -> None:
    if not max(prior.support[0], low) < min(prior.support[1], high):
        raise SpecError(
            f"The prior {prior} puts no mass where {name} can lie, from {low:g} to {high:g}. "
            "Choose a prior that overlaps that range."
        )


def bind_priors(
    family: type[Distribution],
    checked: Mapping[str, Any],
    fixed: Mapping[str, float],
    samples: SampleBatch,
    determined: Collection[str] = (),
) -> dict[str, Prior]:
    """Priors for all free parameters, with a row of hyperparameters per sample where they vary.

    Those that are `determined` by quantities with priors get none of their own.
    """
    keys = {name: key for key in checked for name in names_in(key)}
    bound = {}
    free = (name for name in domains(family) if name not in fixed and name not in determined)
    for key in dict.fromkeys([*(keys.get(name, name) for name in free), *checked]):
        prior, tidy = checked.get(key), ", ".join(names_in(key))
        if prior is None:
            bound[key] = _default(family, key, fixed, samples)
        elif isinstance(prior, Prior):
            bound[tidy] = with_statistics(prior, samples)
        else:
            stacked = _stacked(key, [Prior.of(prior(sample)) for sample in samples])
            _require_size(key, stacked)
            bound[tidy] = with_statistics(stacked, samples)
    return bound


def for_first_sample(prior: Prior) -> Prior:
    """The prior of the first sample, with plain numbers."""
    return replacing(prior, {name: float(v[0, 0]) for name, v in per_sample(prior).items()})


def _stacked(name: str, priors: list[Prior]) -> Prior:
    first = priors[0]
    if any(type(prior) is not type(first) for prior in priors):
        raise SpecError(f"The prior on {name} must be of one kind for all samples of a batch.")
    columns = {
        field.name: [getattr(prior, field.name) for prior in priors]
        for field in arguments(type(first))
    }
    varying = {key: values for key, values in columns.items() if len(set(values)) > 1}
    return replacing(first, {key: np.array(v, dtype=float)[:, None] for key, v in varying.items()})


def _default(
    family: type[Distribution], name: str, fixed: Mapping[str, float], samples: SampleBatch
) -> Prior:
    """Proper and weak, and centred where the parameter's unit and the sample's time scale say."""
    domain, units = domains(family)[name], any_units_of(family)
    if domain.is_threshold:
        latest = samples.first_failure_or_end
        return replacing(built_in(Prior, "uniform", 0, 1), {"high": latest[:, None]})
    if np.isfinite([domain.low, domain.high]).all():
        return built_in(Prior, "uniform", domain.low, domain.high)
    structure = structure_of(family)
    if domain.low == -domain.high and (size := structure.scales(samples).get(name)):
        return built_in(Prior, "normal", 0, float(f"{_COEFFICIENT_SPREAD * size:.3g}"))
    if domain.low == 0 and name in structure.time_powers():  # its log is a time
        return built_in(
            Prior, "lognormal", 0, float(f"{_SPREAD * structure.scales(samples)[name]:.3g}")
        )
    # Where its unit depends on another parameter, the prior holds in the data's own `Frame`.
    scale = samples.mean_life[:, None] ** (not (units and units[name].by))
    if (domain.low, domain.high) == (0, np.inf):
        centre = units[name].apply(1.0, scale) if units else _rough(family, name, fixed, samples)
        return replacing(built_in(Prior, "lognormal", 0, _SPREAD), {"mu": np.log(centre)})
    if not units:
        centre = _rough(family, name, fixed, samples)
        return replacing(
            built_in(Prior, "normal", 0, 1), {"mu": centre, "sigma": 10 * (1 + abs(centre))}
        )
    unit, edge = units[name], np.clip(0.0, domain.low, domain.high)
    sigma = _SPREAD if unit.shift else 10 * unit.apply(1.0, scale)
    return replacing(
        built_in(Prior, "normal", 0, 1), {"mu": unit.apply(edge, scale), "sigma": sigma}
    )


def _rough(
    family: type[Distribution], name: str, fixed: Mapping[str, float], samples: SampleBatch
) -> Array:
    """The best of a coarse grid, for a family whose parameters have no simple units."""
    failed = samples.failed.copy()
    failed[samples.failures == 0, -1] = 1
    anchored = attrs.evolve(samples, failed=failed)
    space, rows = (
        space_for(family, fixed, samples)
        if conditions_of(family)
        else Space.of(family, fixed, len(samples)),
        np.arange(len(samples)),
    )
    with np.errstate(all="ignore"):
        values = space.values(candidates(space, anchored, rows), rows)
    best = pick(values, likelihood_at(family, values, anchored, rows).argmax(axis=1))
    return best[:, [position(family, name)]]
