"""The built-in models and relations."""

import lifetest as lt
from lifetest_plugins.models import competing, generators, populations, relations, stress

MODELS: list[type[lt.Model]] = [
    stress.Accelerated,
    stress.Varying,
    competing.Competing,
    populations.Mixture,
    populations.Limited,
    generators.Shifted,
    generators.Exponentiated,
    generators.Inverted,
    generators.Powered,
    generators.MarshallOlkin,
    generators.AlphaPower,
]

RELATIONS: list[type[lt.Relation]] = [
    relations.Arrhenius,
    relations.Eyring,
    relations.Power,
    relations.Linear,
    relations.Factor,
]
