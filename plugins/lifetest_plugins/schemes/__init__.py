"""The built-in censoring schemes."""

import lifetest as lt
from lifetest_plugins.schemes import composed, conventional, extended, progressive

SCHEMES: list[type[lt.Scheme]] = [
    conventional.Complete,
    conventional.Type1,
    conventional.Type2,
    conventional.Hybrid1,
    conventional.Hybrid2,
    conventional.UnifiedHybrid,
    progressive.Progressive,
    progressive.ProgressiveHybrid1,
    progressive.ProgressiveHybrid2,
    progressive.Adaptive,
    progressive.ImprovedAdaptive,
    progressive.GeneralizedProgressiveHybrid,
    progressive.FirstFailure,
    progressive.ProgressiveType1,
]


LATER_SCHEMES: list[type[lt.Scheme]] = [
    extended.GeneralizedProgressiveHybrid2,
    extended.UnifiedProgressiveHybrid,
    extended.Binomial,
    extended.GeneralProgressive,
    extended.ProgressiveInterval,
    composed.Under,
    composed.Arms,
    composed.Joint,
]
