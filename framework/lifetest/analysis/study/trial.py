"""Tries an author's method on a few samples, so that a mistake shows before a study starts."""

import attrs
import numpy as np

from lifetest.analysis.study.cell import Cell
from lifetest.analysis.study.methods import Bootstrapping, OfTwoSamples, fits_of_each
from lifetest.analysis.study.targets import OfSide
from lifetest.analysis.study.work import Work
from lifetest.contracts.method import Method
from lifetest.core.families.distribution import domains
from lifetest.core.quantities.parsing import as_quantity
from lifetest.errors import SpecError
from lifetest.inference.fitting.methods.answered import Answered, require_answered
from lifetest.inference.fitting.methods.asking import USUAL_LEVEL, Asker, signature_of

_SIZES = (3, 50)  # the second is tried if the method fails on all of the first


def tried(cell: Cell) -> Cell:
    """The cell, knowing whether its method gives limits, and how it behaves."""
    method = cell.method
    if not isinstance(own := getattr(method, "estimator", None), Method):
        return cell
    for size in _SIZES:
        askers = _askers(cell, size)
        if not any(asker.answers().failed.all() for asker in askers):
            break
    for asker in askers:
        wanted = list(asker.quantities.values())
        needs_all = len(askers) == 2 and not all(
            isinstance(q, OfSide) for q in cell.quantities.values()
        )
        if needs_all or isinstance(method, Bootstrapping):
            wanted += [as_quantity(name, asker.family) for name in domains(asker.family)]
        require_answered(asker, wanted)
    said = [asker.answers() for asker in askers]
    if not isinstance(method, Bootstrapping):
        is_unknown = all(answers.failed.all() for answers in said)
        if any(a.has_limits for a in said) or (is_unknown and "level" in signature_of(own)[1]):
            method = attrs.evolve(method, intervals=("",))  # type: ignore[misc]
        if said[0].limits and not askers[0].knows_level(cell.level):
            raise SpecError(
                f"{own} takes no level, so its limits are read as {USUAL_LEVEL:.0%} ones, which "
                "this study's are not. Give it the argument level."
            )
    # Code has no spec, so a folder knows it by its answers, unless they change from call to call.
    first, again = (_digest(own) for own in (askers, _askers(cell, size)))
    return attrs.evolve(
        cell, method=method, behaviour=first if first and first == again else "unknown"
    )


def _askers(cell: Cell, size: int) -> list[Asker]:
    samples = [arm.scheme.simulate_many(arm.truth, size, seed=i) for i, arm in enumerate(cell.arms)]
    work = Work(cell.arms, samples, cell.quantities, cell.level, np.random.default_rng(0), False)
    if isinstance(cell.method, OfTwoSamples):
        return [cell.method.asker(work)]
    fits = fits_of_each(work, cell.method.estimator)  # type: ignore[attr-defined]
    return [own.asker for own in fits if isinstance(own, Answered)]


def _digest(askers: list[Asker]) -> str:
    said = (asker.answers() for asker in askers)
    columns = (
        own for answers in said for own in (*answers.points.values(), *answers.limits.values())
    )
    return " ".join(f"{value:.5g}" for own in columns for value in np.ravel(own[:3]))
