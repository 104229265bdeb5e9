"""The built-in components. They reach lifetest through its entry point, as any plugin does.

List a new built-in in a hook marked `trylast`. It then gives way to a user's plugin of the same
name, and so breaks no program. The other hooks hold the first release's names, which are reserved.
"""

import lifetest as lt
from lifetest_plugins import criteria
from lifetest_plugins.datasets import DATASETS
from lifetest_plugins.distributions.alpha_power_exponential import AlphaPowerExponential
from lifetest_plugins.distributions.exponential import Exponential
from lifetest_plugins.distributions.exponentiated_exponential import ExponentiatedExponential
from lifetest_plugins.distributions.gamma import Gamma
from lifetest_plugins.distributions.generalized_inverted_exponential import (
    GeneralizedInvertedExponential,
)
from lifetest_plugins.distributions.gompertz import Gompertz
from lifetest_plugins.distributions.harris_exponential import HarrisExponential
from lifetest_plugins.distributions.loglogistic import LogLogistic
from lifetest_plugins.distributions.lognormal import LogNormal
from lifetest_plugins.distributions.lomax import Lomax
from lifetest_plugins.distributions.nadarajah_haghighi import NadarajahHaghighi
from lifetest_plugins.distributions.printed import bounded, half_line, whole_line
from lifetest_plugins.distributions.two_parameter_exponential import TwoParameterExponential
from lifetest_plugins.distributions.weibull import Weibull
from lifetest_plugins.estimators import distances, e_bayes, mle, mps
from lifetest_plugins.intervals import INTERVALS
from lifetest_plugins.losses import asymmetric, balanced, symmetric
from lifetest_plugins.metrics import METRICS
from lifetest_plugins.models import competing, generators, populations, relations, stress
from lifetest_plugins.priors import gamma, joint, normal, uniform
from lifetest_plugins.quantities import QUANTITIES
from lifetest_plugins.readers import READERS
from lifetest_plugins.samplers import approximations, ensemble, exact, gibbs, importance, metropolis
from lifetest_plugins.schemes import composed, conventional, extended, field, progressive
from lifetest_plugins.statistics import STATISTICS

__all__: list[str] = []  # reach components by name, through lifetest


@lt.hookimpl
def lifetest_distributions() -> list[type[lt.Distribution]]:
    return [
        NadarajahHaghighi,
        HarrisExponential,
        GeneralizedInvertedExponential,
        ExponentiatedExponential,
        TwoParameterExponential,
        Exponential,
        Weibull,
        Gamma,
        Lomax,
        AlphaPowerExponential,
        LogNormal,
        LogLogistic,
        Gompertz,
    ]


@lt.hookimpl(specname="lifetest_distributions", trylast=True)
def later_distributions() -> list[type[lt.Distribution]]:
    return [
        whole_line.Normal,
        whole_line.Logistic,
        whole_line.SmallestExtremeValue,
        whole_line.Gumbel,
        half_line.Rayleigh,
        half_line.InverseWeibull,
        half_line.Weibull3,
        half_line.BurrXII,
        half_line.Chen,
        half_line.Lindley,
        half_line.BirnbaumSaunders,
        half_line.InverseGaussian,
        half_line.GeneralizedGamma,
        bounded.Pareto,
        bounded.GeneralizedPareto,
        bounded.Kumaraswamy,
    ]


