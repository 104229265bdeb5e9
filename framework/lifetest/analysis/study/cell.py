"""One cell of a study (a truth, a scheme and a method), and how a block of it is run."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from lifetest.analysis.study.methods import Bayesian, Estimation
from lifetest.analysis.study.targets import Future, OfSide
from lifetest.analysis.study.work import Arm, Outcome, Work
from lifetest.contracts.prior import Prior
from lifetest.core.families.distribution import values_of
from lifetest.core.families.members import member_at_reference
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.exceedance import Exceedance
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.sample import Sample
from lifetest.core.specs.words import in_words
from lifetest.errors import LifetestError

BLOCK = 250
"""Replications run, seeded and saved together. Changing it changes every study's numbers."""

MAX_REPLICATIONS = 10**8

_PROBE = Sample([0.4, 1.1, 1.9, 3.2], removed=[1, 0, 0, 2])


def block_count(replications: int) -> int:
    return -(-replications // BLOCK)


@attrs.frozen(eq=False)
class Cell:
    labels: tuple[str, str, str]  # of the truth, the scheme and the method
    arms: tuple[Arm, ...]
    method: Estimation
    quantities: dict[str, Quantity]
    replications: int
    seed: int
    level: float
    behaviour: str = ""  # of an author's method

    def run(self, block: int) -> Outcome:
        """Random numbers depend on what the cell is, never on its place or on who runs it."""
        size = min(BLOCK, self.replications - block * BLOCK)
        tests = [(arm.truth.spec, arm.scheme.spec) for arm in self.arms]
        try:
            samples = [
                arm.scheme.simulate_many(arm.truth, size, self._generator(block, side, tests[side]))
                for side, arm in enumerate(self.arms)
            ]
            rng = self._generator(block, tests, self.method.spec)
            work = Work(self.arms, samples, self.quantities, self.level, rng, block == 0)
            outcome = self.method.run(work)
        except LifetestError as error:
            raise LifetestError(f"In the cell {' / '.join(self.labels)}: {error}") from error
        if not any(isinstance(quantity, Future) for quantity in self.quantities.values()):
            return outcome
        realised = np.tile(self.true_values(), (size, 1)).T
        for own, quantity in zip(realised, self.quantities.values(), strict=True):
            if isinstance(quantity, Future):
                rng = self._generator(block, tests, "future", quantity.name)
                own[:] = quantity.realised(values_of(self.arms[0].truth), samples[0], rng)
        return outcome._replace(realised=realised)

    def true_values(self) -> list[float]:
        def true(quantity: Quantity, arms: Sequence[Arm]) -> float:
            if isinstance(quantity, OfSide):
                return true(quantity.inner, [arms[quantity.side]])
            values = np.hstack([values_of(arm.scored) for arm in arms])[None]
            return float(quantity.at(type(arms[0].truth), values)[0])

        return [true(quantity, self.arms) for quantity in self.quantities.values()]

    def describe(self) -> dict[str, Any]:
        """All that a summary needs, and all that tells this cell from another, as JSON values.

        Code has no spec, so a plugin family or a prior function is known by how it behaves.
        """
        losses = self.method.losses.values() if isinstance(self.method, Bayesian) else ()
        arms = [
            {
                "truth": arm.truth.spec,
                "quartiles": [f"{t:.8g}" for t in member_at_reference(arm.truth).ppf([0.25, 0.75])],
                "scheme": arm.scheme.spec,
                "fixed": arm.fixed,
                "priors": {name: _prior_spec(prior) for name, prior in arm.priors.items()},
            }
            for arm in self.arms
        ]
        return dict(zip(("truth", "scheme", "method"), self.labels, strict=True)) | {
            "replications": self.replications,
            "seed": self.seed,
            "level": self.level,
            "arms": arms,
            "estimation": self.method.spec,
            "losses": [loss.spec for loss in losses],
            "points": list(self.method.points),
            "intervals": list(self.method.intervals),
            "quantities": list(self.quantities),
            "true": [float(f"{value:.12g}") for value in self.true_values()],
            **self._later_fields(),
        }

    def _later_fields(self) -> dict[str, Any]:
        """Only where they apply, so that older folders still match."""
        found: dict[str, Any] = {"behaviour": self.behaviour} if self.behaviour else {}
        notes = []
        for label, quantity in self.quantities.items():
            if isinstance(quantity, Future):
                found["predicts"] = True
                notes.append(
                    "Each prediction is scored against that replication's own future failure. A "
                    "fit's limits for it take the estimates as the truth, unless they are exact."
                )
            elif isinstance(quantity, Exceedance) and quantity.is_shared:
                strong, weak = (
                    in_words(dict(structure_of(f).given_conditions))
                    for f in (quantity.strength, quantity.stress)
                )
                notes.append(f"In {label}, the strength has {strong} and the stress has {weak}.")
        return found | ({"notes": list(dict.fromkeys(notes))} if notes else {})

    def _generator(self, *purpose: Any) -> np.random.Generator:
        digest = hashlib.sha256(json.dumps([self.seed, *purpose]).encode()).digest()
        return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))


def _prior_spec(prior: Any) -> str:
    if isinstance(prior, Prior):
        return prior.spec
    return f"a function that gives {Prior.of(prior(_PROBE))} for {_PROBE.time.tolist()}"
