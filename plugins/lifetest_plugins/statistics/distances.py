"""The statistics that measure how far a model lies from the empirical distribution."""

from typing import ClassVar

import attrs

import lifetest as lt
from lifetest_plugins.statistics.gaps import gaps_of

_NEED_EVERY_LIFETIME = "A* and W* do not apply to censored data."


class Distance(lt.Statistic):
    """One of the `Gaps`."""

    __slots__ = ()
    gap: ClassVar[str]

    def value(self, sample: lt.Sample, life: lt.Distribution) -> float:
        return float(getattr(gaps_of(lt.SampleBatch.of([sample]), life), self.gap)[0])

    def batch_values(self, samples: lt.SampleBatch, lives: lt.Distribution) -> lt.Array:
        return getattr(gaps_of(samples, lives), self.gap).copy()


@attrs.frozen
class KolmogorovSmirnov(Distance):
    """The largest gap between the model and the Kaplan–Meier estimate.

    It is that of Kolmogorov (1933), taken over the times that were observed.
    """

    name = gap = "ks"
    title = "Kolmogorov–Smirnov"


@attrs.frozen
class AndersonDarling(Distance):
    """The integrated squared gap, with more weight in the tails.

    It is that of Anderson and Darling (1952), and under censoring of Pettitt and Stephens (1976).
    """

    name = gap = "ad"
    title = "Anderson–Darling"


@attrs.frozen
class CramerVonMises(Distance):
    """The integrated squared gap between the model and the Kaplan–Meier estimate.

    Under censoring it is that of Pettitt and Stephens (1976).
    """

    name = gap = "cvm"
    title = "Cramér–von Mises"


@attrs.frozen
class AStar(Distance):
    """The Anderson–Darling statistic of standardised normal scores, for complete samples.

    It is the A* of Chen and Balakrishnan (1995).
    """

    name = gap = "a_star"
    title = "Chen–Balakrishnan A*"
    censoring_note = _NEED_EVERY_LIFETIME


@attrs.frozen
class WStar(Distance):
    """The Cramér–von Mises statistic of standardised normal scores, for complete samples.

    It is the W* of Chen and Balakrishnan (1995).
    """

    name = gap = "w_star"
    title = "Chen–Balakrishnan W*"
    censoring_note = _NEED_EVERY_LIFETIME
