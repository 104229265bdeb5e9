"""E-Bayes estimates, by quadrature over the hyperparameters."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import mass_of, sobol

_NODES = {1: 24, 2: 12, 3: 6}  # for each hyperparameter, by their number
_SCATTERED = 256  # in all, for more than that
_DRAWS = 8192  # for one sample; a batch takes the sampler's own number


class _Node(NamedTuple):
    """One choice of the hyperparameters, in a rule that averages over them."""

    priors: dict[str, lt.Prior]
    weight: float
    is_corner: bool  # whether it is extreme in every hyperparameter


@attrs.frozen
class ExpectedBayes(lt.Method):
    """E-Bayes: the Bayes estimate, averaged over priors on the hyperparameters (Han, 2009).

    Give each parameter's prior as a keyword, with a prior in place of any hyperparameter. The
    limits are those of the equal-tailed credible intervals, averaged in the same way.
    """

    name = "e_bayes"
    phrase = "E-Bayes under {loss} loss, with priors on {priors}"
    example = "rate=gamma(2, uniform(0, 3))"
    priors: dict[str, lt.Prior] = lt.gathered(lt.Prior.of)
    loss: lt.Loss | str = attrs.field(default="squared", converter=lt.loss)

    def __attrs_post_init__(self) -> None:
        for prior in self._hyperpriors.values():
            if mass_of(prior.logpdf, *prior.support).log_total == np.inf:
                raise lt.SpecError(f"{prior} is improper, so nothing can be averaged over it.")

    def estimate(
        self,
        batch: lt.SampleBatch,
        family: type[lt.Distribution],
        fixed: Mapping[str, float],
        quantities: Mapping[str, lt.Quantity],
        level: float,
        rng: np.random.Generator,
    ) -> dict[str, tuple[lt.Array, ...]]:
        sampler = lt.sampler("importance", _DRAWS if len(batch) == 1 else None)
        totals = {name: np.zeros((3, len(batch))) for name in quantities}  # estimate, low, high
        for node in self._rule():
            posteriors = lt.posterior_many(batch, family, node.priors, sampler, rng, fixed=fixed)
            for name, quantity in quantities.items():
                low, high = posteriors.interval(quantity, level, "equal_tailed")
                estimate = posteriors.estimate(quantity, self.loss)
                totals[name] += node.weight * np.array([estimate, low, high])
                # An average needs every estimate to exist. That is checked at the extremes.
                if node.is_corner:
                    totals[name][0, ~posteriors.exists(quantity, self.loss)] = np.nan
        return {name: tuple(total) for name, total in totals.items()}

    @property
    def _hyperpriors(self) -> dict[tuple[str, str], lt.Prior]:
        """By the names of the parameter and of its prior's hyperparameter."""
        hyperpriors = {}
        for parameter, prior in self.priors.items():
            for name, value in attrs.asdict(prior, recurse=False).items():  # type: ignore[arg-type]
                if isinstance(value, lt.Prior):
                    hyperpriors[parameter, name] = value
        return hyperpriors

    def _rule(self) -> Iterator[_Node]:
        """A rule on the unit cube, carried to the hyperparameters by their quantile functions."""
        hyperpriors = self._hyperpriors
        shares, weights = _rule_on_cube(len(hyperpriors))
        columns = [
            mass_of(prior.logpdf, *prior.support).quantile(column)
            for prior, column in zip(hyperpriors.values(), shares.T, strict=True)
        ]
        from_centre = np.abs(shares - 0.5).sum(axis=1)
        is_corner = from_centre > from_centre.max() - 1e-9
        for i, weight in enumerate(weights):
            priors = dict(self.priors)
            for (parameter, name), column in zip(hyperpriors, columns, strict=True):
                change = {name: column[i]}
                priors[parameter] = attrs.evolve(priors[parameter], **change)  # type: ignore[misc]
            yield _Node(priors, weight, is_corner[i])


def _rule_on_cube(dimension: int) -> tuple[lt.Array, lt.Array]:
    """Nodes (count, dimension) in the unit cube, and their weights.

    It is a product of Gauss–Legendre rules or, in many dimensions, Sobol' points.
    """
    if dimension > max(_NODES):
        points = sobol(1, _SCATTERED, dimension, np.random.default_rng(0))[0]
        return points, np.full(_SCATTERED, 1 / _SCATTERED)
    x, gauss_weights = np.polynomial.legendre.leggauss(_NODES.get(dimension, 1))
    # This cubic crowds the nodes towards the ends, where an estimate may change steeply.
    nodes = (2 + 3 * x - x**3) / 4
    weights = gauss_weights * (1 - x**2)
    weights = weights / weights.sum()
    combinations = np.array(list(product(range(len(x)), repeat=dimension)), dtype=int)
    return nodes[combinations], weights[combinations].prod(axis=1)
