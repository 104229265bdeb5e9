"""The probability that a unit's strength exceeds the stress put on it."""

from __future__ import annotations

from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.contracts.interval import IntervalMethod
from lifetest.core.families.distribution import Distribution, single_member
from lifetest.core.quantities.exceedance import Exceedance, exceedance
from lifetest.core.records.sample import notes_on
from lifetest.core.specs.settings import as_probability
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table, as_notes
from lifetest.errors import NoEstimateError, SpecError
from lifetest.inference.fitting.estimates import Estimates
from lifetest.inference.results.choice import IntervalLike, default_for, interval_method
from lifetest.inference.results.conditions import view_of
from lifetest.inference.results.documents import Result, document, percent
from lifetest.inference.results.protocol import Inference, joinable_of
from lifetest.inference.results.uncertainty import Joinable


@attrs.frozen(eq=False, repr=False)
class StressStrength(Result):
    """P(strength > stress), by the methods of the kind of result that it came from."""

    _quantity: Exceedance
    _joint: Joinable
    _notes: tuple[str, ...] = attrs.field(converter=as_notes)

    def estimate(self, *args: Any, **options: Any) -> float:
        """From posteriors this takes a loss and a target, and from bootstraps a method.

        Where a fit's likelihood levels off, it is the limit.
        """
        return self._joint.answer(self._quantity, *args, **options)

    def standard_error(self) -> float:
        """By the delta method, or the spread of the refits or draws; NaN with no maximum."""
        return float(self._joint.standard_error(self._quantity)[0])

    def interval(
        self, level: float = 0.95, method: IntervalLike | None = None
    ) -> tuple[float, float]:
        """By the methods of the kind of result that this came from, and by its default."""
        level = as_probability("level", level)
        method = self._method(method)
        self._joint.require_limits(self._quantity, level)
        low, high = self._joint.interval(self._quantity, level, method)
        if np.isnan([low, high]).any():
            raise NoEstimateError(f"There is no interval. {' '.join(self._notes)}")
        return float(low[0]), float(high[0])

    def summary(self, *, level: float = 0.95, method: IntervalLike | None = None) -> Table:
        """Tabulate the estimate, with its interval at `level` by `method`."""
        quantity = self._quantity
        row = {"quantity": quantity.label, "estimate": self.estimate()}
        note = f"{percent(level)} {self._method(method).wording} interval."
        try:
            row |= {"se": self.standard_error(), "lower": np.nan, "upper": np.nan}
            row["lower"], row["upper"] = self.interval(level, method)
        except NoEstimateError as error:
            note = str(error).removesuffix(" ".join(self._notes)).strip()
        title = f"Strength: {in_words(quantity.strength)}. Stress: {in_words(quantity.stress)}."
        return Table([row], title, filter(None, [note, self._joint.about_estimate, *self._notes]))

    def _method(self, method: IntervalLike | None) -> IntervalMethod:
        kind = self._joint.noun
        return interval_method(method or default_for(kind), kind)

    def to_dict(self) -> dict[str, Any]:
        table = self.summary()
        return document(
            "stress_strength",
            **table.rows[0],
            interval_method=self._method(None).spec,
            notes=table.notes,
        )

    def __repr__(self) -> str:
        return f"<StressStrength: {self._quantity.label} = {self.estimate():.6g}>"


Side: TypeAlias = Inference[float] | Distribution | str


def stress_strength(
    *, strength: Side, stress: Side, needed: int = 1, components: int = 1
) -> StressStrength:
    """Estimate the probability that a strength exceeds a stress.

    Both arguments must be named, because papers disagree about the direction. Two results are taken
    to be independent. One result `under` two sets of conditions allows for the parameters that they
    share.

    Parameters
    ----------
    strength, stress : Distribution, str, Fit, Bootstrap, Posterior or Under
        They must be of one kind, but either may be a given distribution.
    needed : int, default 1
        How many of the components must withstand the stress.
    components : int, default 1
        The number of like, independent components under one common stress.

    Returns
    -------
    StressStrength

    Raises
    ------
    SpecError
        If the two results are of different kinds.

    Examples
    --------
    >>> round(lt.stress_strength(strength="exponential(1)", stress="exponential(3)").estimate(), 3)
    0.75
    """
    sides = {"strength": strength, "stress": stress}
    uses = {
        role: view_of(side, role) for role, side in sides.items() if isinstance(side, Inference)
    }
    members = {role: single_member(side, role) for role, side in sides.items() if role not in uses}
    strong, weak = (uses[role].family if role in uses else type(members[role]) for role in sides)
    results = list(dict.fromkeys(use.result for use in uses.values()))
    # One result under two sets of conditions: the sides then share their parameters.
    is_shared = len(results) < len(uses) and any(use.conditions for use in uses.values())
    quantity = attrs.evolve(exceedance(strong, weak, needed, components), is_shared=is_shared)

    joinables = {result: joinable_of(result) for result in results}
    if len(set(map(type, joinables.values()))) > 1:
        raise SpecError(
            "strength and stress must both be fits, both bootstraps or both posteriors."
        )
    # A given distribution joins as estimates of the other side's kind, with no error.
    known = joinables[results[0]].like if results else Estimates.known
    first, second = (
        joinables[uses[role].result] if role in uses else known(members[role]) for role in sides
    )
    joint = first if is_shared else first.beside(second)
    notes = [problem for result in results for problem in result.problems]
    if not joint.answers(quantity):
        raise NoEstimateError(f"There is no estimate. {' '.join(notes)}")
    notes += dict.fromkeys(note for use in uses.values() for note in notes_on(use.sample))
    return StressStrength(quantity, joint, notes)
