"""All the laws, and how one is tried on a case."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.specs.component import built_in
from lifetest.errors import NoEstimateError, muted
from lifetest.testing.expect import CheckError
from lifetest.testing.laws import of_fits, of_models, of_posteriors, of_results
from lifetest.testing.laws.case import RECORDS, Case, NotApplicable, is_about, only_if
from lifetest.testing.laws.generate import any_case, at_random

Law: TypeAlias = Callable[[Case], None]

LAWS: list[Law] = [
    of_models.the_likelihood_is_its_definition,
    of_models.quantities_are_their_definitions,
    of_models.the_cdf_is_defined_far_out,
    of_models.incidences_sum_to_the_cdf,
    of_models.what_is_neutral_changes_nothing,
    of_models.the_score_has_mean_zero,
    of_models.censoring_keeps_causes_and_conditions,
    of_fits.a_fit_is_the_peak,
    of_fits.a_verdict_is_true,
    of_fits.an_estimate_has_no_twin,
    of_fits.the_unit_of_time_changes_nothing,
    of_fits.bookkeeping_changes_nothing,
    of_fits.a_study_scores_the_distribution,
    of_fits.a_batch_is_its_samples,
    of_fits.profile_limits_bound_the_region,
    of_fits.intervals_hold_in_each_tail,
    of_fits.a_closed_end_is_no_higher_than_the_fit,
    of_fits.a_family_contains_itself,
    of_fits.a_group_with_no_failures_says_nothing_of_shape,
    of_posteriors.a_posterior_is_prior_times_likelihood,
    of_posteriors.samplers_agree,
    of_posteriors.default_priors_follow_the_unit,
    of_posteriors.default_priors_ignore_the_reference,
    of_posteriors.the_hpd_interval_is_the_shortest,
    of_posteriors.a_truth_from_the_prior_has_a_uniform_rank,
    of_results.it_answers_or_refuses_clearly,
    of_results.results_survive_a_round_trip,
    of_results.a_figure_shows_what_its_table_says,
]


def applies(law: Law, case: Case) -> bool:
    """Whether the law says anything of the case. It raises if the law is broken.

    A refusal for want of an estimate leaves nothing to judge; any other refusal is a fault.
    """
    try:
        with np.errstate(all="ignore"), muted():
            only_if(is_about(law, case))
            only_if(not any(domain.is_whole for domain in domains(case.family).values()))
            law(case)
    except (NotApplicable, NoEstimateError):
        return False
    return True


_OF_A_FAMILY: list[Law] = [
    of_models.the_likelihood_is_its_definition,
    of_models.quantities_are_their_definitions,
    of_models.the_score_has_mean_zero,
    of_fits.a_fit_is_the_peak,
    of_fits.a_verdict_is_true,
    of_fits.the_unit_of_time_changes_nothing,
    of_fits.bookkeeping_changes_nothing,
    of_fits.a_batch_is_its_samples,
    of_fits.profile_limits_bound_the_region,
]
LAWS_BY_KIND: dict[str, list[Law]] = {
    "distribution": _OF_A_FAMILY,
    "model": [*_OF_A_FAMILY, of_models.incidences_sum_to_the_cdf],
    "relation": _OF_A_FAMILY,
    "scheme": [of_models.the_score_has_mean_zero],
    "sampler": [of_posteriors.samplers_agree],
}
"""The laws that bear on a component itself, which its check therefore runs."""


def check_of(law: Law) -> Callable[[Any], None]:
    """On a plain case that uses a component."""

    def check(component: Any) -> None:
        chosen: dict[str, Any] = {"scheme": built_in(Scheme, "type2", 15, 12)}
        if component.kind not in ("model", "relation"):
            chosen["distribution"] = built_in(Distribution, "weibull", 1.5, 1)
        pick = partial(at_random, np.random.default_rng(0))
        case = any_case(pick, **chosen | {component.kind: component})
        try:
            applies(law, attrs.evolve(case, record=RECORDS[0]))
        except CheckError as error:
            raise CheckError(f"{error} This is for {case.scheme}, with seed {case.seed}.") from None

    check.__name__, check.is_a_law = law.__name__, True  # type: ignore[attr-defined]
    return check
