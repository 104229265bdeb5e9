"""Turns a study's fields into cells, naming the key of any mistake before work starts."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import attrs

from lifetest.analysis.study.block import MAX_REPLICATIONS, Arm
from lifetest.analysis.study.cell import Cell, Labels, true_values
from lifetest.analysis.study.keys import (
    KeyedError,
    Settings,
    as_list,
    as_table,
    at,
    for_each_arm,
    label_of,
)
from lifetest.analysis.study.methods.choosing import method_from, method_settings
from lifetest.analysis.study.methods.testing import is_a_test
from lifetest.analysis.study.runner import Trial
from lifetest.analysis.study.targets import targets_of
from lifetest.contracts.prior import TRUTH, Prior
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution, single_member
from lifetest.core.families.space import as_fixed
from lifetest.core.quantities.exceedance import SIDES
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.specs.settings import as_count, as_probability
from lifetest.errors import SpecError
from lifetest.inference.bayes.priors import CheckedPrior, checked_priors

GRID_KEYS = ("replications", "seed", "level", "truth", "quantities", "schemes", "methods")
_REQUIRED_KEYS = ("replications", "truth", "schemes", "methods")


class _Truth(NamedTuple):
    label: str
    members: list[Distribution]  # one for each arm


@attrs.frozen(eq=False, kw_only=True)
class _Grid:
    """Truths × schemes × methods, after the checks that need no particular cell."""

    replications: int
    seed: int
    level: float
    truths: list[_Truth]
    quantities: object  # as the user gave them, since their meaning depends on the truth
    schemes: Settings
    methods: Settings
    paths: Mapping[str, str]  # where each field was written, as "seed" or "parts.small.seed"


def cells_of(fields: Settings, parts: object) -> list[Cell]:
    """Return the cells of each part, which is the grid of `fields` with some of them replaced."""
    named_parts = {} if parts is None else as_table(parts, "parts")
    cells = []
    # A study with no parts is one part that replaces nothing.
    for name, part in (named_parts or {"": {}}).items():
        replaced = as_table(part, f"parts.{name}", GRID_KEYS)
        paths = {key: f"parts.{name}.{key}" if key in replaced else key for key in GRID_KEYS}
        cells += _cells_of_grid(_read_grid({**fields, **replaced}, paths))
    _require_distinct(cells, "parts" if named_parts else "truth")
    return cells


def _require_distinct(cells: Sequence[Cell], key: str) -> None:
    seen: set[Labels] = set()
    for cell in cells:
        if cell.labels in seen:
            raise KeyedError(
                f"{key}: the cell {cell.labels} comes twice. "
                "Drop one, or give its scheme another label."
            )
        seen.add(cell.labels)


def _read_grid(fields: Settings, paths: Mapping[str, str]) -> _Grid:
    for key in _REQUIRED_KEYS:
        value = fields[key]
        is_empty = isinstance(value, list | tuple | dict) and not value
        if value is None or is_empty:
            raise KeyedError(f"{paths[key]}: is missing or empty, and a study needs it.")
    with at(paths["replications"]):
        replications = as_count("it", fields["replications"], 1, MAX_REPLICATIONS)
    with at(paths["seed"]):
        as_count("it", fields["seed"], 0, 2**128)
        seed = int(fields["seed"])  # as_count goes through a float, which rounds a long seed
    with at(paths["level"]):
        level = as_probability("it", fields["level"])
    with at(paths["truth"]):
        truths = [_read_truth(truth, paths["truth"]) for truth in as_list(fields["truth"])]
    return _Grid(
        replications=replications,
        seed=seed,
        level=level,
        truths=truths,
        quantities=fields["quantities"],
        schemes=as_table(fields["schemes"], paths["schemes"]),
        methods=as_table(fields["methods"], paths["methods"]),
        paths=paths,
    )


def _read_truth(value: object, key: str) -> _Truth:
    if not isinstance(value, Mapping):
        return _Truth(label_of(value), [single_member(value, "A truth")])
    sides = for_each_arm(as_table(value, key, SIDES), 2)
    label = " > ".join(label_of(side) for side in sides)
    return _Truth(label, [single_member(side, "A truth") for side in sides])


def _cells_of_grid(grid: _Grid) -> list[Cell]:
    first_scheme = next(iter(grid.schemes), None)
    return [
        _cell(grid, truth, scheme_label, method_label, scheme_label is first_scheme)
        for truth, scheme_label, method_label in product(grid.truths, grid.schemes, grid.methods)
    ]


def _cell(
    grid: _Grid, truth: _Truth, scheme_label: str, method_label: str, is_first_scheme: bool
) -> Cell:
    arm_count = len(truth.members)
    scheme_key = f"{grid.paths['schemes']}.{scheme_label}"
    method_key = f"{grid.paths['methods']}.{method_label}"

    with at(scheme_key):
        specs = for_each_arm(grid.schemes[scheme_label], arm_count)
        schemes = [Scheme.of(spec) for spec in specs]
    settings = method_settings(grid.methods[method_label], method_key)
    method = method_from(settings, method_key, grid.level, arm_count)
    if is_a_test(settings):
        # It estimates none of the quantities, and what it holds fixed belongs to its null.
        arms = _read_arms({}, method_key, truth.members, schemes)
        quantities = {}
    else:
        arms = _read_arms(settings, method_key, truth.members, schemes)
        with at(grid.paths["quantities"]):
            quantities = _read_quantities(grid.quantities, truth.members)
            _require_finite(quantities, arms, truth.label)

    trial = Trial(
        arms, quantities, grid.level, method_key, scheme_key, is_first_scheme, grid.replications
    )
    method, behaviour = method.tried(trial)
    return Cell(
        labels=Labels(truth.label, str(scheme_label), str(method_label)),
        arms=arms,
        method=method,
        quantities=quantities,
        replications=grid.replications,
        seed=grid.seed,
        level=grid.level,
        behaviour=behaviour,
    )


def _read_arms(
    settings: Settings, key: str, truths: Sequence[Distribution], schemes: Sequence[Scheme]
) -> tuple[Arm, ...]:
    """Give each truth its scheme, and the fixed values and priors in a method's settings."""
    arms = []
    for side, truth in enumerate(truths):
        with at(f"{key}.fixed"):
            fixed = for_each_arm(settings.get("fixed"), len(truths))[side]
            arm = Arm(truth, schemes[side], as_fixed(type(truth), fixed), priors={})
        with at(f"{key}.priors"):
            priors = for_each_arm(settings.get("priors", {}), len(truths))[side]
        arms.append(attrs.evolve(arm, priors=_read_priors(priors, f"{key}.priors", arm)))
    return tuple(arms)


