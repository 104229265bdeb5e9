"""The JSON document of one sample's posterior: how it is written, and how it is read back."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lifetest.contracts.sampler import Sampler
from lifetest.core.families.distribution import Distribution, domains
from lifetest.core.families.space import as_fixed, parameter_named
from lifetest.core.records.batch import SampleBatch
from lifetest.core.tables.table import Table
from lifetest.inference.bayes.log_posterior import LogPosterior
from lifetest.inference.bayes.posteriors import Posteriors
from lifetest.inference.bayes.prior_frames import Frame
from lifetest.inference.bayes.priors import checked_priors
from lifetest.inference.results.choice import SHORTEST
from lifetest.inference.results.documents import document, lossless_json
from lifetest.inference.results.stored_families import stored_family


def stored_posterior(
    posteriors: Posteriors, problems: Sequence[str], summary: Table
) -> dict[str, Any]:
    """The document. Its status, problems and summary are for readers; loading ignores them."""
    density = posteriors.density
    return document(
        "posterior",
        status=str(posteriors.status[0]),
        problems=problems,
        **stored_family(posteriors.family) | _fields_of_later_formats(posteriors),
        sampler=posteriors.sampler.spec,
        priors={name: prior.spec for name, prior in density.first_priors.items()},
        default_priors=density.defaulted,
        fixed=density.fixed,
        summary=summary.rows,
        interval_method=str(SHORTEST),
        sample=density.samples[0].to_dict(),
        draws=lossless_json(posteriors.first_chains()),
        weights=None if posteriors.shares is None else posteriors.shares[0],
    )


def _fields_of_later_formats(posteriors: Posteriors) -> dict[str, object]:
    """What format 1 cannot hold. Without it, older releases can still read the document."""
    density = posteriors.density
    is_approximate = posteriors.approximated is not None
    if density.target.is_standard and not is_approximate:
        return {}
    fields: dict[str, object] = {
        "format": 3 if density.quantity_priors else 2,
        "likelihood": density.likelihood.spec,
        "approximate": is_approximate,
    }
    if density.frame:
        fields["framed"] = True
    return fields


def posteriors_from(
    stored: Mapping[str, Any], family: type[Distribution], samples: SampleBatch
) -> Posteriors:
    """Rebuild the posterior from its document, whose family and sample have been read already."""
    density = _density_from(stored, family, samples)
    columns = [np.array([stored["draws"][name]], float) for name in domains(family)]
    values = np.stack(columns, axis=-1)
    shares = None
    if stored["weights"] is not None:
        shares = np.array(stored["weights"], float).reshape(values.shape[:3])
    sampler = Sampler.of(stored["sampler"])
    return Posteriors(density, sampler, values, shares, failed=np.array([False]))


def _density_from(
    stored: Mapping[str, Any], family: type[Distribution], samples: SampleBatch
) -> LogPosterior:
    fixed = as_fixed(family, stored["fixed"])
    priors = checked_priors(family, stored["priors"], fixed)
    density = LogPosterior.of(samples, family, priors, fixed, stored.get("likelihood", "mle"))
    # The defaults were stored like any other prior, so they must be marked as defaults again.
    for name in stored["default_priors"]:
        parameter_named(family, name, "to have a default prior")
    defaulted = tuple(stored["default_priors"])
    frame = Frame.of(family, defaulted, samples) if stored.get("framed") else None
    return attrs.evolve(density, defaulted=defaulted, frame=frame)
