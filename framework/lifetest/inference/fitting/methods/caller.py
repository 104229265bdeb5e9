"""Calls an author's method with the arguments that it names, and keeps what it answers."""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import attrs
import numpy as np

from lifetest.contracts.method import Method
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.quantities.parsing import as_quantity, canonical_name
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.errors import LifetestError, NoEstimateError, PluginError, muted, suggestion
from lifetest.inference.fitting.methods.answers import FORMS, Answers
from lifetest.inference.fitting.methods.implied import implied
from lifetest.inference.results.documents import PicklesAsArguments
from lifetest.inference.results.protocol import Inference, Value

OFFERED = ("level", "rng", "family", "fixed", "quantities")  # `Method` describes each
USUAL_LEVEL = 0.95  # of the limits of a method that takes no level


class Signature(NamedTuple):
    """The names of a method's arguments."""

    data: list[str]  # those that take samples: one, or "strength" and "stress"
    options: list[str]  # those of `OFFERED` that it asks for


def signature_of(method: Method) -> Signature:
    """The arguments that a method must be given. One that asks for others is refused."""
    try:
        parameters = inspect.signature(method.estimate).parameters.values()
    except ValueError:  # a function written in C
        return Signature(["sample"], [])
    kinds = {parameter.kind for parameter in parameters}
    starred = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    named = [parameter for parameter in parameters if parameter.kind not in starred]

    # Of those that are not on offer, the first takes data, and so does any with no default.
    others = [parameter for parameter in named if parameter.name not in OFFERED]
    required = [parameter for parameter in others[1:] if parameter.default is parameter.empty]
    data = [parameter.name for parameter in others[:1] + required]
    if not data and inspect.Parameter.VAR_POSITIONAL in kinds:
        data = ["sample"]
    if len(data) != 1 and sorted(data) != ["strength", "stress"]:
        if data:
            fault = f"asks for {data[1]}. {suggestion(data[1], OFFERED, '')}"
        else:
            fault = "takes no sample."
        raise PluginError(
            f"The method {method} {fault} It takes a sample, or strength and stress, and then any "
            f"of {', '.join(OFFERED)}. Give its other arguments defaults."
        )

    if inspect.Parameter.VAR_KEYWORD in kinds:
        return Signature(data, list(OFFERED))
    names = {parameter.name for parameter in named}
    return Signature(data, [name for name in OFFERED if name in names])


@attrs.define
class _Memory:
    """What a `MethodCaller` has learnt so far. A method may be slow, so it is called seldom."""

    answers: dict[float, Answers] = attrs.Factory(dict)  # by level
    identities: dict[str, str] = attrs.Factory(dict)  # of the keys in its answers
    others: dict[str, Quantity] = attrs.Factory(dict)  # by identity: those that are no parameters
    gives_results: bool = False  # whether it returns a fit or the like, which can answer anything


class _Question(NamedTuple):
    """What one round of calls asks."""

    options: dict[str, object]  # the keyword arguments
    quantities: dict[str, Quantity]
    level: float


