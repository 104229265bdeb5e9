"""Laws of posteriors."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy.stats import kstest

from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import domains, values_of
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample
from lifetest.core.specs.parameters import unchecked
from lifetest.errors import SpecError
from lifetest.inference.bayes.batch import posterior_many, posteriors_in
from lifetest.inference.bayes.drawing import posterior
from lifetest.inference.bayes.posterior import Posterior, posteriors_of
from lifetest.inference.fitting.fit import fits_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted, kish_size, normalised
from lifetest.testing.expect import agree, require
from lifetest.testing.laws.case import B10, RECORDS, Case, NotApplicable, about, only_if
from lifetest.testing.laws.lookalikes import has_a_scale, with_another_reference
from lifetest.testing.laws.of_fits import in_other_units


def _drawn(case: Case, sample: Sample, family: Any, sampler: Any = "importance(8192)") -> Posterior:
    only_if(not structure_of(case.family).has_order and not any(fits_of(case.fit).problem.spikes))
    only_if(case.fit.status == "converged")
    try:
        post = posterior(sample, family, None, sampler, case.seed)
    except SpecError as error:  # a sampler need not take every family
        raise NotApplicable from error
    only_if(not (posteriors_of(post).poor[0] or posteriors_of(post).approximated))
    only_if(post.status != "improper")
    return post


def _lives(post: Posterior, conditions: Mapping[str, Any], factor: float = 1.0) -> Weighted:
    draws = posteriors_of(post).draws_of(post.under(**conditions).quantity(B10))
    return Weighted(draws.chains / factor, draws.shares)


def _agree(first: Weighted, second: Weighted, what: str) -> None:
    """On the chance of lying below each quartile, within the errors that both state."""
    for quartile in first.quantiles(np.array([0.25, 0.5, 0.75]))[0]:
        below = [Weighted(1.0 * (own.chains < quartile), own.shares) for own in (first, second)]
        error = np.hypot(*(own.mcse[0] for own in below))
        words = f"{what}, the chance that B10 is below {quartile:.4g}"
        agree(
            below[1].mean[0], below[0].mean[0], words, "the plain posterior", 0, 5 * error + 0.005
        )


def _priors_about(case: Case, width: float, count: int) -> tuple[dict[str, str], dict[str, Array]]:
    """Uniform priors about the truth, and draws from them."""
    rng, priors, draws = case.rng(), {}, {}
    for name, domain in domains(case.family).items():
        link, centre = domain.link, case.truth.params[name]
        reach = width * (1 if link.has_low else abs(centre) + 0.01)
        low, high = link.from_line(link.to_line(centre) + np.array([-reach, reach]))
        priors[name], draws[name] = f"uniform({low}, {high})", rng.uniform(low, high, count)
    return priors, draws


def a_posterior_is_prior_times_likelihood(case: Case) -> None:
    """Draws from the prior, weighed by the likelihood, miss no peak and no end of the support."""
    only_if(len(case.sample.time) <= 60 and case.record == RECORDS[0])
    priors, draws = _priors_about(case, 1.0, 32 * 600)
    values = values_of(unchecked(case.family, draws))
    logs = likelihood_at(case.family, values[None], SampleBatch.of([case.sample]), np.arange(1))
    logs[0, (structure_of(case.family).ordered(values) != values).any(axis=1)] = -np.inf
    only_if(kish_size(weights := normalised(logs))[0] > 100)
    post = posterior(case.sample, case.family, priors, "importance(8192)", case.seed)
    only_if(post.status == "ok")
    lives = post.under(**case.conditions).quantity(B10).at(case.family, values)
    plain = Weighted(lives.reshape(1, 32, -1), weights.reshape(1, 32, -1))
    _agree(plain, _lives(post, case.conditions), "By importance")


def samplers_agree(case: Case) -> None:
    samplers = "importance(8192)", case.sampler
    first, second = (_drawn(case, case.sample, case.family, own) for own in samplers)
    _agree(_lives(first, case.conditions), _lives(second, case.conditions), f"By {case.sampler}")


def default_priors_follow_the_unit(case: Case) -> None:
    changed, conditions = in_other_units(case, 1e4)
    first, second = (_drawn(case, own, case.family) for own in (case.sample, changed))
    _agree(_lives(first, case.conditions), _lives(second, conditions, 1e4), "In other units")


@about(lambda family: family.conditions)
def default_priors_ignore_the_reference(case: Case) -> None:
    only_if((moved := with_another_reference(case)) is not None and has_a_scale(case))
    first, second = (_drawn(case, case.sample, own) for own in (case.family, moved))
    lives = [_lives(own, case.conditions) for own in (first, second)]
    _agree(lives[0], lives[1], "With another reference")


def the_hpd_interval_is_the_shortest(case: Case) -> None:
    post = posterior(case.sample, case.family, None, "importance(8192)", case.seed)
    only_if(post.status == "ok")
    use, lives = post.under(**case.conditions), _lives(post, case.conditions)
    low, high = use.interval(B10)
    values, weights = lives.values[0], lives.weights[0]
    held = weights @ ((low <= values) & (values <= high))
    require(held > 0.945, f"The HPD interval of B10 holds {held:.3f} of the posterior.")
    shares = np.linspace(0, 0.05, 26)
    lengths = lives.quantiles(shares + 0.95)[0] - lives.quantiles(shares)[0]
    shortest = np.nan_to_num(lengths, nan=np.inf, posinf=np.inf).min()
    require(not high - low > 1.1 * shortest, f"It is ({low}, {high}), and {shortest} would do.")


def a_truth_from_the_prior_has_a_uniform_rank(case: Case) -> None:
    only_if(not structure_of(case.family).has_order and case.is_regular)
    only_if(len(case.truth.params) <= 3)
    priors, truths = _priors_about(case, 0.5, 150)
    samples = attrs.evolve(case, truth=unchecked(case.family, truths)).samples(150)
    drawn = posteriors_in(posterior_many(samples, case.family, priors, "importance", case.seed))
    for name, true in truths.items():
        draws = drawn.draws_of(as_quantity(name, case.family))
        ranks = np.vecdot(draws.weights, draws.values < true[:, None])
        require(kstest(ranks, "uniform").pvalue > 1e-6, f"The ranks of {name} are not uniform.")
