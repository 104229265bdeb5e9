"""Calls an author's method that takes the strength's sample and the stress's together."""

from collections.abc import Sequence

import attrs
import numpy as np

from lifetest.analysis.study.block import Arm, Block
from lifetest.analysis.study.methods.trial import code_behind, try_authors_method
from lifetest.analysis.study.runner import Answer, LowerUpper, Report, Trial, Tried
from lifetest.analysis.study.targets import OfSide
from lifetest.contracts.method import Method
from lifetest.core.quantities.parsing import canonical_name
from lifetest.core.quantities.quantity import Quantity
from lifetest.inference.fitting.methods.answers import Answers
from lifetest.inference.fitting.methods.caller import MethodCaller
from lifetest.numerics.draws.weighted import Weighted


@attrs.frozen
class OfTwoSamples:
    """The `StudyMethod` of such a method. Its trial shows whether it has an interval."""

    method: Method
    intervals: tuple[str, ...] = ()

    variants = ("",)
    loss_specs = ()

    @property
    def spec(self) -> str:
        return self.method.spec

    @property
    def code(self) -> list[object]:
        return code_behind(self.method)

    def tried(self, trial: Trial) -> Tried:
        findings = try_authors_method(self.method, lambda block: [self._asker(block)], trial)
        return Tried(attrs.evolve(self, intervals=findings.intervals), findings.behaviour)

    def samples_at_once(self, arms: Sequence[Arm]) -> None:
        return None

    def analyse(self, block: Block) -> "BlockAnswers":
        return BlockAnswers(self._asker(block).answers(), self.intervals, block.level)

    def _asker(self, block: Block) -> MethodCaller:
        family = block.arms[0].family
        seed = int(block.rng.integers(2**63))
        return MethodCaller(
            self.method, block.samples, family, {}, seed, block.quantities, block.level
        )


@attrs.frozen(eq=False)
class BlockAnswers:
    """The `BatchResult` of such a method: what it said of each quantity, and nothing derived."""

    answers: Answers
    intervals: tuple[str, ...]
    level: float

    def of_one(self, side: int, quantity: Quantity) -> Answer:
        # The method names it with its side, as in "strength(rate)".
        return self.of_both(OfSide.of(side, quantity))

    def of_both(self, quantity: Quantity) -> Answer:
        name = canonical_name(quantity)
        unknown = np.full(len(self.answers.failed), np.nan)
        estimate = self.answers.points.get(name, unknown)
        limits: LowerUpper = (unknown, unknown)
        if name in self.answers.draws:
            limits = Weighted(self.answers.draws[name][:, None]).equal_tailed(self.level)
        elif name in self.answers.limits:
            limits = self.answers.limits[name].T
        return Answer([estimate], [limits for _ in self.intervals])

    of_future = of_both  # it answers for whatever it names

    def report(self) -> Report:
        failed = self.answers.failed
        status = np.where(failed, "failed", "ok")
        return Report(status, discarded=failed, traceback=self.answers.traceback)
