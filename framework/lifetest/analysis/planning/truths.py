"""The truths to plan under: one planning value, or a few that stand for a posterior or a prior."""

from collections.abc import Iterable, Mapping
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from lifetest.analysis.planning.evaluate import planning_values
from lifetest.core.families.distribution import Distribution, domains, members, shape_of, values_of
from lifetest.core.families.space import as_fixed
from lifetest.core.specs.words import in_words
from lifetest.errors import SpecError
from lifetest.inference.bayes.posterior import Posterior
from lifetest.inference.bayes.priors import checked_priors
from lifetest.inference.bayes.scores import prior_draws
from lifetest.inference.results.conditions import Under
from lifetest.inference.results.protocol import uncertainty_of
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import resample

_CANDIDATES = 4000
_DEGREES = {1: 12, 2: 7, 3: 4, 4: 3}  # by the number of uncertain parameters; beyond that, 2


class Beliefs(NamedTuple):
    truths: list[Distribution]
    weights: Array
    columns: list[int]  # of the parameters that the test is to estimate
    words: str


def beliefs_of(truth: Any, priors: Mapping[str, Any] | None, known: Iterable[str] | str) -> Beliefs:
    held = [known] if isinstance(known, str) else list(known)
    if priors is not None:
        family, (values, weights) = Distribution.named(truth), _from_priors(truth, priors)
        words = f"priors on {in_words(family)}"
    elif isinstance(result := truth.result if isinstance(truth, Under) else truth, Posterior):
        family, (values, weights) = truth.family, uncertainty_of(truth).draws()
        held, words = [*held, *result.fixed], f"the posterior of {in_words(family)}"
    elif isinstance(truth, Distribution) and shape_of(truth):
        family, values = type(truth), values_of(truth).reshape(-1, len(truth.params))
        weights, words = np.full(len(values), 1 / len(values)), f"draws of {in_words(family)}"
    else:
        member, columns = planning_values(truth, held)
        return Beliefs([member], np.ones(1), columns, in_words(member))
    values, weights = _few(family, values, weights)
    truths = [members(family, row) for row in values]
    return Beliefs(truths, weights, planning_values(truths[weights.argmax()], held)[1], words)


def _from_priors(truth: Any, priors: Mapping[str, Any]) -> tuple[Array, Array]:
    """A number in place of a prior is a planning value that is not in doubt."""
    family = Distribution.named(truth)
    sure = as_fixed(family, {k: v for k, v in priors.items() if isinstance(v, int | float)})
    given = {k: v for k, v in priors.items() if not isinstance(v, int | float)}
    checked = checked_priors(family, given, sure)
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
        links = (own.link for own in domains(family).values())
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
    usual, outermost = resample(weights[None], _CANDIDATES)[0], np.abs(z).max(axis=1).argsort()
    candidates = np.union1d(usual, outermost[-_CANDIDATES // 8 :])
    found = nnls(system[:, candidates], system @ weights)[0]
    return values[candidates[found > 0]], found[found > 0] / found.sum()
