"""Cases that broke a law once, each with that law."""

from lifetest.testing.laws import of_fits, of_models, of_posteriors
from lifetest.testing.laws.case import Case

CAUSES = "competing(a=weibull(1, 10), b=weibull(12, 1))"
STEPPED = "under({}, x=steps([1, 3], times=[0.7]))"
STRESSED = "competing(a=accelerated(exponential(0.1), x=power(-3, reference=1)), b=weibull(1.2, 2))"
PACED = "accelerated(weibull(2, 1), x=power(-1, reference=1))"
HEATED = "accelerated(weibull(1.5, 300), x=arrhenius(1, reference=175))"
OVENS = f"arms({', '.join(f'under(type1(10, 1000), x={x})' for x in (150, 175, 200))})"
WARMED = "under(progressive('2, 0, 1, 0, 0, 3'), x=steps([40, 50], times=[0.346]))"
MIXED = "arms(type2(12, 7), type1(8, 1))"
HYBRID = "unified_progressive_hybrid('2, 0, 1, 0, 0, 3', time=0.481, minimum=4, deadline=0.962)"
LIMITED = "limited(weibull(2, 1), 0.15)"

KNOWN = [
    (of_models.quantities_are_their_definitions, Case(STRESSED, STEPPED.format("complete(9)"))),
    (of_models.quantities_are_their_definitions, Case(PACED, STEPPED.format("complete(9)"))),
    (of_models.the_likelihood_is_its_definition, Case(CAUSES, "progressive_interval(60, [5])")),
    (
        of_models.the_likelihood_is_its_definition,
        Case(STRESSED, STEPPED.format("progressive_interval(60, [0.5, 1])")),
    ),
    (
        of_models.incidences_sum_to_the_cdf,
        Case("competing(a=exponential(1), b=exponential(2))", "complete(9)"),
    ),
    (of_models.censoring_keeps_causes_and_conditions, Case(CAUSES, "type2(20, 9)")),
    (of_models.censoring_keeps_causes_and_conditions, Case(HEATED, OVENS)),
    (
        of_models.censoring_keeps_causes_and_conditions,
        Case(CAUSES, "joint(type2(9, 6), 'g', A=4, B=5)"),
    ),
    (
        of_fits.a_study_scores_the_distribution,
        Case("mixture(weibull(4, 4), weibull(3, 1), share=0.7)", "complete(40)"),
    ),
    (of_posteriors.default_priors_ignore_the_reference, Case(HEATED, OVENS)),
    (
        of_posteriors.default_priors_follow_the_unit,
        Case("powered(exponential(1), 3)", "type1(25, 1)"),
    ),
    (of_fits.profile_limits_bound_the_region, Case(LIMITED, "type1(60, 2)")),
    (of_posteriors.the_hpd_interval_is_the_shortest, Case(LIMITED, "type1(60, 2)", seed=2)),
    (
        of_fits.intervals_hold_in_each_tail,
        Case(PACED, "under(type2(30, 24), x=steps([1, 3], times=[0.6]))"),
    ),
    (
        of_models.incidences_sum_to_the_cdf,
        Case("competing(a=inverse_weibull(2.46, 1.11), b=exponential(2.46))", "complete(9)"),
    ),
    (
        of_models.incidences_sum_to_the_cdf,
        Case("competing(a=kumaraswamy(0.5, 0.5), b=birnbaum_saunders(2.46, 1.11))", "complete(9)"),
    ),
    (
        of_models.the_score_has_mean_zero,
        Case(
            "inverted(nadarajah_haghighi(1.65, 1.65))",
            f"arms({', '.join(['right_truncated(15, cutoff=exponential(0.2))'] * 8)})",
            seed=910225,
        ),
    ),
    (
        of_posteriors.a_truth_from_the_prior_has_a_uniform_rank,
        Case(
            "exponentiated(chen(1.11, 3.67), power=2)",
            f"arms({', '.join(['late_entry(15, entry=exponential(2), follow=3)'] * 4)})",
        ),
    ),
    (
        of_fits.bookkeeping_changes_nothing,
        Case(
            f"varying({HEATED}, 'energy', load=linear(-0.2, reference=1))",
            f"arms({', '.join(f'under({OVENS}, load={load})' for load in (1, 2))})",
        ),
    ),
    (
        of_fits.the_unit_of_time_changes_nothing,
        Case(
            "competing(surge=pareto(3.67, 0.5), wear=logistic(0.5, 1.65))",
            "right_truncated(15, cutoff=exponential(0.2))",
            seed=127221,
        ),
    ),
    (
        of_fits.profile_limits_bound_the_region,
        Case(
            "accelerated(alpha_power(lindley(1.65), alpha=3), x=eyring(0.7, reference=40))",
            f"arms({', '.join([WARMED] * 4)})",
            "late entry",
            682974,
        ),
    ),
    (
        of_fits.profile_limits_bound_the_region,
        Case(
            "competing(surge=varying(EE(0.5, 1.11), 'alpha', x=eyring(0.7, reference=40)), "
            "wear=GIE(1.11, 0.5))",
            f"arms({', '.join(f'under({MIXED}, x={x})' for x in (40, 50) * 4)})",
            "all masked",
            314992,
        ),
    ),
    (
        of_fits.profile_limits_bound_the_region,
        Case(
            "HEE(1.65, 2.46, 3.67)", f"arms({', '.join([HYBRID] * 4)})", "right truncation", 994481
        ),
    ),
    (
        of_fits.a_family_contains_itself,
        Case(
            "powered(marshall_olkin(two_parameter_exponential(2.46, 3.67), tilt=2), power=1.5)",
            "progressive('2, 0, 1, 0, 0, 3')",
            seed=345222,
        ),
    ),
    (
        of_fits.bookkeeping_changes_nothing,
        Case(
            "varying(shifted(pareto(0.74, 2.46), threshold=0.5), 'scale', "
            "x=linear(-0.02, reference=40))",
            f"arms({', '.join(f'under({MIXED}, x={x})' for x in (40, 50) * 4)})",
            seed=514527,
        ),
    ),
    (of_fits.a_family_contains_itself, Case("two_parameter_exponential(1, 1)", "complete(30)")),
    (of_fits.a_group_with_no_failures_says_nothing_of_shape, Case("weibull(2, 1)", "complete(30)")),
    (
        of_fits.profile_limits_bound_the_region,
        Case("alpha_power(lindley(3.67), alpha=3)", "hybrid2(12, 7, 0.671)", seed=943358),
    ),
    (
        of_models.incidences_sum_to_the_cdf,
        Case(
            "accelerated(competing(a=logistic(1, 4), b=weibull(2, 1)), x=power(-1, reference=2))",
            STEPPED.format("complete(9)"),
        ),
    ),
    (
        of_posteriors.default_priors_follow_the_unit,
        Case(
            "varying(normal(5, 1), 'mu', x=linear(-0.5, reference=1))",
            "arms(under(complete(8), x=1), under(complete(8), x=2))",
        ),
    ),
]
