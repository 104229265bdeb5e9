"""Families as papers make them: a generator crossed with a baseline, each as it is printed."""

import attrs
import mpmath as mp
import numpy as np

import lifetest as lt
from printed import MPMATH, NUMPY

NP = type(NUMPY)(**vars(NUMPY), asin=np.arcsin, acos=np.arccos, cos=np.cos, tan=np.tan)
MP = type(MPMATH)(**vars(MPMATH), asin=mp.asin, acos=mp.acos, cos=mp.cos, tan=mp.tan)
NP.sinh, MP.sinh, NP.tanh, MP.tanh = np.sinh, mp.sinh, np.tanh, mp.tanh

BASELINES = {
    "exponential": lambda m, t, c, s: 1 - m.exp(-c * t / s),
    "weibull": lambda m, t, c, s: 1 - m.exp(-((t / s) ** c)),
    "lomax": lambda m, t, c, s: 1 - (1 + t / s) ** -c,
    "burr12": lambda m, t, c, s: 1 - (1 + t**c) ** -s,
    "frechet": lambda m, t, c, s: m.exp(-((s / t) ** c)),
    "loglogistic": lambda m, t, c, s: t**c / (s**c + t**c),
    "lognormal": lambda m, t, c, s: m.Phi(c * m.log(t / s)),
    "gompertz": lambda m, t, c, s: 1 - m.exp(-c * (m.exp(t / s) - 1)),
}
GENERATORS = {
    "exponentiated": lambda m, g, a, b: g**a,
    "lehmann": lambda m, g, a, b: 1 - (1 - g) ** a,
    "kumaraswamy": lambda m, g, a, b: 1 - (1 - g**a) ** b,
    "exponentiated_generalized": lambda m, g, a, b: (1 - (1 - g) ** a) ** b,
    "beta": lambda m, g, a, b: m.I(a, b, g),
    "mcdonald": lambda m, g, a, b: m.I(a, b, g**a),
    "zografos": lambda m, g, a, b: m.P(a, -m.log(1 - g)),
    "ristic": lambda m, g, a, b: 1 - m.P(a, -m.log(g)),
    "marshall_olkin": lambda m, g, a, b: g / (1 - (1 - a) * (1 - g)),
    "transmuted": lambda m, g, a, b: (1 + a / (1 + a)) * g - a / (1 + a) * g**2,
    "topp_leone": lambda m, g, a, b: (g * (2 - g)) ** a,
    "topp_leone_apart": lambda m, g, a, b: g**a * (2 - g) ** a,
    "topp_leone_expanded": lambda m, g, a, b: (2 * g - g**2) ** a,
    "odd_loglogistic": lambda m, g, a, b: g**a / (g**a + (1 - g) ** a),
    "odd_burr": lambda m, g, a, b: 1 - (1 - g**a / (g**a + (1 - g) ** a)) ** b,
    "weibull_g": lambda m, g, a, b: 1 - m.exp(-b * (g / (1 - g)) ** a),
    "weibull_x": lambda m, g, a, b: 1 - m.exp(-b * (-m.log(1 - g)) ** a),
    "odd_frechet": lambda m, g, a, b: m.exp(-(((1 - g) / g) ** a)),
    "logistic_x": lambda m, g, a, b: 1 / (1 + (-m.log(1 - g)) ** -a),
    "half_logistic": lambda m, g, a, b: (1 - (1 - g) ** a) / (1 + (1 - g) ** a),
    "alpha_power": lambda m, g, a, b: (a**g - 1) / (a - 1),
    "poisson": lambda m, g, a, b: (1 - m.exp(-a * g)) / (1 - m.exp(-a)),
    "logarithmic": lambda m, g, a, b: m.log(1 + a * g) / m.log(1 + a),
    "sine": lambda m, g, a, b: m.sin(m.pi / 2 * g),
    "cosine": lambda m, g, a, b: 1 - m.cos(m.pi / 2 * g),
    "tangent": lambda m, g, a, b: m.tan(m.pi / 4 * g),
    "secant": lambda m, g, a, b: 1 / m.cos(m.pi / 3 * g) - 1,
    "cotangent": lambda m, g, a, b: 1 / m.tan(m.pi / 2 - m.pi / 4 * g),
    "arcsine": lambda m, g, a, b: 2 / m.pi * m.asin(g),
    "arcsine_root": lambda m, g, a, b: 2 / m.pi * m.asin(m.sqrt(g)),
    "arccosine": lambda m, g, a, b: 1 - 2 / m.pi * m.acos(g),
    "arctangent": lambda m, g, a, b: m.atan(a * g) / m.atan(a),
    "arctangent_plain": lambda m, g, a, b: 4 / m.pi * m.atan(g),
    "hyperbolic_sine": lambda m, g, a, b: m.sinh(a * g) / m.sinh(a),
    "hyperbolic_tangent": lambda m, g, a, b: m.tanh(a * g) / m.tanh(a),
}
MEMBERS = [(1.7, 0.6, 1.4, 0.8), (0.55, 2.3, 0.7, 1.9)]
LEVELS = (1e-40, 1e-12, 1e-4, 0.5, 8, 20, 40, 120)


def crossed(generator, baseline):
    def cdf(m, t, a, b, c, s):
        return GENERATORS[generator](m, BASELINES[baseline](m, t, c, s), a, b)

    body = {"name": "crossed", "cdf": lambda self, t: cdf(NP, t, *self.params.values())}
    fields = {name: lt.positive() for name in "abcs"}
    return attrs.make_class(
        "Crossed", fields, (lt.Distribution,), class_body=body, frozen=True
    ), cdf


@np.errstate(all="ignore")
def worst_error(generator, baseline):
    """Of H, the density and the likelihood, against mpmath, with how many times were tried."""
    (family, cdf), errors = crossed(generator, baseline), []
    for values in MEMBERS:
        member = family(*values)
        for level in LEVELS:
            t = float(member.inverse_cumulative_hazard(np.float64(level)))
            if not 1e-100 < t < 1e100 or (generator == "logistic_x" and level > 10):
                continue  # no number of digits would serve the formula as printed
            with mp.workdps(330):
                params, step = [mp.mpf(v) for v in values], mp.mpf(t) * mp.mpf(10) ** -25
                now, later = (cdf(MP, x, *params) for x in (mp.mpf(t), t + step))
                if not 0 < now < later < 1:
                    continue
                spent, density = float(-mp.log(1 - now)), float(mp.log((later - now) / step))
            found = np.array([member.cumulative_hazard(t), lt.hazards_at(member, np.array(t))[1]])
            logs = np.array([member.logpdf(t), lt.log_likelihood([t], member)])
            errors.append(
                np.max([abs(found / spent - 1), abs(logs - density), abs(found / level - 1) / 100])
            )
    return np.max(errors), len(errors)


if __name__ == "__main__":
    for name in GENERATORS:
        found = [worst_error(name, baseline) for baseline in BASELINES]
        print(name, *(f"{error:.0e} ({count})" for error, count in found), flush=True)
