"""A cdf typed as it is printed keeps its digits, or says that it has none."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifetest as lt
from lifetest.core.formulas.family import formulas_of
from printed import MPMATH, PRINTED, family, member
from support import LATER_MEMBERS, close, quiet_fit

LEVELS = (1e-100, 1e-30, 1e-12, 1e-5, 0.009, 0.5, 3, 15, 30, 100, 500)


def exactly(name, one, t):
    """log h and H, from the printed formula with enough digits to spare."""
    with mp.workdps(380):
        params = [mp.mpf(float(value)) for value in one.params.values()]
        step = abs(mp.mpf(t)) * mp.mpf(10) ** -40
        now, next_ = (
            -mp.log(1 - PRINTED[name][0](MPMATH, x, *params)) for x in (mp.mpf(t), t + step)
        )
        return float(mp.log((next_ - now) / step)), float(now)


@pytest.mark.parametrize("name", PRINTED)
def test_both_tails_agree_with_mpmath(name):
    one, checked = member(name), 0
    low, high = one.support
    for level in LEVELS:
        if not low < (t := float(one.inverse_cumulative_hazard(np.float64(level)))) < high:
            continue
        log_hazard, cumulative = exactly(name, one, t)
        assert one.cumulative_hazard(t) == close(cumulative, 1e-10)
        assert one.cdf(t) == close(-np.expm1(-cumulative), 1e-10)
        assert one.log_hazard(t) == pytest.approx(log_hazard, rel=1e-10, abs=1e-10)
        if min(t - low, high - t) > 1e-7 * abs(t):
            assert cumulative == close(level, 1e-7)
        checked += 1
    assert checked >= 7


@given(
    st.sampled_from([name for name, entry in PRINTED.items() if len(entry) == 2]),
    st.lists(st.floats(-2, 2), min_size=3, max_size=3),
    st.floats(-12, 4.5),
)
def test_the_likelihood_is_exact_across_each_family(name, logs, log_level):
    one = type(member(name))(*np.exp(np.add(logs, 0.01))[: len(member(name).params)])
    if 1e-100 < (t := float(one.inverse_cumulative_hazard(np.exp(log_level)))) < 1e100:
        log_hazard, cumulative = exactly(name, one, t)
        assert lt.log_likelihood([t], one) == pytest.approx(log_hazard - cumulative, abs=1e-7)


@pytest.mark.parametrize(
    ("spec", "peer"),
    list(
        zip(
            LATER_MEMBERS,
            [
                stats.norm(1, 0.5),
                stats.logistic(1, 0.3),
                stats.gumbel_l(1, 0.4),
                stats.gumbel_r(0.7, 0.4),
                stats.rayleigh(0, 0.7),
                stats.invweibull(2, 0, 0.7),
                stats.weibull_min(2.5, 0.1),
                stats.burr12(2, 1.5),
                None,
                None,
                stats.pareto(1.5, 0, 0.3),
                stats.genpareto(0.2, 0, 0.8),
                None,
                stats.fatiguelife(0.6, 0, 0.8),
                stats.invgauss(0.5, 0, 2),
                stats.gengamma(2, 1.4, 0, 0.6),
            ],
            strict=True,
        )
    ),
)
def test_the_printed_built_ins(spec, peer):
    one, shares = lt.distribution(spec), np.array([0.001, 0.3, 0.999])
    if peer is None:
        name = {"chen": "chen_naive"}.get(one.name, one.name)
        assert one.log_hazard(0.6) == close(exactly(name, one, 0.6)[0], 1e-12)
        return
    assert one.ppf(shares) == close(peer.ppf(shares), 1e-9)
    assert one.logpdf(peer.ppf(shares)) == close(peer.logpdf(peer.ppf(shares)), 1e-9)
    assert one.mean() == close(peer.mean())
    assert one.support == peer.support()


def test_a_removable_singularity_is_its_limit():
    assert lt.distribution("GPD(0, 2)").logsf([1, 900]) == close([-0.5, -450])
    assert type(member("alpha_power"))(1, 2).ppf(0.5) == close(np.log(2) / 2)


def test_a_constant_that_changes_is_read_again():
    power = [1.0]
    mine = family("mine", lambda m, t, rate: 1 - m.exp(-rate * t ** power[0]))
    assert lt.fit([1, 3], mine).params["rate"] == close(2 / 4)
    power[0] = 2.0
    assert lt.fit([1, 3], mine).params["rate"] == close(2 / 10)


def test_a_formula_may_call_its_parent():
    class Squared(type(member("weibull_naive"))):
        def cdf(self, t):
            return super().cdf(t) ** 2

    assert Squared(1, 1).logsf([1e-60, 400]) == close([-1e-120, np.log(2) - 400], 1e-12)


UNREAD = family("unread", lambda m, t, rate: np.mean([1 - np.exp(-t * rate)] * 2, axis=0))
ORDINARY = np.linspace(0.04, 4, 100)


def test_a_formula_that_cannot_be_read_is_called_as_written():
    assert formulas_of(UNREAD).compiled is None
    assert lt.fit(ORDINARY, UNREAD).params["rate"] == close(1 / ORDINARY.mean())
    assert lt.posterior(ORDINARY, UNREAD, sampler="importance", seed=1).status == "ok"


@pytest.mark.parametrize("last", [90, 140, 1000])
def test_lost_digits_are_never_silent(last):
    data = np.append(ORDINARY, last)
    with pytest.warns(lt.NoMaximumWarning, match="no digits left.*Give its pdf too"):
        assert lt.fit(data, UNREAD).status == "failed"
    with pytest.warns(lt.PosteriorWarning) as caught:
        lt.posterior(data, UNREAD, sampler="importance", seed=1)
    assert "no digits left" in str(caught[0].message)
    assert lt.posterior([lt.Sample(data)], UNREAD, sampler="importance", seed=1).status == ["poor"]
    remedied = family("read", lambda m, t, rate: 1 - m.exp(-t * rate))
    assert quiet_fit(data, remedied).params["rate"] == close(1 / data.mean())


def test_the_hazard_survives_huge_terms_that_cancel():
    """With so large an a and so small a b, the family is a Weibull beyond (t / s)^c = log a."""

    def cdf(m, t, a, b, c, s):
        return 1 - (1 - (1 - m.exp(-((t / s) ** c))) ** a) ** b

    a, b, c, s = np.exp([622, -43.83, 2.2, -4.42])
    one, time = family("kumaraswamy_weibull", cdf)(a, b, c, s), np.array([0.5, 1, 2])
    log_hazard = np.log(b * c / time) + c * np.log(time / s)
    assert one.log_hazard(time) == pytest.approx(log_hazard, abs=1e-6)
    expected = np.sum(log_hazard - b * ((time / s) ** c - np.log(a)))
    assert lt.log_likelihood(time, one) == pytest.approx(expected, abs=1e-5)
