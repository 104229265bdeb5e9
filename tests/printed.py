"""Families as papers print them. Each cdf takes its functions from `m`: NumPy's, or mpmath's."""

from functools import cache
from types import SimpleNamespace

import attrs
import mpmath as mp
import numpy as np
from scipy import special

import lifetest as lt

SHARED = ("exp", "log", "sqrt", "sin", "pi")
NUMPY = SimpleNamespace(
    **{name: getattr(np, name) for name in SHARED},
    Phi=special.ndtr,
    erf=special.erf,
    P=special.gammainc,
    I=special.betainc,
    atan=np.arctan,
    where=np.where,
)
MPMATH = SimpleNamespace(
    **{name: getattr(mp, name) for name in SHARED},
    Phi=mp.ncdf,
    erf=mp.erf,
    atan=mp.atan,
    P=lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    I=lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
    where=lambda condition, first, second: first if condition else second,
)
DOMAINS = {"+": lt.positive, "r": lt.real, "t": lt.threshold, "p": lambda: lt.bounded(0, 1)}


def unit(*_):
    return 0, 1


def line(*_):
    return -np.inf, np.inf


def inverse_gaussian(m, t, mu, lam):
    r = m.sqrt(lam / t)
    return m.Phi(r * (t / mu - 1)) + m.exp(2 * lam / mu) * m.Phi(-r * (t / mu + 1))


def weibull_mix(m, t, p, b1, s1, b2, s2):
    return 1 - p * m.exp(-((t / s1) ** b1)) - (1 - p) * m.exp(-((t / s2) ** b2))


def maxwell(m, t, s):
    return m.erf(t / s) - 2 / m.sqrt(m.pi) * t / s * m.exp(-((t / s) ** 2))


