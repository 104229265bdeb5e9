"""Calls a method with the arguments that it names."""

import inspect
import traceback
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.method import Method
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.quantities.parsing import as_quantity, identity_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.errors import LifetestError, NoEstimateError, PluginError, muted, suggestion
from lifetest.inference.fitting.methods.answers import FORMS, Answers
from lifetest.inference.fitting.methods.implied import implied
from lifetest.inference.results.documents import Uncached
from lifetest.inference.results.protocol import Inference

OFFERED = ("level", "rng", "family", "fixed", "quantities")
USUAL_LEVEL = 0.95


def signature_of(method: Method) -> tuple[list[str], list[str]]:
    """The names of the arguments that take samples, and those of `OFFERED` that it asks for."""
    try:
        found = inspect.signature(method.estimate).parameters.values()
    except ValueError:  # a function written in C
        return ["sample"], []
    takes_any = any(own.kind is own.VAR_KEYWORD for own in found)
    named = [own for own in found if own.kind not in (own.VAR_KEYWORD, own.VAR_POSITIONAL)]
    others = [own for own in named if own.name not in OFFERED]
    data = [own.name for i, own in enumerate(others) if own.default is own.empty or not i]
    if not data and any(own.kind is own.VAR_POSITIONAL for own in found):
        data = ["sample"]
    if len(data) != 1 and sorted(data) != ["strength", "stress"]:
        lack = (
            f"asks for {data[1]}. {suggestion(data[1], OFFERED, '')}"
            if data
            else "takes no sample."
        )
        raise PluginError(
            f"The method {method} {lack} It takes a sample, or strength and stress, and then any "
            f"of {', '.join(OFFERED)}. Give its other arguments defaults."
        )
    return data, [name for name in OFFERED if takes_any or name in [own.name for own in named]]


@attrs.frozen(eq=False, slots=False)
class Asker(Uncached):
    """It keeps the answers, and asks again only for a level or a quantity that could change them.

    Every time, the method gets the same random numbers.
    """

    method: Method
    samples: Sequence[SampleBatch]  # a strength's and a stress's, or only one
    family: type[Distribution]
    fixed: dict[str, float]
    seed: int
    quantities: dict[str, Quantity] = attrs.Factory(dict)  # wanted so far, by name
    level: float = USUAL_LEVEL
    _known: dict[float, Answers] = attrs.field(factory=dict, init=False)

    def answers(self, quantities: Sequence[Quantity] = (), level: float | None = None) -> Answers:
        known = set(map(identity_of, self.quantities.values()))
        fresh = {q.name: q for q in quantities if identity_of(q) not in known}
        if fresh and self._is_open("quantities"):
            self.quantities.update(fresh)
            self._known.clear()
        level = round(level, 12) if level and self._is_open("level") else self.level
        if level not in self._known:
            self._known[level] = self._asked(level)
        return self._known[level]

    def __reduce__(self) -> tuple[Any, ...]:
        """Quantities may not pickle, and are asked for again."""
        return Uncached.__reduce__(attrs.evolve(self, quantities={}))

    def of_others(self, samples: SampleBatch, seed: int) -> "Asker":
        return attrs.evolve(self, samples=[samples], seed=seed, quantities=dict(self.quantities))

    def knows_level(self, level: float) -> bool:
        """Whether the limits in its answers can be at this level."""
        return self._is_open("level") or abs(level - USUAL_LEVEL) < 1e-12

    def _is_open(self, argument: str) -> bool:
        if not self._known:
            self._known[self.level] = self._asked(self.level)
        return argument in self._signature[1] or bool(self._gave_results)

    @cached_property
    def _signature(self) -> tuple[list[str], list[str]]:
        return signature_of(self.method)

    @cached_property
    def _gave_results(self) -> list[bool]:
        return []

    @cached_property
    def _identities(self) -> dict[str, str]:
        return {}

    @cached_property
    def _answered(self) -> dict[str, Quantity]:
        """By identity: what it has answered besides parameters."""
        return {}

    def _asked(self, level: float) -> Answers:
        data, asked = self._signature
        if len(data) != len(self.samples):
            raise PluginError(
                f"The method {self.method} takes strength and stress, so it needs a study whose "
                "truth has both. Otherwise give a function of one sample, whose groups are in "
                "sample.by(condition)."
            )
        free = {n: as_quantity(n, self.family) for n in domains(self.family) if n not in self.fixed}
        wanted = self.quantities if len(data) == 2 else free | self.quantities
        offered = {"level": level, "rng": np.random.default_rng(self.seed), "family": self.family}
        offered |= {"fixed": dict(self.fixed), "quantities": dict(wanted)}
        options = {name: offered[name] for name in asked}
        if data == ["batch"]:
            found = self._of_batch(self.samples[0], options, wanted, level)
        else:
            sides = zip(*self.samples[:: -1 if data[0] == "stress" else 1], strict=True)
            found = Answers.joined(
                [self._one(each, None, options, wanted, level) for each in sides]
            )
        if len(data) == 1 and not found.declined & free.keys():
            held = {name: np.array(value) for name, value in self.fixed.items()}
            for said in (found.points, found.draws):
                said |= implied(self.family, held | said, self._answered)
        return found

    def _of_batch(self, batch: SampleBatch, *rest: Any) -> Answers:
        """A batch on which it raises is halved, so that only the samples at fault fail."""
        found = self._one([batch], len(batch), *rest)
        if not found.traceback or len(batch) == 1:
            return found
        half = len(batch) // 2
        return Answers.joined([self._of_batch(own, *rest) for own in (batch[:half], batch[half:])])

    def _one(
        self,
        data: Sequence[Any],
        count: int | None,
        options: dict[str, Any],
        wanted: dict[str, Quantity],
        level: float,
    ) -> Answers:
        who, failed = f"The method {self.method}", np.ones(count or 1, dtype=bool)
        try:
            with muted(), np.errstate(all="ignore"):
                answer = self.method.estimate(*data, **options)
                if isinstance(answer, Inference):
                    self._gave_results[:] = [True]
                    answer = {q: _from_result(answer, q, level) for q in wanted.values()}
        except Exception as error:
            lines = traceback.format_exception(type(error), error, error.__traceback__.tb_next)  # type: ignore[union-attr]
            return Answers(failed, traceback="".join(lines))
        if isinstance(answer, float) and np.isnan(answer):
            return Answers(failed)
        if not isinstance(answer, Mapping) or not answer:
            example = f"{{{next(iter(wanted), 'name')!r}: estimate}}"
            raise PluginError(
                f"{who} returned {answer!r:.80}. It must return a dict such as {example}, in which "
                f"each value is {FORMS}."
            )
        return Answers.read({self._identity(k, wanted): v for k, v in answer.items()}, count, who)

    def _identity(self, key: Any, wanted: dict[str, Quantity]) -> str:
        if isinstance(key, Quantity):
            return identity_of(key)
        if key not in self._identities:
            try:
                quantity = wanted.get(key) or as_quantity(key, self.family)
            except LifetestError as error:
                raise PluginError(f"The method {self.method} answered {key!r}: {error}") from None
            self._identities[key] = identity_of(quantity)
            if not quantity.parameter and quantity.function is not None:
                self._answered[self._identities[key]] = quantity
        return self._identities[key]


def _from_result(result: Inference[Any], quantity: Quantity, level: float) -> Any:
    estimate = result.estimate(quantity)
    try:
        return estimate, *result.interval(quantity, level)
    except NoEstimateError:
        return estimate
