"""One cell of a study (a truth, a scheme and a method), and how a block of it is run."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from lifetest.analysis.study.block import Arm, Block, Outcome, block_size
from lifetest.analysis.study.methods.testing import Testing
from lifetest.analysis.study.runner import StudyMethod, run_block
from lifetest.analysis.study.targets import Future, OfSide
from lifetest.contracts.prior import Prior
from lifetest.core.families.distribution import Distribution, values_of
from lifetest.core.families.members import member_at_reference
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.exceedance import Exceedance
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.words import in_words
from lifetest.errors import LifetestError, PluginError
from lifetest.inference.bayes.priors import PriorLike
from lifetest.numerics.arrays import Array

Description: TypeAlias = dict[str, Any]
"""A cell as study.json has it. `Cell.describe` shows the keys."""

# A function that makes a prior from a sample is known by the prior that it makes from this one.
_PROBE = Sample([0.4, 1.1, 1.9, 3.2], removed=[1, 0, 0, 2])

_PREDICTION_NOTE = (
    "Each prediction is scored against that replication's own future failure. A "
    "fit's limits for it take the estimates as the truth, unless they are exact."
)


class Labels(NamedTuple):
    """What the tables call a cell."""

    truth: str
    scheme: str
    method: str

    def __str__(self) -> str:
        return " / ".join(self)


@attrs.frozen(eq=False, kw_only=True)
class Cell:
    """All that is needed to run any block of one truth, scheme and method."""

    labels: Labels
    arms: tuple[Arm, ...]
    method: StudyMethod
    quantities: dict[str, Quantity]  # by label
    replications: int
    seed: int
    level: float
    behaviour: str  # a digest of the method's answers if it is an author's code, or else empty

    def run(self, block_number: int) -> Outcome:
        """Simulate one block's samples, and apply the method to them."""
        try:
            samples = self._simulate(block_number)
            rng = self._generator(block_number, self._tests, self.method.spec)
            is_first = block_number == 0
            block = Block(self.arms, samples, self.quantities, self.level, rng, is_first)
            outcome = run_block(self.method, block)
        except LifetestError as error:
            kind = PluginError if isinstance(error, PluginError) else LifetestError
            raise kind(f"In the cell {self.labels}: {error}") from error
        if self._predicts:
            return outcome._replace(realised=self._realised(block_number, samples[0]))
        return outcome

    def describe(self) -> Description:
        """Return all that a summary needs, and all that tells this cell from another, as JSON."""
        truths = true_values(self.quantities.values(), self.arms)
        description: Description = {
            **self.labels._asdict(),
            "replications": self.replications,
            "seed": self.seed,
            "level": self.level,
            "arms": [_describe_arm(arm) for arm in self.arms],
            "estimation": self.method.spec,
            "losses": list(self.method.loss_specs),
            "points": list(self.method.variants),
            "intervals": list(self.method.intervals),
            "quantities": list(self.quantities),
            "true": [float(f"{value:.12g}") for value in truths],
        }
        # These keys appear only where they apply, so that folders from before them still match.
        if self.behaviour:
            description["behaviour"] = self.behaviour
        if self._predicts:
            description["predicts"] = True
        if isinstance(self.method, Testing):
            description["test"] = self.method.describe()
        notes = self._notes()
        if notes:
            description["notes"] = notes
        return description

    @property
    def _tests(self) -> list[tuple[str, str]]:
        """The specs of each arm's truth and scheme."""
        return [(arm.truth.spec, arm.scheme.spec) for arm in self.arms]

    @property
    def _predicts(self) -> bool:
        return any(isinstance(quantity, Future) for quantity in self.quantities.values())

    def _generator(self, *purpose: object) -> np.random.Generator:
        """Return the random numbers for one purpose, seeded by a hash of it and the study's seed.

        So they depend on what the cell is, never on its place in the study or on who runs it.
        """
        digest = hashlib.sha256(json.dumps([self.seed, *purpose]).encode()).digest()
        return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))

    def _simulate(self, block_number: int) -> list[SampleBatch]:
        """Draw each arm's samples. The method is not in the seed, so all methods see the same."""
        size = block_size(self.replications, block_number)
        samples = []
        for side, (arm, test) in enumerate(zip(self.arms, self._tests, strict=True)):
            rng = self._generator(block_number, side, test)
            samples.append(arm.scheme.simulate_many(arm.truth, size, rng))
        return samples

    def _realised(self, block_number: int, samples: SampleBatch) -> Array:
        """Return the true values (quantities, replications), drawing each future failure anew."""
        truths = true_values(self.quantities.values(), self.arms)
        realised = np.tile(truths, (len(samples), 1)).T
        for row, quantity in enumerate(self.quantities.values()):
            if isinstance(quantity, Future):
                rng = self._generator(block_number, self._tests, "future", quantity.name)
                realised[row] = quantity.realised(values_of(self.arms[0].truth), samples, rng)
        return realised

    def _notes(self) -> list[str]:
        """Return what the tables should say about the quantities, each note once."""
        notes = []
        for label, quantity in self.quantities.items():
            if isinstance(quantity, Future):
                notes.append(_PREDICTION_NOTE)
            elif isinstance(quantity, Exceedance) and quantity.is_shared:
                strength = _conditions_in_words(quantity.strength)
                stress = _conditions_in_words(quantity.stress)
                notes.append(
                    f"In {label}, the strength has {strength} and the stress has {stress}."
                )
        return list(dict.fromkeys(notes))


def true_values(quantities: Iterable[Quantity], arms: Sequence[Arm]) -> list[float]:
    """Return the value of each quantity under the truth."""
    return [_true_value(quantity, arms) for quantity in quantities]


def _true_value(quantity: Quantity, arms: Sequence[Arm]) -> float:
    if isinstance(quantity, OfSide):
        return _true_value(quantity.inner, [arms[quantity.side]])
    parameters = np.hstack([values_of(arm.ordered_truth) for arm in arms])
    return float(quantity.at(arms[0].family, parameters[None])[0])


def _describe_arm(arm: Arm) -> dict[str, object]:
    # A plugin family may be edited and keep its name, so it is known by its quartiles too.
    quartiles = member_at_reference(arm.truth).ppf([0.25, 0.75])
    return {
        "truth": arm.truth.spec,
        "quartiles": [f"{time:.8g}" for time in quartiles],
        "scheme": arm.scheme.spec,
        "fixed": arm.fixed,
        "priors": {name: _describe_prior(prior) for name, prior in arm.priors.items()},
    }


def _describe_prior(prior: PriorLike) -> str:
    if isinstance(prior, Prior | str):
        return Prior.of(prior).spec
    return f"a function that gives {Prior.of(prior(_PROBE))} for {_PROBE.time.tolist()}"


def _conditions_in_words(family: type[Distribution]) -> str:
    return in_words(dict(structure_of(family).given_conditions))
