"""The built-in priors.

A hyperparameter's type is `Any`. A user may give a number, the name of a statistic or a prior, and
the framework puts a number or a column in its place before any formula here is called.
"""

POSITIVE = 1e-300
"""The `low` of a hyperparameter that must be above 0, since `low` itself is allowed."""
