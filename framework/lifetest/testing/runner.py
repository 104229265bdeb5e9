"""Collects and runs the checks of a component."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np

from lifetest.core.formulas.vetting import unvetted
from lifetest.core.specs.component import Component, base_of, check_declaration
from lifetest.core.specs.spec import parse
from lifetest.core.tables.table import Table
from lifetest.errors import SpecError, suggestion
from lifetest.registry import KINDS, catalogue, components
from lifetest.testing import (
    bayes,
    distributions,
    intervals,
    methods,
    metrics,
    models,
    others,
    quantities,
    readers,
    schemes,
    statistics,
)
from lifetest.testing.examples import examples
from lifetest.testing.expect import CheckError
from lifetest.testing.laws.book import LAWS_BY_KIND, check_of

if TYPE_CHECKING:
    import pytest

Checked: TypeAlias = Component | type[Component] | str

_BY_KIND: dict[str, Iterable[Callable[[Any], str | None]]] = {
    "distribution": distributions.CHECKS,
    "model": models.MODEL_CHECKS,
    "relation": models.RELATION_CHECKS,
    "scheme": schemes.CHECKS,
    "prior": bayes.PRIOR_CHECKS,
    "loss": bayes.LOSS_CHECKS,
    "sampler": bayes.SAMPLER_CHECKS,
    "estimator": others.ESTIMATOR_CHECKS,
    "method": methods.CHECKS,
    "criterion": others.CRITERION_CHECKS,
    "dataset": others.DATASET_CHECKS,
    "quantity": quantities.CHECKS,
    "interval": intervals.CHECKS,
    "statistic": statistics.CHECKS,
    "metric": metrics.CHECKS,
    "reader": readers.CHECKS,
}


@attrs.frozen
class Check:
    """One check of one component. Calling it raises a CheckError if the component fails.

    If the component gives too little for the check to be made, the call returns what was not
    checked, in words. Otherwise it returns None.
    """

    component: Component
    function: Callable[[Any], str | None]

    @property
    def name(self) -> str:
        """The check in words."""
        return self.function.__name__.replace("_", " ")

    def __str__(self) -> str:
        return f"{self.component.kind} {self.component}: {self.name}"

    def __call__(self) -> str | None:
        try:
            with np.errstate(all="ignore"), unvetted():
                return self.function(self.component)
        except CheckError as error:
            raise CheckError(f"{self}: {error}") from None
        except Exception as error:
            raise CheckError(f"{self}: {_crash(error)}") from error


def checks(component: Checked, kind: str | None = None) -> list[Check]:
    """List the checks of a component, without running them.

    Parameters
    ----------
    component : str, class or instance
        The component, or its name or spec.
    kind : str, optional
        A kind of component, such as "distribution" or "scheme".

    Returns
    -------
    list of Check
    """
    with unvetted():
        instances = list(_instances(component, kind))
    return [
        Check(instance, function)
        for instance in instances
        for function in (
            *_BY_KIND[instance.kind],
            others.the_spec_rebuilds_it,
            *_laws_for(instance),
        )
    ]


def _laws_for(component: Component) -> list[Callable[[Any], None]]:
    return [check_of(law) for law in LAWS_BY_KIND.get(component.kind, ())]


def report(component: Checked, kind: str | None = None) -> Table:
    """Every check's outcome, with the failures explained in the notes."""
    rows = []
    failures: list[str] = []
    omissions: list[str] = []
    for one in checks(component, kind):
        if failures and hasattr(one.function, "is_a_law"):
            continue  # a law would only echo the mistake, and slowly
        result = "passed"
        try:
            if omission := one():
                omissions.append(f"Not checked for {one.component}: {omission}")
                continue
        except CheckError as error:
            result = "FAILED"
            failures.append(str(error))
        subject = {"kind": one.component.kind, "component": one.component.spec}
        rows.append(subject | {"check": one.name, "result": result})
    return Table(rows, " ".join(omissions), notes=failures)


def check(component: Checked, kind: str | None = None) -> Table:
    """Run every check of a component's contract.

    Parameters
    ----------
    component : str, class or instance
        The component, or its name or spec.
    kind : str, optional
        A kind of component, such as "distribution" or "scheme".

    Returns
    -------
    Table
        It has a row for each check that was made. Its title names any that could not be.

    Raises
    ------
    CheckError
        If any check fails. The message explains each.
    """
    table = report(component, kind)
    if table.notes:
        raise CheckError("\n".join(table.notes))
    return table


def parametrize_with_checks(*components: Checked | Sequence[Checked]) -> pytest.MarkDecorator:
    """Make a pytest decorator that passes each check as the argument `check`.

    Parameters
    ----------
    *components : str, class or instance
        The components to check.

    Returns
    -------
    decorator
    """
    import pytest

    listed: list[Checked] = []
    for item in components:
        listed += item if isinstance(item, Sequence) and not isinstance(item, str) else [item]
    return pytest.mark.parametrize("check", [one for c in listed for one in checks(c)], ids=str)


def _instances(given: Checked, kind: str | None) -> list[Component]:
    if isinstance(given, str):
        spec, known = parse(given), components(kind)
        claims = {
            k: catalogue().claims(k, spec.name) for k in KINDS if any(c.kind == k for c in known)
        }
        firm = [k for k, found in claims.items() if found and not found[0].gives_way]
        kinds = firm or [k for k, found in claims.items() if found]
        if not kinds:
            near = suggestion(spec.name, [c.name for c in known], otherwise="")
            raise SpecError(
                f"Unknown component {spec.name!r}. {near}"
                "\nInstall a plugin package first (pip install -e FOLDER), or pass the class to "
                "lifetest.testing.check."
            )
        if spec.args or spec.kwargs:
            if len(kinds) > 1:
                raise SpecError(f"{spec.name} is a {' and a '.join(kinds)}. Set kind (--kind).")
            return [base_of(kinds[0]).of(given)]
        return [one for k in kinds for one in examples(catalogue().look_up(k, spec.name))]
    family = given if isinstance(given, type) else type(given)
    if not issubclass(family, Component):
        raise SpecError(f"Give a component, its class or its name, not {given!r}.")
    check_declaration(family)
    return examples(given) if isinstance(given, type) else [given]


def _crash(error: Exception) -> str:
    """The error, at the last line of the plugin's own code that it passed through."""
    ours = str(Path(__file__).parent.parent)
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if not f.filename.startswith(ours) and "numpy" not in f.filename]
    where = "".join(f" In {f.name}, line {f.lineno}: {f.line}" for f in theirs[-1:])
    scalar = any(words in str(error) for words in ("truth value", "Python scalar"))
    hint = " Arguments are arrays: use NumPy's functions and np.where, not math and if." * scalar
    return f"{type(error).__name__}: {str(error).rstrip('.')}.{where}{hint}"
