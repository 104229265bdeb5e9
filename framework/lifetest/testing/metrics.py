"""Checks of a figure by which a study scores a method."""

import math

import numpy as np

from lifetest.analysis.study.scoring import figure_of, made_up_answers, terms_of
from lifetest.contracts.metric import Metric
from lifetest.testing.expect import require


def it_gives_a_finite_figure(metric: Metric) -> None:
    figure = figure_of(metric, made_up_answers(metric))
    require(
        math.isfinite(figure.value) and figure.mcse >= 0,
        f"For {metric.applies_to} of an ordinary kind it is {figure.value:.4g}, with the error "
        f"{figure.mcse:.4g}. Look for a log of 0, or a division by 0.",
    )


def it_tells_good_answers_from_bad(metric: Metric) -> None:
    terms = terms_of(metric, made_up_answers(metric))
    require(
        len(np.unique(terms)) > 1,
        f"Its terms are the same whatever the {metric.applies_to}. Give each replication its own.",
    )


def each_term_rests_on_its_own_replication(metric: Metric) -> None:
    """Otherwise the terms are not independent, and the Monte Carlo error is wrong."""
    answers = made_up_answers(metric)
    some = np.arange(len(answers.truth))[::-1][: len(answers.truth) // 3]
    fewer = answers._replace(estimates=answers.estimates[..., some], truth=answers.truth[some])
    require(
        np.isclose(terms_of(metric, fewer), terms_of(metric, answers)[some], equal_nan=True),
        "A replication's term changes when others are left out, so the Monte Carlo error would be "
        "wrong. Do not average, sort or draw random numbers in terms: the study takes the mean.",
    )


CHECKS = (
    it_gives_a_finite_figure,
    it_tells_good_answers_from_bad,
    each_term_rests_on_its_own_replication,
)
