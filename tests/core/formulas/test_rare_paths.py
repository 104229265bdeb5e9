"""Uncommon ways of writing a family, each held against a closed form."""

import math

import attrs
import numpy as np
import pytest
from scipy import special, stats

import lifetest as lt
from lifetest.core.families.causes import log_share_within
from lifetest.core.families.distribution import single_member
from lifetest.core.families.members import with_columns
from lifetest.core.formulas.family import formulas_of
from lifetest.core.formulas.symbolic.algebra import ONE, TIME, call, log, variable
from lifetest.core.formulas.symbolic.functions import apply
from lifetest.core.formulas.symbolic.precise import precisely
from lifetest.core.records.coded import Coded
from lifetest.numerics.special import log_beta_share, log_gamma_lower, log_gamma_upper
from support import close

TIMES = np.array([0.5, 3.0])


def family(fields=None, **body):
    body = {"name": "mine", **body}
    fields = fields or {"k": lt.positive()}
    return attrs.make_class("Mine", fields, (lt.Distribution,), class_body=body, frozen=True)


def linear(self, t):
    return self.k * t


def opaque(self, t):
    """k·t, by a function that cannot be traced."""
    return np.interp(self.k * t, [0, 1e300], [0, 1e300])


def with_a_loop(self, t):
    halves = 1
    while t > 1 and halves < 1e300:
        t = t / 2
        halves *= 2
    return self.k * t * halves


def exponential_cdf(self, t):
    return 1 - np.exp(-self.k * t)


INNER = family(cdf=exponential_cdf)
FROZEN = stats.expon()
FROZEN_LOGSF = FROZEN.logsf
VECTORIZED = np.vectorize(lambda x, k: math.fabs(k) * x)

# Each is the exponential distribution of rate k.
TRACED = {
    "frozen": {"logsf": lambda self, t: FROZEN.logsf(self.k * t)},
    "bound_method": {"logsf": lambda self, t: FROZEN_LOGSF(self.k * t)},
    "scipy_on_numbers": {"logsf": lambda self, t: self.k * t * stats.expon.logsf(1)},
    "vectorized": {"cumulative_hazard": lambda self, t: VECTORIZED(t, self.k)},
    "inner_density": {"pdf": lambda self, t: lt.distribution("exponential", self.k).pdf(t)},
    "inner_cdf": {"logsf": lambda self, t: INNER(self.k).logsf(t)},
}


@pytest.mark.parametrize("way", TRACED)
def test_it_is_traced(way):
    mine = family(**TRACED[way])
    assert mine(2).sf(TIMES) == close(np.exp(-2 * TIMES))
    assert not formulas_of(mine).why_not_compiled


UNTRACED = {
    "it loops until a test on its arguments holds": with_a_loop,
    "it calls stats.expon.isf": lambda self, t: stats.expon.isf(np.exp(-self.k * t)),
    "it applies i0 to t": lambda self, t: self.k * t * special.i0(t * 1e-200),
}


@pytest.mark.parametrize("reason", UNTRACED)
@pytest.mark.filterwarnings("ignore::lifetest.PluginWarning")
def test_it_is_called_as_written(reason):
    mine = family(cumulative_hazard=UNTRACED[reason])
    assert mine(2).sf(TIMES) == close(np.exp(-2 * TIMES))
    assert formulas_of(mine).why_not_compiled == reason


RATES = {
    "log_hazard": lambda self, t: np.log(self.k) + 0 * t,
    "hazard": lambda self, t: self.k + 0 * t,
    "logpdf": lambda self, t: np.log(self.k) - self.k * t,
    "pdf": lambda self, t: self.k * np.exp(-self.k * t),
}


@pytest.mark.parametrize("name", RATES)
def test_a_rate_gives_the_hazard_beside_an_untraced_formula(name):
    mine = family(cumulative_hazard=opaque, **{name: RATES[name]})
    assert lt.hazards_at(mine(2), TIMES)[0] == close(np.log([2, 2]), 1e-14)


def test_no_times_give_no_values():
    assert family(pdf=RATES["pdf"])(2).sf([]).shape == (0,)


def test_a_quantile_function_is_not_used_where_its_argument_has_no_digits():
    mine = family(cumulative_hazard=linear, ppf=lambda self, p: -np.log1p(-p) / self.k)
    levels = np.array([1e-20, 1.0, 60.0])
    assert mine(2).inverse_cumulative_hazard(levels) == close(levels / 2)


def test_scipy_families_with_no_inverse_or_with_an_upper_end():
    folded = lt.scipy_family(stats.foldnorm)(1.5, 2)
    assert stats.foldnorm.cdf(folded.ppf(0.3), 1.5, scale=2) == close(0.3)
    assert lt.scipy_family(stats.genpareto)(-0.5, 3).support[1] == close(6)


def test_the_share_of_a_cause_in_a_window_with_no_start():
    both = lt.distribution("competing(a=normal(0, 1), b=normal(0, 1))")
    one = with_columns(both, {"cause": Coded.of("a")}, causes=True)
    with np.errstate(all="ignore"):
        share = log_share_within(both, one, np.array([-np.inf]), np.array([0.5]))
    assert share == close([math.log(0.5)])


def test_special_functions_in_high_precision():
    t = variable(TIME, (0.0, 1.0))
    two = ONE * 2
    point = {TIME: np.float64(0.25)}
    assert precisely(apply(log_gamma_upper, ONE, log(t)), point) == close(-0.25)
    lower = precisely(apply(log_gamma_lower, ONE, log(t)), point)
    assert lower == close(math.log(1 - math.exp(-0.25)))
    beta = apply(log_beta_share, two, ONE, log(t), log(ONE - t))
    assert precisely(beta, point) == close(math.log(0.25**2))
    assert precisely(call(np.exp2, t), point) == close(2**0.25)


@pytest.mark.parametrize(
    ("fields", "body", "message"),
    [
        (None, {}, "has no defining formula"),
        ({"origin": lt.positive()}, {"cdf": exponential_cdf}, "cannot call a parameter 'origin'"),
        (
            {"a": lt.threshold(), "b": lt.threshold()},
            {"cdf": exponential_cdf},
            "more than one threshold",
        ),
        (None, {"cdf": exponential_cdf, "support": (1, 0)}, "with low below high"),
    ],
)
def test_a_wrong_declaration_is_refused(fields, body, message):
    with pytest.raises(lt.PluginError, match=message):
        lt.distribution(family(fields, **body))


def test_wrong_arguments_are_refused():
    with pytest.raises(lt.SpecError, match="needs low < high"):
        lt.bounded(1, 1)
    with pytest.raises(lt.SpecError, match="truth must be one distribution"):
        single_member(lt.distribution("exponential", [1, 2]), "truth")
    with pytest.raises(lt.SpecError, match="must be one number"):
        lt.fit(TIMES, "weibull", fixed={"shape": [1, 2]})
    with pytest.raises(lt.SpecError, match="leave no support"):
        family(cdf=lambda self, t: (t - 1) / (self.k - 1), support=property(lambda m: (1, m.k)))(1)
