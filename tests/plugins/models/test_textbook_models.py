"""Each built-in model, nested at random, against its definition in scalar code."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import lifetest as lt

KELVIN = 11604.518
BASES = {
    "weibull(1.7, 2)": lambda t, x: -math.expm1(-((t / 2) ** 1.7)),
    "lomax(3, 4)": lambda t, x: 1 - (1 + t / 4) ** -3,
    "lognormal(0.3, 0.8)": lambda t, x: t and math.erfc((0.3 - math.log(t)) / 0.8 / 2**0.5) / 2,
}
LIVES = {
    "power(-1.5, reference=40)": lambda x: (x / 40) ** -1.5,
    "linear(-0.02, reference=40)": lambda x: math.exp(-0.02 * (x - 40)),
    "arrhenius(0.4, reference=40)": lambda x: math.exp(
        0.4 * KELVIN * (1 / (x + 273.15) - 1 / 313.15)
    ),
}
STRESSES = {
    55: lambda u: 55,
    "steps([30, 60], times=[0.5])": lambda u: 30 if u <= 0.5 else 60,
    "ramp(25)": lambda u: 25 * u,
    "ramp(10, start=35)": lambda u: 35 + 10 * u,
}


def accelerated(f, life):
    def cdf(t, x):
        return f(quad(lambda u: 1 / life(x(u)), 0, t, points=[0.5][: t > 0.5], epsrel=1e-12)[0], x)

    return cdf


WRAPPERS = {
    "exponentiated({}, 2.5)": lambda f: lambda t, x: f(t, x) ** 2.5,
    "marshall_olkin({}, 3)": lambda f: lambda t, x: f(t, x) / (3 - 2 * f(t, x)),
    "alpha_power({}, 0.2)": lambda f: lambda t, x: (0.2 ** f(t, x) - 1) / (0.2 - 1),
    "powered({}, 0.7)": lambda f: lambda t, x: f(t**0.7, x),
    "inverted({})": lambda f: lambda t, x: t and 1 - f(1 / t, x),
    "shifted({}, 0.1)": lambda f: lambda t, x: f(max(t - 0.1, 0), x),
    "mixture({}, exponential(2), share=0.3)": lambda f: (
        lambda t, x: 0.3 * f(t, x) - 0.7 * math.expm1(-2 * t)
    ),
}
OUTERMOST = {
    "{}": lambda f: f,
    "limited({}, 0.6)": lambda f: lambda t, x: 0.6 * f(t, x),
    "competing(a={}, b=exponential(0.5))": lambda f: (
        lambda t, x: 1 - (1 - f(t, x)) * math.exp(-t / 2)
    ),
}


def one_of(options):
    return st.sampled_from(list(options))


@settings(max_examples=60)
@given(
    one_of(BASES),
    st.lists(one_of(WRAPPERS), max_size=2),
    one_of(LIVES),
    one_of(STRESSES),
    one_of(OUTERMOST),
    st.floats(0.3, 3),
)
def test_the_cdf(base, wrappers, relation, stress, outermost, t):
    spec, cdf = base, BASES[base]
    for wrapper in wrappers:
        spec, cdf = wrapper.format(spec), WRAPPERS[wrapper](cdf)
    spec = outermost.format(f"accelerated({spec}, x={relation})")
    cdf = OUTERMOST[outermost](accelerated(cdf, LIVES[relation]))
    found = lt.distribution(spec).under(x=stress).cdf(t)
    assert found == pytest.approx(cdf(t, STRESSES[stress]), rel=1e-8, abs=1e-13)
