"""A quick, seeded share of the laws, and the cases that once broke them."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

import lifetest as lt
from lifetest.testing import CheckError, checks
from lifetest.testing.expect import require
from lifetest.testing.laws import of_models
from lifetest.testing.laws.book import LAWS, applies
from lifetest.testing.laws.search import Findings, try_law
from support import slow
from testing.laws.known import KNOWN

# The laws whose generated cases can take seconds.
LONG = {
    "a_figure_shows_what_its_table_says",
    "a_study_scores_the_distribution",
    "incidences_sum_to_the_cdf",
    "quantities_are_their_definitions",
    "samplers_agree",
    "what_is_neutral_changes_nothing",
}


@pytest.mark.parametrize(
    "law",
    [slow(law) if law.__name__ in LONG else law for law in LAWS],
    ids=lambda law: law.__name__,
)
def test_generated_cases(law):
    try_law(law, 3, 8 if law.__module__ == of_models.__name__ else 1, found := Findings(), 5)
    assert found.tried.total()
    assert not found.failures


# The laws that simulate many records for one case.
SIMULATING = {"a_truth_from_the_prior_has_a_uniform_rank", "intervals_hold_in_each_tail"}


@pytest.mark.parametrize(
    ("law", "case"),
    [slow(*pair) if pair[0].__name__ in SIMULATING else pair for pair in KNOWN],
    ids=lambda item: getattr(item, "__name__", ""),
)
def test_cases_that_once_broke_a_law(law, case):
    assert applies(law, case)


def test_a_failure_is_shrunk():
    def no_test_is_large(case):
        require(case.scheme.n < 13, "It is large.")

    try_law(no_test_is_large, 1, 20, found := Findings(), 3)
    ((_, words),) = found.failures
    assert "It is large" in words
    assert words.startswith("Case('exponential(")


def test_a_case_that_never_ends_is_listed_and_not_judged():
    def it_never_ends(case):
        while True:
            pass

    try_law(it_never_ends, 1, 1, found := Findings(), longest=0.05)
    assert (found.failures, found.applied.total()) == ([], 0)
    assert "Too slow to judge by it_never_ends: Case(" in found.table().notes[0]


def test_the_command(cli):
    status, out, _ = cli("laws", "--minutes", 0.005, "--law", "neutral", "--seed", 1)
    assert (status, "0 broke a law" in out) == (0, True)
    assert cli("laws", "--law", "nonsense")[0] == 2


def test_check_runs_the_laws_on_a_plugin():
    @attrs.frozen
    class Peeking(lt.Scheme):
        """It writes down each failure as if it had come a fifth sooner."""

        name = "peeking"
        n: int = lt.count()

        def withdraw(self, test):
            return 0

        def as_recorded(self, tests):
            return attrs.evolve(tests, time=0.8 * tests.time)

    (law,) = (one for one in checks(Peeking) if one.name == "the score has mean zero")
    with pytest.raises(CheckError, match="score"):
        law()


def test_threads_leave_warnings_as_they_were():
    data, before = lt.dataset("carbon_fibres"), list(warnings.filters)

    def compare(seed):
        return lt.compare(data, ["weibull", "lomax"], replications=20, seed=seed)

    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(compare, range(8)))
    assert warnings.filters == before
    assert np.ptp([table["aic"][0] for table in tables]) == 0
    with pytest.warns(lt.NoMaximumWarning):
        lt.fit(data, "lomax")
