"""A method's fit as it is read back from a file, which holds its answers but not its code."""

from collections.abc import Mapping
from typing import Any, NoReturn

import attrs

from lifetest.contracts.method import Method
from lifetest.core.records.batch import SampleBatch
from lifetest.errors import NoEstimateError
from lifetest.inference.fitting.methods.answers import Answers
from lifetest.inference.fitting.methods.caller import MethodCaller


@attrs.frozen(eq=False)
class StoredMethod(Method):
    """Stands for the method of a stored fit, whose code is not stored."""

    spec: str
    words: str

    phrase = "{words}"

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.spec.partition("(")[0]

    def estimate(self, sample: object) -> NoReturn:
        raise NoEstimateError(f"A stored fit does not hold the code of {self}. Fit again with it.")


@attrs.frozen(eq=False, slots=False)
class StoredCaller(MethodCaller):
    """An asker that gives the answers in a document, whatever it is asked."""

    stored: Mapping[str, Any] = attrs.Factory(dict)  # from `Answers.stored`

    def of_others(self, samples: SampleBatch, seed: int) -> MethodCaller:
        return self.method.estimate(samples)  # which refuses, and says why

    def _ask(self, level: float) -> Answers:
        return Answers.from_stored(self.stored)
