"""Fits and posteriors as curves in time, with bands."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from lifetest.bayes.posterior import Posterior, posteriors_of
from lifetest.contracts.distribution import Distribution, members
from lifetest.contracts.quantities import named
from lifetest.errors import SpecError
from lifetest.fitting.fit import Fit, fits_of, limiting_member
from lifetest.fitting.problem import ESTIMATED
from lifetest.numerics.arrays import Array
from lifetest.numerics.draws.weighted import Weighted, resample
from lifetest.plot.style import text
from lifetest.records.sample import Sample

Models: TypeAlias = Fit | Posterior | Iterable[Fit | Posterior]


class Model(NamedTuple):
    source: Fit | Posterior
    members: Distribution  # parameters of shape (draws,), or scalars
    label: str

    def curve(self, function: str, at: Array) -> Array:
        """A function of the fitted member or, for a posterior, its pointwise median.

        Densities are averaged instead, so that they still integrate to 1.
        """
        each = getattr(self.members, function)(at[:, None])
        return each.mean(axis=1) if function == "pdf" else np.median(each, axis=1)

    def band(self, function: str, times: Array, level: float) -> Array | None:
        """Pointwise limits (2, times) for "sf" or "hazard"."""
        if isinstance(self.source, Posterior):
            draws = getattr(self.members, function)(times[:, None])
            return np.array(Weighted(draws[:, None, :]).equal_tailed(level))
        if self.source.status not in ESTIMATED:
            return None
        make = named.survival if function == "sf" else named.hazard
        fits = fits_of(self.source)
        return np.hstack([fits.interval(make(t), level, "transformed") for t in times])


def as_models(given: Models | Sample) -> tuple[Sample, list[Model]]:
    """The sample behind one or several results, and a model for each."""
    if isinstance(given, Sample):
        return given, []
    sources = list(given) if isinstance(given, Iterable) else [given]
    if not sources or not all(isinstance(source, Fit | Posterior) for source in sources):
        raise SpecError("Give a fit or a posterior, or a list of them.")
    if any(source.sample != sources[0].sample for source in sources):
        raise SpecError("Results drawn together must come from one sample. Reuse ax for others.")
    return sources[0].sample, [_model(source) for source in sources]


def _model(source: Fit | Posterior) -> Model:
    name = text(source.family.name)
    if isinstance(source, Posterior):
        values = posteriors_of(source).values[0].reshape(source.weights.size, -1)
        thinned = values[resample(source.weights.reshape(1, -1), 2000)[0]]
        return Model(source, members(source.family, thinned), f"{name} (posterior)")
    remarks = [source.estimator.name] * (source.estimator.name != "mle")
    remarks += ["limit; no maximum"] * (source.status not in ESTIMATED)
    remarks += ["local maximum"] * (source.status == "local_maximum")
    return Model(source, limiting_member(source), name + "".join(f" ({r})" for r in remarks))
