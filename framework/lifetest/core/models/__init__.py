"""Families built from families: stress, groups, causes and mixtures.

A plugin writes a `Model` (model.py). Its fields hold families, each as a `Part` (part.py),
coefficients, and `Relations` (relations.py), which give a `Relation` (relation.py) for each
condition. wiring.py gives a flat name to every value that a model leaves open, and family.py makes
an ordinary family with those parameters, so that fitting treats a model like any distribution.
"""

__all__: list[str] = []  # published by the top-level package
