"""Families that are nothing but the formula that a paper prints."""

import lifetest as lt
from lifetest_plugins.distributions.printed import bounded, half_line, whole_line

PRINTED: list[type[lt.Distribution]] = [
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
