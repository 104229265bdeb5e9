"""Independent causes of failure."""

from itertools import islice, permutations
from typing import Self

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.models.sharing import failure_ranks, settle_shared, shared_field
from lifetest_plugins.models.signatures import StartsOf, Values

_MASKED = "?"  # the cause of a failure whose cause is not known
_MOST_ORDERS = 6  # of the causes, that are tried as starts


@attrs.frozen
class Competing(lt.Model):
    """H(t) = Σ H_cause(t). A single family stands for every cause that the data name.

    See Lawless (2003).
    """

    name = "competing"
    phrase = "competing risks of {parts}"
    example = "surge=weibull(0.8, 3), wear=lognormal(0, 0.4)"
    traits = lt.Traits(ends=lambda model: model.parts.ends_of_cause())
    trusts_starts = True
    parts: lt.Parts = lt.parts(least=1)
    shared: tuple[str, ...] = shared_field()

    def __attrs_post_init__(self) -> None:
        settle_shared(self, self.parts)
        if any(part.causes for part in self.parts.values()):
            raise lt.SpecError("a cause cannot have causes of its own. List them all in one model.")

    def hazards(self, t: lt.Array) -> tuple[lt.Array, lt.Array]:
        log_hazards = {}
        cumulatives = {}
        for cause, part in self.parts.acting().items():
            log_hazards[cause], cumulatives[cause] = part.hazards(t)
        return self.parts.of_cause(log_hazards), np.asarray(sum(cumulatives.values()))

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(self.parts)

    def settled(self, samples: lt.SampleBatch) -> Self:
        named = sorted(set(np.unique(samples.cause).tolist()) - {"", _MASKED})
        if list(self.parts) == ["1"]:  # a single family, with no label
            if len(named) < 2:
                raise lt.DataError(
                    f"{self} takes its causes from the data, which name {len(named)}. Give a "
                    "column of causes, or name them: competing(surge=weibull, wear=weibull)."
                )
            return type(self)(lt.Parts(dict.fromkeys(named, self.parts["1"])), self.shared)
        if stray := [cause for cause in named if cause not in self.parts]:
            raise lt.DataError(
                f"The data have the cause {stray[0]!r}, and the model only "
                f"{', '.join(self.parts)}. Add it, or write ? where a cause is not known."
            )
        return self

    def starts(self, samples: lt.SampleBatch, starts_of: StartsOf) -> list[Values]:
        """Each cause starts from its own failures, with all the others taken as censored."""
        starts = []
        for blame in _blames(samples, self.causes):
            by_cause = {}
            for cause, part in self.parts.items():
                failed = samples.failed * ((samples.cause == cause) + blame[cause])
                by_cause[cause] = starts_of(part, samples.rewritten(failed=failed))
            # Take the causes' starts side by side. A cause with fewer goes round again.
            for k in range(max(map(len, by_cause.values()))):
                parts = {cause: options[k % len(options)] for cause, options in by_cause.items()}
                starts.append({"parts": parts})
        return starts

    def obstacles(self, samples: lt.SampleBatch) -> list[str]:
        seen = samples.cause[0]
        if _MASKED in seen:  # any cause may be behind those
            return []
        return [
            f"No unit failed of {cause}, so its life has no estimate. Leave that cause out."
            for cause in self.parts
            if cause not in seen
        ]


def _blames(samples: lt.SampleBatch, causes: tuple[str, ...]) -> list[dict[str, lt.Array]]:
    """Ways to share out the masked failures. Each gives every cause's share of every row."""
    is_masked = samples.cause == _MASKED
    count = len(causes)
    blames = [dict.fromkeys(causes, is_masked / count)]
    if (samples.failed * is_masked).sum() > samples.failed.sum() / 4:
        # Causes that are often masked may each account for one period of life.
        period = np.minimum(failure_ranks(samples) * count, count - 1).astype(int)
        shares = [(is_masked & (period == i)).astype(float) for i in range(count)]
        for order in islice(permutations(causes), _MOST_ORDERS):
            blames.append(dict(zip(order, shares, strict=True)))
    return blames
