"""Bayesian inference. One posterior passes through these files, in this order:

drawing        `lt.posterior` checks its arguments, and takes the steps below.
priors         Each free parameter gets a prior: the user's, or one from `default_priors`.
log_posterior  The priors and the likelihood make a log-posterior, whose mode is found.
posteriors     A sampler draws from it. `Posteriors` holds the draws of a batch of samples.
batch          `PosteriorBatch` is the public face of `Posteriors`.
posterior      `Posterior` reads the first row of a batch of one sample.

A `Posterior` leaves its warnings to `problems`, its tables to `summary`, and its JSON to `stored`.
Its status rests on `quality`, `tails` and `sensitivity`.

The other files each serve a special case: `peaks` a posterior with several, `condensed` a very
long record, `expansion` and `approximations` Lindley's and Laplace's formulas, `prior_frames` and
`quantity_priors` a prior that is not on a parameter itself, `paired` a quantity of two posteriors,
and `scores` the comparison of posteriors.
"""

__all__: list[str] = []  # published by the top-level package
