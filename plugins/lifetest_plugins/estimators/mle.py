"""Maximum likelihood."""

import attrs

import lifetest as lt


@attrs.frozen
class MaximumLikelihood(lt.Estimator):
    """Maximise the log-likelihood, which is every estimator's default objective (Lawless, 2003)."""

    name = "mle"
    aliases = ("ML",)
