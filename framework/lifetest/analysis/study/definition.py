"""Turns a study's fields into cells, naming the key of any mistake before work starts."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import Any

import attrs

from lifetest.analysis.study.cell import MAX_REPLICATIONS, Cell
from lifetest.analysis.study.methods import (
    Bayesian,
    Bootstrapping,
    Estimation,
    Fitting,
    OfTwoSamples,
)
from lifetest.analysis.study.targets import targets_of
from lifetest.analysis.study.trial import tried
from lifetest.analysis.study.work import Arm
from lifetest.contracts.estimator import Estimator, theory_of
from lifetest.contracts.loss import Loss
from lifetest.contracts.method import Method, as_method
from lifetest.contracts.prior import TRUTH, Prior
from lifetest.contracts.sampler import Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution, single
from lifetest.core.families.space import as_fixed
from lifetest.core.quantities.exceedance import SIDES
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.settings import as_count, as_probability
from lifetest.core.theory import FIT_INTERVALS, PIVOTAL, as_interval_method
from lifetest.errors import LifetestError, SpecError, one_of, suggestion
from lifetest.inference.bayes.approximations import require_draws
from lifetest.inference.bayes.density import Density, as_likelihood
from lifetest.inference.bayes.posteriors import CREDIBLE_INTERVALS
from lifetest.inference.bayes.priors import checked_priors
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.methods.asking import signature_of
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.resampling.refits import BOOTSTRAP_INTERVALS, require_enough

GRID_KEYS = ("replications", "seed", "level", "truth", "quantities", "schemes", "methods")
_FIT_KEYS, _BAYES_KEYS = (
    ("estimator", "method", "bootstrap"),
    ("sampler", "priors", "losses", "likelihood"),
)
_OF_TWO = ("transformed", "wald", "fisher")


class KeyedError(SpecError):
    """A mistake that already names its key."""


@contextmanager
def at(key: str) -> Iterator[None]:
    try:
        yield
    except KeyedError:
        raise
    except LifetestError as error:
        raise KeyedError(f"{key}: {error}") from None


def check_keys(table: Any, allowed: Iterable[str] | None, key: str) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise KeyedError(f"{key}: must be a table of names and values, not {table!r}.")
    for name in table if allowed is not None else ():
        if name not in (allowed or ()):
            path = f"{key}.{name}".removeprefix(".")
            raise KeyedError(f"{path}: unknown key. {suggestion(name, allowed or ())}")
    return table


def cells_of(fields: Mapping[str, Any], parts: Any) -> list[Cell]:
    """The cells of each part, which is the grid of `fields` with some of them replaced."""
    cells = []
    for name, part in (
        check_keys({} if parts is None else parts, None, "parts") or {"": {}}
    ).items():
        own = check_keys(part, GRID_KEYS, f"parts.{name}")
        paths = {key: f"parts.{name}.{key}" if key in own else key for key in GRID_KEYS}
        cells += _grid({**fields, **own}, paths)
    seen: set[tuple[str, str, str]] = set()
    for cell in cells:
        if cell.labels in seen:
            raise KeyedError(
                f"{'parts' if parts else 'truth'}: the cell {' / '.join(cell.labels)} comes twice. "
                "Drop one, or give its scheme another label."
            )
        seen.add(cell.labels)
    return cells


def _grid(fields: Mapping[str, Any], paths: Mapping[str, str]) -> list[Cell]:
    for key in ("replications", "truth", "schemes", "methods"):
        if fields[key] is None or (
            isinstance(fields[key], list | tuple | dict) and not fields[key]
        ):
            raise KeyedError(f"{paths[key]}: is missing or empty, and a study needs it.")
    with at(paths["replications"]):
        replications = as_count("it", fields["replications"], 1, MAX_REPLICATIONS)
    with at(paths["seed"]):
        as_count("it", fields["seed"], 0, 2**128)
    with at(paths["level"]):
        level = as_probability("it", fields["level"])
    with at(paths["truth"]):
        truths = [_truth(truth, paths["truth"]) for truth in _listed(fields["truth"])]
    schemes = check_keys(fields["schemes"], None, paths["schemes"])
    methods = check_keys(fields["methods"], None, paths["methods"])

    cells, checked = [], set()
    for (truth, members), (label, scheme), (name, table) in product(
        truths, schemes.items(), methods.items()
    ):
        with at(scheme_key := f"{paths['schemes']}.{label}"):
            plans = [Scheme.of(side) for side in _per_side(scheme, len(members))]
        key = f"{paths['methods']}.{name}"
        if callable(table) or isinstance(table, str | Estimator | Method):
            table = {"method": table}
        check_keys(table, (*_FIT_KEYS, *_BAYES_KEYS, "intervals", "fixed"), key)
        method, arms = _method(table, key, level, len(members)), _arms(table, key, members, plans)
        with at(paths["quantities"]):
            quantities = _quantities(fields["quantities"], members)
            labels = truth, str(label), str(name)
            cell = Cell(labels, arms, method, quantities, replications, int(fields["seed"]), level)
            for quantity, true in zip(quantities, cell.true_values(), strict=True):
                if not math.isfinite(true):
                    raise SpecError(
                        f"{quantity} is {true} under {truth}, so it cannot be estimated."
                    )
        if isinstance(method, Bayesian) and (truth, name) not in checked:
            checked.add((truth, name))
            for arm in arms:
                with at(scheme_key):
                    samples = arm.scheme.simulate_many(arm.truth, 2, seed=0)
                with at(f"{key}.sampler"):
                    density = Density.of(samples, type(arm.truth), arm.priors, arm.fixed)
                    method.sampler.marginals(density.target)
        with at(key):
            cells.append(tried(cell))
        if isinstance(method, Fitting) and (ways := set(method.intervals) & set(PIVOTAL)):
            with at(f"{key}.intervals"):
                samples = arms[0].scheme.simulate_many(arms[0].truth, 1, seed=0)
                fits = Fits.of(Problem(samples, type(members[0]), method.estimator, arms[0].fixed))
                for way in ways:
                    fits.interval(
                        as_quantity(next(iter(members[0].params)), type(members[0])), level, way
                    )
    return cells


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _label(value: Any) -> str:
    return value.strip() if isinstance(value, str) else str(value)


def _per_side(value: Any, count: int) -> list[Any]:
    """A setting for each arm: its own if the value is a strength/stress table, or else shared."""
    if not (isinstance(value, Mapping) and value.keys() & set(SIDES)):
        return [value] * count
    if count != 2 or value.keys() != set(SIDES):
        raise SpecError("give both strength and stress, and only when the truth has both.")
    return [value[side] for side in SIDES]


def _truth(value: Any, key: str) -> tuple[str, list[Distribution]]:
    if not isinstance(value, Mapping):
        return _label(value), [single(value, "A truth")]
    sides = _per_side(check_keys(value, SIDES, key), 2)
    return " > ".join(map(_label, sides)), [single(side, "A truth") for side in sides]


def _quantities(listed: Any, members: list[Distribution]) -> dict[str, Quantity]:
    usual = list(members[0].params) if len(members) == 1 else ["stress_strength"]
    labels = list(map(str, listed)) if isinstance(listed, Mapping) else []
    listed = list(listed.values()) if isinstance(listed, Mapping) else listed
    items = usual if listed is None or (members[1:] and not listed) else _listed(listed)
    each = [targets_of(item, [type(member) for member in members]) for item in items]
    for place, label in enumerate(labels):
        is_one = len(each[place]) == 1
        each[place] = {label if is_one else f"{label}: {k}": own for k, own in each[place].items()}
    found = {label: quantity for own in each for label, quantity in own.items()}
    if not items or len(found) < sum(map(len, each)):
        raise SpecError("list one or more, each once. Name a function with lt.Quantity(f, name).")
    return found


def _method(table: Mapping[str, Any], key: str, level: float, arms: int) -> Estimation:
    def intervals(allowed: Iterable[str]) -> tuple[str, ...]:
        with at(f"{key}.intervals"):
            chosen = (
                one_of("interval", way, allowed) for way in _listed(table.get("intervals", []))
            )
            return tuple(dict.fromkeys(chosen))

    if bayes := [name for name in _BAYES_KEYS if name in table]:
        if fitting := [name for name in _FIT_KEYS if name in table]:
            raise KeyedError(f"{key}: {fitting[0]} and {bayes[0]} belong in separate methods.")
        with at(f"{key}.sampler"):
            sampler = Sampler.of(table.get("sampler", "importance"))
        with at(f"{key}.losses"):
            losses = {
                _label(loss): Loss.of(loss) for loss in _listed(table.get("losses", "squared"))
            }
            if not losses:
                raise SpecError("list one or more.")
        with at(f"{key}.likelihood"):
            likelihood = as_likelihood(table.get("likelihood", "mle"))
        with at(f"{key}.intervals"):
            if ways := intervals(CREDIBLE_INTERVALS):
                require_draws(sampler, "intervals")
        return Bayesian(sampler, losses, ways, likelihood)
    if "estimator" in table and "method" in table:
        raise KeyedError(f"{key}: estimator and method mean the same. Keep one.")
    with at(f"{key}.{(word := 'method' if 'method' in table else 'estimator')}"):
        estimator = as_method(table.get(word, "mle"))
        if isinstance(estimator, Method) and len(signature_of(estimator)[0]) == 2:
            if table.keys() - {word}:
                raise SpecError("a method of both samples takes no other settings.")
            return OfTwoSamples(estimator, ())
    if "bootstrap" not in table:
        with at(f"{key}.intervals"):
            if isinstance(estimator, Method) and "intervals" in table:
                raise SpecError(f"{estimator} gives its own. Leave this out, or add a bootstrap.")
            for way in intervals(FIT_INTERVALS):
                theory_of(estimator).require(as_interval_method(way))
        return Fitting(estimator, intervals(FIT_INTERVALS if arms == 1 else _OF_TWO))
    with at(f"{key}.bootstrap"):
        count = as_count("the number of refits", table["bootstrap"], 2, 10**6)
        if ways := intervals(BOOTSTRAP_INTERVALS):
            require_enough(count, level)
    return Bootstrapping(estimator, count, ways)


def _arms(
    table: Mapping[str, Any], key: str, members: list[Distribution], plans: list[Scheme]
) -> tuple[Arm, ...]:
    arms = []
    for side, (member, plan) in enumerate(zip(members, plans, strict=True)):
        with at(f"{key}.fixed"):
            fixed = as_fixed(type(member), _per_side(table.get("fixed"), len(members))[side])
        with at(f"{key}.priors"):
            given = _per_side(table.get("priors", {}), len(members))[side]
        priors: dict[str, Any] = {}
        arms.append(arm := Arm(member, plan, fixed, priors))
        for name, prior in check_keys(given, None, f"{key}.priors").items():
            with at(f"{key}.priors.{name}"):
                *_, (own, checked) = checked_priors(
                    type(member), priors | {name: prior}, fixed
                ).items()
                priors[own] = _with_truth(checked, own, arm.scored)
    return tuple(arms)


def _with_truth(prior: Any, key: str, truth: Distribution) -> Any:
    if not isinstance(prior, Prior):
        return prior
    named = [name for name, word in prior.named_statistics.items() if word == TRUTH]
    true = {name: float(as_quantity(key, type(truth))(truth)) for name in named}
    return attrs.evolve(prior, **true) if true else prior  # type: ignore[misc]