def _read_priors(table: object, key: str, arm: Arm) -> dict[str, CheckedPrior]:
    priors: dict[str, CheckedPrior] = {}
    # They are added one at a time, so that a clash between two is reported at the second.
    for name, prior in as_table(table, key).items():
        with at(f"{key}.{name}"):
            so_far = checked_priors(arm.family, priors | {name: prior}, arm.fixed)
            proper_name, checked = so_far.popitem()
            priors[proper_name] = _with_true_value(checked, proper_name, arm.ordered_truth)
    return priors


def _with_true_value(prior: CheckedPrior, subject: str, truth: Distribution) -> CheckedPrior:
    """Put the true value of a prior's subject into each hyperparameter that asks for it."""
    if not isinstance(prior, Prior):
        return prior
    names = [name for name, statistic in prior.named_statistics.items() if statistic == TRUTH]
    if not names:
        return prior
    true_value = float(as_quantity(subject, type(truth))(truth))
    return attrs.evolve(prior, **dict.fromkeys(names, true_value))  # type: ignore[misc]


def _read_quantities(value: object, truths: Sequence[Distribution]) -> dict[str, Quantity]:
    """Return the quantities by label. With two arms, an entry may stand for one of each arm."""
    labels: list[str] = []
    if isinstance(value, Mapping):
        labels = [str(label) for label in value]
        value = list(value.values())
    if len(truths) == 2:
        entries = as_list(value or "stress_strength")
    elif value is None:
        entries = list(truths[0].params)
    else:
        entries = as_list(value)

    families = [type(truth) for truth in truths]
    groups = [targets_of(entry, families) for entry in entries]
    if labels:
        groups = [_relabelled(group, label) for group, label in zip(groups, labels, strict=True)]
    quantities = {label: quantity for group in groups for label, quantity in group.items()}
    has_repeats = len(quantities) < sum(len(group) for group in groups)
    if not entries or has_repeats:
        raise SpecError("list one or more, each once. Name a function with lt.Quantity(f, name).")
    return quantities


def _relabelled(group: dict[str, Quantity], label: str) -> dict[str, Quantity]:
    if len(group) == 1:
        (quantity,) = group.values()
        return {label: quantity}
    return {f"{label}: {name}": quantity for name, quantity in group.items()}


def _require_finite(quantities: dict[str, Quantity], arms: Sequence[Arm], truth: str) -> None:
    for label, value in zip(quantities, true_values(quantities.values(), arms), strict=True):
        if not math.isfinite(value):
            raise SpecError(f"{label} is {value} under {truth}, so it cannot be estimated.")
