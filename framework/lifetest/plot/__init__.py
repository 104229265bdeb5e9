"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from lifetest.plot.curves import density, hazard, survival
from lifetest.plot.draws import autocorrelation, posterior, predictive, trace
from lifetest.plot.likelihood import contour, profile
from lifetest.plot.probability import pp, qq, weibull
from lifetest.plot.record import timeline
from lifetest.plot.studies import heatmap

__all__ = [
    "autocorrelation",
    "contour",
    "density",
    "hazard",
    "heatmap",
    "posterior",
    "pp",
    "predictive",
    "profile",
    "qq",
    "survival",
    "timeline",
    "trace",
    "weibull",
]