@lt.hookimpl
def lifetest_schemes() -> list[type[lt.Scheme]]:
    return [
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


@lt.hookimpl(specname="lifetest_schemes", trylast=True)
def later_schemes() -> list[type[lt.Scheme]]:
    return [
        extended.GeneralizedProgressiveHybrid2,
        extended.UnifiedProgressiveHybrid,
        extended.Binomial,
        extended.GeneralProgressive,
        extended.ProgressiveInterval,
        extended.MultiplyCensored,
        composed.Under,
        composed.Arms,
        composed.Joint,
        composed.BalancedJoint,
        field.Masked,
        field.RandomCensoring,
        field.LateEntry,
        field.RightTruncated,
    ]


@lt.hookimpl
def lifetest_priors() -> list[type[lt.Prior]]:
    return [
        gamma.Gamma,
        gamma.Exponential,
        gamma.Reciprocal,
        uniform.Uniform,
        normal.Normal,
        normal.LogNormal,
    ]


@lt.hookimpl(specname="lifetest_priors", trylast=True)
def later_priors() -> list[type[lt.Prior]]:
    return [uniform.Beta, joint.BetaGamma, joint.BivariateLogNormal]


@lt.hookimpl
def lifetest_losses() -> list[type[lt.Loss]]:
    return [
        symmetric.Squared,
        symmetric.Absolute,
        asymmetric.Linex,
        asymmetric.Entropy,
        balanced.Balanced,
        balanced.BalancedSquared,
        balanced.BalancedLinex,
    ]


@lt.hookimpl
def lifetest_samplers() -> list[type[lt.Sampler]]:
    return [
        metropolis.MetropolisHastings,
        gibbs.Gibbs,
        ensemble.Emcee,
        importance.Importance,
        exact.Exact,
    ]


@lt.hookimpl(specname="lifetest_samplers", trylast=True)
def later_samplers() -> list[type[lt.Sampler]]:
    return [approximations.Lindley, approximations.TierneyKadane]


@lt.hookimpl
def lifetest_estimators() -> list[type[lt.Estimator]]:
    return [mle.MaximumLikelihood, mps.MaximumProductSpacing]


@lt.hookimpl(specname="lifetest_estimators", trylast=True)
def later_estimators() -> list[type[lt.Estimator]]:
    return [
        distances.LeastSquares,
        distances.WeightedLeastSquares,
        distances.CramerVonMises,
        distances.AndersonDarling,
        distances.RankRegression,
    ]


@lt.hookimpl(trylast=True)
def lifetest_methods() -> list[type[lt.Method]]:
    return [e_bayes.ExpectedBayes]


@lt.hookimpl
def lifetest_criteria() -> list[type[lt.Criterion]]:
    return [
        criteria.TraceInformation,
        criteria.TraceCovariance,
        criteria.DetCovariance,
        criteria.VarLogQuantile,
        criteria.Duration,
    ]


@lt.hookimpl(specname="lifetest_criteria", trylast=True)
def later_criteria() -> list[type[lt.Criterion]]:
    return [criteria.Cost]


@lt.hookimpl
def lifetest_datasets() -> list[type[lt.Dataset]]:
    return DATASETS


@lt.hookimpl(trylast=True)
def lifetest_models() -> list[type[lt.Model]]:
    return [
        stress.Accelerated,
        stress.Varying,
        competing.Competing,
        populations.Mixture,
        populations.Limited,
        generators.Shifted,
        generators.Exponentiated,
        generators.Inverted,
        generators.Powered,
        generators.MarshallOlkin,
        generators.AlphaPower,
    ]


@lt.hookimpl(trylast=True)
def lifetest_relations() -> list[type[lt.Relation]]:
    return [
        relations.Arrhenius,
        relations.Eyring,
        relations.Power,
        relations.Linear,
        relations.Factor,
    ]


@lt.hookimpl(trylast=True)
def lifetest_quantities() -> list[type[lt.NamedQuantity]]:
    return QUANTITIES


@lt.hookimpl(trylast=True)
def lifetest_intervals() -> list[type[lt.IntervalMethod]]:
    return INTERVALS


@lt.hookimpl(trylast=True)
def lifetest_statistics() -> list[type[lt.Statistic]]:
    return STATISTICS


@lt.hookimpl(trylast=True)
def lifetest_metrics() -> list[type[lt.Metric]]:
    return METRICS


@lt.hookimpl(trylast=True)
def lifetest_readers() -> list[type[lt.Reader]]:
    return READERS
