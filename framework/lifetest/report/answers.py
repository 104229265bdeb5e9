"""A result's chief numbers, in plain words."""

import contextlib
import math
import re
from collections.abc import Iterator
from typing import Any

import attrs

from lifetest.analysis.comparing.groups import GroupFits
from lifetest.contracts.interval import IntervalMethod
from lifetest.core.families.traits import conditions_of
from lifetest.core.models.contexts import as_keywords
from lifetest.core.quantities.named import BuiltIn
from lifetest.core.quantities.parsing import as_quantity, canonical_name, share_of
from lifetest.core.quantities.quantity import QuantityLike
from lifetest.core.records.provenance import Provenance
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, muted
from lifetest.inference.results.choice import CAREFUL, QUICK, IntervalLike, interval_method
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.documents import percent, rounded
from lifetest.inference.results.life_tables import limits_of, percentiles, reliabilities
from lifetest.inference.results.protocol import Inference, uncertainty_of
from lifetest.inference.results.uncertainty import ANY_LIFE
from lifetest.io.vocabulary import UNITS


@attrs.frozen
class Question:
    """What was asked, which the words, the tables and the figures all follow."""

    quantities: tuple[QuantityLike, ...] = ()
    at: tuple[float, ...] = ()
    level: float = 0.95
    side: str | None = None
    method: IntervalLike = CAREFUL

    @property
    def wanted(self) -> list[QuantityLike]:
        at_times = [BuiltIn(f"survival({time})") for time in self.at]
        return [*self.quantities, *at_times] or [BuiltIn("B10"), BuiltIn("median")]

    @property
    def plot_options(self) -> dict[str, Any]:
        lives = [q for q in self.wanted if isinstance(q, str) and share_of(q) is not None]
        marks = lives if self.quantities else lives[:1]
        return {"mark": marks, "level": self.level, "side": self.side, "method": self.method}

    def table(self, result: Any) -> Table:
        is_grouped = isinstance(result, GroupFits)
        lacking = conditions_of((result.pooled if is_grouped else result).family)
        asked = self.quantities or ([] if self.at or lacking else self.wanted)
        options: dict[str, Any] = {"at": self.at, "level": self.level}
        if is_grouped:
            return result.summary(asked, side=self.side, method=self.method, **options)
        if uncertainty_of(result).noun == "posterior":
            return result.summary(asked, method=self.credible(result), **options)
        if self.side:
            return result.bounds(asked, self.side, method=self.method, **options)
        return result.summary(asked, method=self.method, **options)

    def credible(self, posterior: Inference[float]) -> IntervalMethod:
        """The method that a posterior's limits get."""
        return uncertainty_of(posterior).choice(ANY_LIFE, self.method, self.side).first.method

    def life_tables(self, use: Under[float]) -> Iterator[Table]:
        """The percentiles and the reliabilities, if there is one life to speak of."""
        if not conditions_of(use.family) and (uncertainty_of(use).has_member or use.result.fixed):
            with contextlib.suppress(NoEstimateError):  # an approximation has no medians
                yield percentiles(use, level=self.level, side=self.side, method=self.method)
                yield reliabilities(
                    use, self.at or None, level=self.level, side=self.side, method=self.method
                )

    def settled(self, results: list[Under[float]]) -> "Question":
        """With very many failures the methods agree, and all take the figures' quick one."""
        is_quick = self.method is CAREFUL and all(map(_has_quick_figures, results))
        return attrs.evolve(self, method=QUICK) if is_quick else self


def _has_quick_figures(use: Under[float]) -> bool:
    uncertainty = uncertainty_of(use)
    method = uncertainty.for_figures(CAREFUL)
    if method is None:
        return False
    return uncertainty.choice(ANY_LIFE, method).first.method == interval_method(QUICK)


def answers(result: Inference[float], question: Question) -> Iterator[str]:
    """A sentence for each quantity that was asked for and has an estimate or a limit."""
    use = view_of(result, "A report")
    if conditions_of(use.family) and not question.quantities:
        yield "Life depends on the conditions. Give those of use for an answer there."
        return
    unit = unit_of(use.sample.source)
    where = f"Under {as_keywords(tuple(use.conditions.items()))}: " if use.conditions else ""
    for quantity in question.wanted:
        with muted(), contextlib.suppress(NoEstimateError):
            yield where + _sentence(use, quantity, question, unit)


def unit_of(source: Provenance | None) -> str:
    """The unit of time, after a space, from a heading such as "Life (h)" or "Test Hours"."""
    words = re.findall(r"[^\W_]+", source.heading.lower()) if source else []
    unit = (source and source.unit) or next(
        (word for word in words if word in UNITS and len(word) > 1), ""
    )
    return f" {unit}" if unit else ""


def _sentence(use: Under[float], quantity: QuantityLike, question: Question, unit: str) -> str:
    asked = as_quantity(quantity, use.result.family)
    name = canonical_name(asked)  # a user's namesake has another
    level = question.level
    share = share_of(BuiltIn(name))
    is_mean = name == "mean()" and asked.name.lower() != "mtbf"
    if share is not None:
        subject = f"The age by which {percent(share)} of units fail"
    elif age := re.fullmatch(r"survival\(([\d.]+)\)", name):
        subject = f"The share surviving {float(age[1]):,.12g}{unit}"
    else:
        subject = "The mean life" if is_mean else asked.name
    is_a_time = re.match(r"(mean|replacement_age|residual_life|quantile)\(", name)
    if not is_a_time:
        unit = ""

    uncertainty = uncertainty_of(use)
    value = uncertainty.central(use.quantity(quantity))
    sureness = uncertainty.sureness
    if math.isinf(value):
        return f"{subject} is infinite under the fitted model."
    if uncertainty.for_figures(question.method) is None and math.isfinite(value):
        return f"{subject} is {rounded(value)}{unit}."
    by_side = limits_of(use, quantity, level, question.side, question.method)
    low = by_side.get("lower", -math.inf)
    high = by_side.get("upper", math.inf)
    if math.isinf(high):
        limits = f"at least {rounded(low)}"
    elif math.isinf(low):
        limits = f"at most {rounded(high)}"
    else:
        limits = f"from {rounded(low)} to {rounded(high)}"
    first = "has no estimate" if math.isnan(value) else f"is {rounded(value)}{unit}"
    return f"{subject} {first}. With {percent(level)} {sureness} it is {limits}{unit}."