@attrs.frozen(eq=False, slots=False)
class MethodCaller(PicklesAsArguments):
    """Asks a method about some samples.

    It keeps the answers, and asks again only for a level or a quantity that could change them.
    Every time, the method gets the same random numbers.
    """

    method: Method
    samples: Sequence[SampleBatch]  # a strength's and a stress's, or only one
    family: type[Distribution]
    fixed: dict[str, float]
    seed: int
    quantities: dict[str, Quantity] = attrs.Factory(dict)  # wanted so far, by name
    level: float = USUAL_LEVEL
    _memory: _Memory = attrs.field(factory=_Memory, init=False, repr=False)

    def answers(self, quantities: Sequence[Quantity] = (), level: float | None = None) -> Answers:
        """The method's answers, once it has been told of these quantities and this level."""
        wanted_before = set(map(canonical_name, self.quantities.values()))
        new = {q.name: q for q in quantities if canonical_name(q) not in wanted_before}
        if new and self._responds_to("quantities"):
            self.quantities.update(new)
            self._memory.answers.clear()
        if level and self._responds_to("level"):
            return self._answers_at(round(level, 12))  # a level may come from 1 − 2 · tail
        return self._answers_at(self.level)

    def of_others(self, samples: SampleBatch, seed: int) -> "MethodCaller":
        """An asker of the same questions about other samples."""
        return attrs.evolve(self, samples=[samples], seed=seed, quantities=dict(self.quantities))

    def knows_level(self, level: float) -> bool:
        """Whether the limits in its answers can be at this level."""
        return self._responds_to("level") or abs(level - USUAL_LEVEL) < 1e-12

    def __reduce__(self) -> tuple[Callable[[], Self], tuple[()]]:
        """Quantities may not pickle, and are asked for again."""
        return PicklesAsArguments.__reduce__(attrs.evolve(self, quantities={}))

    @cached_property
    def _signature(self) -> Signature:
        return signature_of(self.method)

    def _responds_to(self, option: str) -> bool:
        """Whether the answers can depend on "level" or on "quantities"."""
        if not self._memory.answers:
            self._answers_at(self.level)  # only a call shows whether it returns a result
        return option in self._signature.options or self._memory.gives_results

    def _answers_at(self, level: float) -> Answers:
        by_level = self._memory.answers
        if level not in by_level:
            by_level[level] = self._ask(level)
        return by_level[level]

    def _ask(self, level: float) -> Answers:
        """Call the method on all the samples."""
        data = self._signature.data
        if len(data) != len(self.samples):
            raise PluginError(
                f"The method {self.method} takes strength and stress, so it needs a study whose "
                "truth has both. Otherwise give a function of one sample, whose groups are in "
                "sample.by(condition)."
            )
        free = {
            name: as_quantity(name, self.family)
            for name in domains(self.family)
            if name not in self.fixed
        }
        is_of_two = len(data) == 2
        question = self._question(self.quantities if is_of_two else free | self.quantities, level)
        if data == ["batch"]:
            answers = self._call_on_batch(self.samples[0], question)
        else:
            batches = self.samples[::-1] if data[0] == "stress" else self.samples
            each = [self._call(samples, None, question) for samples in zip(*batches, strict=True)]
            answers = Answers.joined(each)

        # Parameters that it neither gave nor declined may follow from other quantities.
        if not is_of_two and not answers.declined & free.keys():
            held = {name: np.array(value) for name, value in self.fixed.items()}
            for answered in (answers.points, answers.draws):
                answered.update(implied(self.family, held | answered, self._memory.others))
        return answers

    def _question(self, quantities: dict[str, Quantity], level: float) -> _Question:
        # The method gets copies, which it is free to change.
        offered = {
            "level": level,
            "rng": np.random.default_rng(self.seed),
            "family": self.family,
            "fixed": dict(self.fixed),
            "quantities": dict(quantities),
        }
        options = {name: offered[name] for name in self._signature.options}
        return _Question(options, quantities, level)

    def _call_on_batch(self, batch: SampleBatch, question: _Question) -> Answers:
        """A batch on which the method raises is halved, so that only the samples at fault fail."""
        answers = self._call([batch], len(batch), question)
        if not answers.traceback or len(batch) == 1:
            return answers
        half = len(batch) // 2
        halves = batch[:half], batch[half:]
        return Answers.joined([self._call_on_batch(part, question) for part in halves])

    def _call(
        self, data: Sequence[Sample | SampleBatch], count: int | None, question: _Question
    ) -> Answers:
        """Call the method once: on one sample or pair of them, or on a batch of `count`."""
        all_failed = np.ones(count or 1, dtype=bool)
        try:
            with muted(), np.errstate(all="ignore"):
                answer = self.method.estimate(*data, **question.options)
                if isinstance(answer, Inference):
                    self._memory.gives_results = True
                    answer = {
                        quantity: _from_result(answer, quantity, question.level)
                        for quantity in question.quantities.values()
                    }
        except Exception as error:
            return Answers(all_failed, traceback=_traceback_below(error))
        if isinstance(answer, float) and np.isnan(answer):
            return Answers(all_failed)

        who = f"The method {self.method}"
        if not isinstance(answer, Mapping) or not answer:
            name = next(iter(question.quantities), "name")
            raise PluginError(
                f"{who} returned {answer!r:.80}. It must return a dict such as "
                f"{{{name!r}: estimate}}, in which each value is {FORMS}."
            )
        by_identity = {
            self._identity(key, question.quantities): value for key, value in answer.items()
        }
        return Answers.read(by_identity, count, who)

    def _identity(self, key: Quantity | str, wanted: dict[str, Quantity]) -> str:
        """The identity of the quantity that a key of an answer names."""
        if isinstance(key, Quantity):
            return canonical_name(key)
        identities = self._memory.identities
        if key not in identities:
            try:
                quantity = wanted.get(key) or as_quantity(key, self.family)
            except LifetestError as error:
                raise PluginError(f"The method {self.method} answered {key!r}: {error}") from None
            identities[key] = canonical_name(quantity)
            if not quantity.parameter and quantity.function is not None:
                self._memory.others[identities[key]] = quantity
        return identities[key]


def _from_result(
    result: Inference[Value], quantity: Quantity, level: float
) -> Value | tuple[Value, Value, Value]:
    """A result's answer for a quantity, with limits if it has them."""
    estimate = result.estimate(quantity)
    try:
        low, high = result.interval(quantity, level)
    except NoEstimateError:
        return estimate
    return estimate, low, high


def _traceback_below(error: Exception) -> str:
    """An error's traceback without the frame that caught it, so that it starts in the method."""
    below = error.__traceback__.tb_next if error.__traceback__ else None
    return "".join(traceback.format_exception(type(error), error, below))
