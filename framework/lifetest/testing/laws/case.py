"""One combination of a truth, a scheme, a kind of record and methods."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution
from lifetest.core.families.space import moving_ends
from lifetest.core.families.traits import Structure, conditions_of, structure_of
from lifetest.core.quantities.named import BuiltIn
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.extras import MASKED, WINDOWS
from lifetest.core.records.sample import Sample, extras_of
from lifetest.core.simulation.draws import under_conditions
from lifetest.core.specs.component import F
from lifetest.errors import SpecError
from lifetest.inference.fitting.fit import Fit, fit

B10 = BuiltIn("B10")
RECORDS = ("as simulated", "late entry", "right truncation", "some masked", "all masked")


class NotApplicable(Exception):
    """A law says nothing of this case."""


def only_if(condition: ArrayLike) -> None:
    if not np.all(condition):
        raise NotApplicable


@attrs.frozen(repr=False, slots=False)
class Case:
    truth: Distribution = attrs.field(converter=Distribution.of)  # type: ignore[misc]
    scheme: Scheme = attrs.field(converter=Scheme.of)  # type: ignore[misc]
    record: str = RECORDS[0]
    seed: int = 0
    estimator: Any = "mle"
    sampler: Any = "importance"
    loss: Any = "absolute"

    @property
    def family(self) -> type[Distribution]:
        return type(self.truth)

    @property
    def is_regular(self) -> bool:
        """Whether no parameter places an end of the support."""
        return not moving_ends(self.family, {}) and structure_of(self.family).inner_ends is None

    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 1])

    def samples(self, size: int) -> SampleBatch:
        try:
            return self.scheme.simulate_many(self.truth, size, self.seed)
        except SpecError as error:  # as when the test would never end
            raise NotApplicable from error

    @cached_property
    def sample(self) -> Sample:
        sample = self.samples(1)[0]
        share, columns = self.rng().random(len(sample.time)), dict[str, Any]()
        first = sample.time if sample.since is None else sample.since
        if self.record == "late entry" and sample.time[0] > 0:
            columns["entry"] = np.maximum(2 * share - 1, 0) * first
        elif self.record == "right truncation":
            later = sample.time + 3 * share * np.abs(sample.time)
            columns["cutoff"] = np.where(share > 0.4, later, np.inf)
        elif self.record.endswith("masked") and sample.cause is not None:
            is_seen = (share > 0.3) & (self.record == "some masked")
            columns["cause"] = np.where(is_seen, sample.cause, MASKED)
        return rewritten(sample, **columns) if columns else sample

    @cached_property
    def fit(self) -> Fit:
        return fit(self.sample, self.family)

    @cached_property
    def conditions(self) -> dict[str, Any]:
        """Those of the sample's last row, under which quantities are asked for."""
        columns = self.sample.conditions
        return {name: columns[name].tolist()[-1] for name in conditions_of(self.family)}

    @property
    def member(self) -> Distribution:
        return under_conditions(self.truth, self.conditions)

    def __repr__(self) -> str:
        given = (getattr(self, field.name) for field in attrs.fields(Case))
        return f"Case({', '.join(repr(getattr(value, 'spec', value)) for value in given)})"


def about(kind: Callable[[Structure], Any]) -> Callable[[F], F]:
    """Marks a law that speaks only of families of some kind."""

    def mark(law: F) -> F:
        law.kind = kind  # type: ignore[attr-defined]
        return law

    return mark


def is_about(law: Any, case: Case) -> bool:
    return not hasattr(law, "kind") or bool(law.kind(structure_of(case.family)))


def rewritten(sample: Sample, rows: Any = np.s_[:], **changes: Any) -> Sample:
    """Some rows of a sample, with some columns replaced, and with no scheme."""
    names = ("time", "failed", "removed", *WINDOWS, "cause")
    own = {name: c[rows] for name in names if (c := getattr(sample, name)) is not None}
    own["conditions"] = {name: column[rows] for name, column in sample.conditions.items()}
    if sample.time[0] >= 0:  # 0 is the start of life only while no time is negative
        own |= {k: extras_of(sample)[k][rows] for k in ("since", "entry") if k in own}
    return Sample(**own | changes, allow_negative=True)
