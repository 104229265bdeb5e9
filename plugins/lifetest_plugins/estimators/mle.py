import attrs

import lifetest as lt


@attrs.frozen
class MaximumLikelihood(lt.Estimator):
    """Maximise the log-likelihood, which is every estimator's default objective."""

    name = "mle"
    aliases = ("ML",)
