"""One cell of a study (a truth, a scheme and a method), and how a block of it is run."""

import hashlib
import json
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.prior import Prior
from lifetest.errors import LifetestError
from lifetest.families.distribution import values_of
from lifetest.families.members import member_at_reference
from lifetest.numerics.arrays import Array
from lifetest.quantities.quantity import Quantity
from lifetest.records.sample import Sample
from lifetest.study.methods import Arm, Bayesian, Method, Outcome, Work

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
    method: Method
    quantities: dict[str, Quantity]
    replications: int
    seed: int
    level: float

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
            wanted = list(self.quantities.values())
            return self.method.run(Work(self.arms, samples, wanted, self.level, rng, block == 0))
        except LifetestError as error:
            raise LifetestError(f"In the cell {' / '.join(self.labels)}: {error}") from error

    def true_values(self) -> list[float]:
        values: Array = np.hstack([values_of(arm.scored) for arm in self.arms])[None]
        return [float(q.at(type(self.arms[0].truth), values)[0]) for q in self.quantities.values()]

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
        }

    def _generator(self, *purpose: Any) -> np.random.Generator:
        digest = hashlib.sha256(json.dumps([self.seed, *purpose]).encode()).digest()
        return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))


def _prior_spec(prior: Any) -> str:
    if isinstance(prior, Prior):
        return prior.spec
    return f"a function that gives {Prior.of(prior(_PROBE))} for {_PROBE.time.tolist()}"
