"""Tries an author's method on a few samples, so that a mistake shows before a study starts."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lifetest.analysis.study.block import Block
from lifetest.analysis.study.keys import at
from lifetest.analysis.study.runner import Trial
from lifetest.analysis.study.targets import OfSide
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.method import Method
from lifetest.core.families.distribution import domains
from lifetest.core.quantities.parsing import as_quantity
from lifetest.errors import SpecError
from lifetest.inference.fitting.methods.caller import USUAL_LEVEL, MethodCaller, signature_of
from lifetest.inference.fitting.methods.method_fits import require_answered

_FEW_SAMPLES = 3
_MORE_SAMPLES = 50  # tried if the method fails on all of the few

Ask: TypeAlias = Callable[[Block], list[MethodCaller]]
"""Puts a block to the method: one asker for each arm, or one for both."""


class Findings(NamedTuple):
    """What a trial showed of an author's method."""

    intervals: tuple[str, ...]  # one with an empty label if it gives limits, or else none
    behaviour: str  # a digest of its answers


def try_authors_method(
    method: Method, ask: Ask, trial: Trial, *, is_bootstrapped: bool = False
) -> Findings:
    """Refuse a method that does not give what the cell needs, and learn how it behaves."""
    with at(trial.method_key):
        size = _FEW_SAMPLES
        askers = ask(_trial_block(trial, size))
        if any(_always_fails(asker) for asker in askers):
            size = _MORE_SAMPLES
            askers = ask(_trial_block(trial, size))

        # A bootstrap simulates from the parameters, and a quantity of two fits follows from them.
        has_joint_quantity = not all(isinstance(q, OfSide) for q in trial.quantities.values())
        needs_parameters = is_bootstrapped or (len(askers) == 2 and has_joint_quantity)
        for asker in askers:
            _require_estimates(asker, needs_parameters)

        intervals = () if is_bootstrapped else _own_intervals(method, askers, trial.level)

        # Code has no spec, so a folder knows it by its answers, unless they vary from call to call.
        repeated = ask(_trial_block(trial, size))
        digest = _digest(askers)
        is_repeatable = digest == _digest(repeated)
        return Findings(intervals, digest if digest and is_repeatable else "unknown")


def code_behind(estimator: Estimator | Method) -> list[object]:
    """Return an estimator or method, with any function that it wraps."""
    function = getattr(estimator, "estimate", None)
    inside_partial = getattr(function, "func", None)
    return [estimator, function, inside_partial]


def _trial_block(trial: Trial, size: int) -> Block:
    """Simulate from fixed seeds, since the digest of the answers is kept in study.json."""
    samples = [
        arm.scheme.simulate_many(arm.truth, size, seed=side) for side, arm in enumerate(trial.arms)
    ]
    rng = np.random.default_rng(0)
    return Block(trial.arms, samples, trial.quantities, trial.level, rng, is_first=False)


def _always_fails(asker: MethodCaller) -> bool:
    return bool(asker.answers().failed.all())


def _require_estimates(asker: MethodCaller, needs_parameters: bool) -> None:
    quantities = list(asker.quantities.values())
    if needs_parameters:
        quantities += [as_quantity(name, asker.family) for name in domains(asker.family)]
    require_answered(asker, quantities)


def _own_intervals(method: Method, askers: list[MethodCaller], level: float) -> tuple[str, ...]:
    if askers[0].answers().limits and not askers[0].knows_level(level):
        raise SpecError(
            f"{method} takes no level, so its limits are read as {USUAL_LEVEL:.0%} ones, which "
            "this study's are not. Give it the argument level."
        )
    if any(asker.answers().has_limits for asker in askers):
        return ("",)
    # With no answer to judge by, a method that takes a level is expected to give limits.
    _, optional_arguments = signature_of(method)
    if all(_always_fails(asker) for asker in askers) and "level" in optional_arguments:
        return ("",)
    return ()


def _digest(askers: list[MethodCaller]) -> str:
    """Return the estimates and limits of the first few samples, to five digits."""
    numbers: list[float] = []
    for asker in askers:
        answers = asker.answers()
        for column in (*answers.points.values(), *answers.limits.values()):
            numbers.extend(np.ravel(column[:_FEW_SAMPLES]))
    return " ".join(f"{number:.5g}" for number in numbers)
