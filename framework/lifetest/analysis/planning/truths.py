"""The truths to plan under: one planning value, or a few that stand for a posterior or a prior."""

from collections.abc import Iterable, Mapping
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias

import numpy as np

from lifetest.analysis.planning.evaluate import Truth, planning_values
from lifetest.core.families.distribution import Distribution, domains, members, shape_of, values_of
from lifetest.core.families.space import as_fixed
from lifetest.core.specs.words import in_words
from lifetest.errors import SpecError
from lifetest.inference.bayes.posterior import Posterior
from lifetest.inference.bayes.priors import PriorLike, checked_priors
from lifetest.inference.bayes.scores import prior_draws
from lifetest.inference.results.conditions import Under
from lifetest.inference.results.protocol import uncertainty_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import resample

UncertainTruth: TypeAlias = Truth | Posterior | type[Distribution]
"""Planning values, a posterior, or the family that some priors are on."""

_CANDIDATES = 4000
_DEGREES = {1: 12, 2: 7, 3: 4, 4: 3}  # by the number of uncertain parameters; beyond that, 2


class WeightedTruths(NamedTuple):
    """Weighted planning values, over which a criterion is averaged."""

    truths: list[Distribution]
    weights: Array
    columns: list[int]  # of the parameters that the test is to estimate
    words: str


def weighted_truths(
    truth: UncertainTruth,
    priors: Mapping[str, PriorLike | float] | None,
    known: Iterable[str] | str,
) -> WeightedTruths:
    held = [known] if isinstance(known, str) else list(known)
    if priors is not None:
        family = Distribution.named(truth)
        values, weights = _from_priors(family, priors)
        words = f"priors on {in_words(family)}"
    elif isinstance(truth, Posterior) or (
        isinstance(truth, Under) and isinstance(truth.result, Posterior)
    ):
        family = truth.family
        values, weights = uncertainty_of(truth).draws()
        held += (truth.result if isinstance(truth, Under) else truth).fixed
        words = f"the posterior of {in_words(family)}"
    elif isinstance(truth, Distribution) and shape_of(truth):
        family = type(truth)
        values = values_of(truth).reshape(-1, len(truth.params))
        weights = np.full(len(values), 1 / len(values))
        words = f"draws of {in_words(family)}"
    else:
        member, columns = planning_values(truth, held)
        return WeightedTruths([member], np.ones(1), columns, in_words(member))
    values, weights = _few(family, values, weights)
    truths = [members(family, row) for row in values]
    return WeightedTruths(
        truths, weights, planning_values(truths[weights.argmax()], held)[1], words
    )


def _from_priors(
    family: type[Distribution], priors: Mapping[str, PriorLike | float]
) -> tuple[Array, Array]:
    """A number in place of a prior is a planning value that is not in doubt."""
    sure = as_fixed(family, {k: v for k, v in priors.items() if isinstance(v, int | float)})
    uncertain = {k: v for k, v in priors.items() if not isinstance(v, int | float)}
    checked = checked_priors(family, uncertain, sure)
    if any(callable(prior) or prior.named_statistics for prior in checked.values()):
        raise SpecError("There are no data yet, so each prior must be in numbers.")
    return prior_draws(family, checked, sure)


def _few(family: type[Distribution], values: Array, weights: Array) -> tuple[Array, Array]:
    """A few draws, reweighted to have the moments of all, and so the mean of anything smooth."""
    from scipy.optimize import nnls

    values, weights = values[weights > 0], weights[weights > 0]
    if len(values) <= 20:
        return values, weights
    with np.errstate(divide="ignore"):
        links = (domain.link for domain in domains(family).values())
        line = np.column_stack([link.to_line(v) for link, v in zip(links, values.T, strict=True)])
    line = np.nan_to_num(line[:, np.ptp(values, axis=0) > 0]).clip(-700, 700)
    z = (line - weights @ line) / np.sqrt(weights @ (line - weights @ line) ** 2)
    terms = [
        z[:, list(which)].prod(axis=1)
        for degree in range(_DEGREES.get(z.shape[1], 2) + 1)
        for which in combinations_with_replacement(range(z.shape[1]), degree)
    ]
    system = np.array(terms) / np.sqrt(np.square(terms) @ weights)[:, None]
    # The outermost draws must be among the candidates, as they carry the high moments.
    usual = resample(weights[None], _CANDIDATES)[0]
    outermost = np.abs(z).max(axis=1).argsort()
    candidates = np.union1d(usual, outermost[-_CANDIDATES // 8 :])
    # Non-negative least squares leaves no more weights above 0 than there are moments to match.
    matched = nnls(system[:, candidates], system @ weights)[0]
    kept = matched > 0
    return values[candidates[kept]], matched[kept] / matched.sum()
