"""The starting values that a family offers, or that a model builds from its parts'."""

import numpy as np

from lifetest.core.composer import likelihood_at
from lifetest.core.families.distribution import Distribution, domains, members
from lifetest.core.families.space import Space, moving_ends
from lifetest.core.families.traits import structure_of
from lifetest.core.families.units import space_for
from lifetest.core.models.family import ModelStructure
from lifetest.core.models.part import Part
from lifetest.core.models.wiring import centres, flattened
from lifetest.core.records.batch import SampleBatch
from lifetest.inference.fitting.search.grid import candidates
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import highest
from lifetest.numerics.climbing.newton import climb

_OFFERED = 3  # starts that a part hands to its model
_ROUGH_STEPS = 6


def own_starts(space: Space, samples: SampleBatch) -> Array | None:
    values = _values(space.family, samples.imputed)
    if values is None:
        return None
    points = space.points(values, slice(None))
    return np.where(np.isfinite(points), points, 0.0)


def is_trusted(family: type[Distribution]) -> bool:
    """Whether its starts, if it has any, lead to every peak."""
    if not isinstance(structure := structure_of(family), ModelStructure):
        return True
    parts = structure.parts
    has_starts = (structure_of(p).is_model or "starts" in _own_names(p) for p in parts)
    return structure.template.trusts_starts and all(has_starts) and all(map(is_trusted, parts))


def _own_names(family: type) -> set[str]:
    return {
        name for base in family.__mro__[: family.__mro__.index(Distribution)] for name in vars(base)
    }


def _values(family: type[Distribution], samples: SampleBatch) -> Array | None:
    """(samples, starts, parameters)."""
    if (
        isinstance(structure := structure_of(family), ModelStructure)
        and not structure.given_conditions
    ):
        model = structure.template
        starts = [flattened(model, s, centres(model)) for s in model.starts(samples, _of_part)]
    else:
        starts = family.starts(samples)
    if not starts:
        return None
    values = np.empty((len(samples), len(starts), len(domains(family))))
    for k, start in enumerate(starts):
        for i, name in enumerate(domains(family)):
            values[:, k, i] = start[name]
    return structure_of(family).ordered(values)


def _of_part(part: Part, samples: SampleBatch) -> list[dict[str, Array]]:
    """A few starts for a part on its own, the best first."""
    if part.member is not None:
        return [{}]
    family, rows = part.family, np.arange(len(samples))
    values = _values(family, samples)
    if values is None:
        space = space_for(family, {}, samples)
        for end in moving_ends(family, {}):
            space = space.clear_of(end, samples, 0.01)

        def surface(points: Array, which: Array) -> Array:
            return likelihood_at(family, space.values(points, which), samples, which)

        best = highest(surface, candidates(space, samples, rows), rows, 1)[:, 0]
        values = space.values(climb(surface, best, rows, _ROUGH_STEPS).point[:, None], rows)
    elif values.shape[1] > 1:
        values = highest(
            lambda at, _: likelihood_at(family, at, samples, rows), values, rows, _OFFERED
        )
    return [members(family, start).params for start in values.transpose(1, 0, 2)]