# name: the cdf, a member's parameters, their domains unless all are positive, and the support
PRINTED = {
    "weibull_naive": (lambda m, t, alpha, lam: 1 - m.exp(-lam * t**alpha), (1.5, 0.8)),
    "burr12": (lambda m, t, c, k: 1 - (1 + t**c) ** -k, (2, 1.5)),
    "burr3": (lambda m, t, c, k: (1 + t**-c) ** -k, (2, 1.5)),
    "chen_naive": (lambda m, t, lam, beta: 1 - m.exp(lam * (1 - m.exp(t**beta))), (0.5, 0.8)),
    "inv_weibull": (lambda m, t, alpha, lam: m.exp(-lam * t**-alpha), (2, 1.5)),
    "lindley": (lambda m, t, theta: 1 - (1 + theta * t / (1 + theta)) * m.exp(-theta * t), (0.8,)),
    "power_lindley": (lambda m, t, a, b: 1 - (1 + b * t**a / (1 + b)) * m.exp(-b * t**a), (1.4, 1)),
    "inverse_lindley": (lambda m, t, b: (1 + b / ((1 + b) * t)) * m.exp(-b / t), (0.8,)),
    "bilal": (lambda m, t, s: 1 - m.exp(-2 * t / s) * (3 - 2 * m.exp(-t / s)), (0.8,)),
    "kumaraswamy": (lambda m, t, a, b: 1 - (1 - t**a) ** b, (2, 3), "++", unit),
    "topp_leone": (lambda m, t, nu: (2 * t - t**2) ** nu, (1.5,), "+", unit),
    "unit_weibull": (lambda m, t, a, b: m.exp(-a * (-m.log(t)) ** b), (1.5, 2), "++", unit),
    "beta": (lambda m, t, a, b: m.I(a, b, t), (2.5, 1.4), "++", unit),
    "pareto1": (lambda m, t, alpha, sigma: 1 - (sigma / t) ** alpha, (2.5, 2), "+t"),
    "exponential2": (lambda m, t, s, mu: 1 - m.exp(-(t - mu) / s), (2.5, 2), "+t"),
    "power_function": (
        lambda m, t, alpha, theta: (t / theta) ** alpha,
        (2, 3),
        "++",
        lambda _, theta: (0, theta),
    ),
    "power_by_rate": (
        lambda m, t, a, rate: (rate * t) ** a,
        (2, 0.4),
        "++",
        lambda _, r: (0, 1 / r),
    ),
    "uniform": (lambda m, t, a, b: (t - a) / (b - a), (1, 3), "rr", lambda a, b: (a, b)),
    "gpd": (
        lambda m, t, xi, sigma: 1 - (1 + xi * t / sigma) ** (-1 / xi),
        (-0.2, 1),
        "r+",
        lambda xi, sigma: (0, np.where(xi < 0, -sigma / xi, np.inf)),
    ),
    "exp_weibull": (lambda m, t, a, b, s: (1 - m.exp(-((t / s) ** b))) ** a, (2, 1.5, 1)),
    "weibull3": (
        lambda m, t, shape, scale, mu: 1 - m.exp(-(((t - mu) / scale) ** shape)),
        (2.5, 2, 1),
        "++t",
    ),
    "lognormal3": (lambda m, t, mu, s, at: m.Phi((m.log(t - at) - mu) / s), (0.5, 0.5, 3), "r+t"),
    "inv_gauss": (inverse_gaussian, (2, 4)),
    "birnbaum": (lambda m, t, a, b: m.Phi((m.sqrt(t / b) - m.sqrt(b / t)) / a), (0.5, 2)),
    "normal_life": (lambda m, t, mu, sigma: m.Phi((t - mu) / sigma), (10, 2), "r+", line),
    "logistic": (lambda m, t, mu, s: 1 / (1 + m.exp(-(t - mu) / s)), (10, 2), "r+", line),
    "gumbel": (lambda m, t, mu, s: m.exp(-m.exp(-(t - mu) / s)), (10, 2), "r+", line),
    "weibull_mix": (weibull_mix, (0.4, 3, 1, 5, 4), "p++++"),
    "alpha_power": (lambda m, t, a, r: (a ** (1 - m.exp(-r * t)) - 1) / (a - 1), (20, 1)),
    "marshall_olkin": (lambda m, t, a, r: (m.exp(r * t) - 1) / (m.exp(r * t) - 1 + a), (3, 1)),
    "fisk": (lambda m, t, a, s: t**a / (s**a + t**a), (2.5, 2)),
    "inverse_lomax": (lambda m, t, a, s: t**a / (s + t) ** a, (2.5, 2)),
    "exponential_log": (
        lambda m, t, p, r: 1 - m.log(1 - (1 - p) * m.exp(-r * t)) / m.log(p),
        (0.3, 1),
        "p+",
    ),
    "stacy": (lambda m, t, a, p, s: m.P(a, (t / s) ** p), (2.5, 1.4, 0.5)),
    "half_normal": (lambda m, t, s: 2 * m.Phi(t / s) - 1, (2,)),
    "maxwell": (maxwell, (2,)),
    "sine": (lambda m, t, r: m.sin(m.pi / 2 * (1 - m.exp(-r * t))), (0.7,)),
    "half_cauchy": (lambda m, t, s: 2 / m.pi * m.atan(t / s), (0.7,)),
    "two_pieces": (
        lambda m, t, r: m.where(t < 1, (1 - m.exp(-r * t)), 1 - m.exp(-r * t**2)),
        (0.6,),
    ),
}


def family(name, cdf, domains=None, support=None):
    names = cdf.__code__.co_varnames[2 : cdf.__code__.co_argcount]
    body = {"name": name, "cdf": lambda self, t: cdf(NUMPY, t, *self.params.values())}
    if support:
        body["support"] = property(lambda self: support(*self.params.values()))
    fields = {n: DOMAINS[d]() for n, d in zip(names, domains or "+" * len(names), strict=True)}
    return attrs.make_class("Printed", fields, (lt.Distribution,), class_body=body, frozen=True)


@cache
def member(name):
    cdf, values, *declarations = PRINTED[name]
    return family(name, cdf, *declarations)(*values)
