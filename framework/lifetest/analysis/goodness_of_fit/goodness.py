"""Tests of fit that are valid under censoring and allow for estimation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kolmogorov

from lifetest.analysis.goodness_of_fit.resolution import Resolution, recorded_times
from lifetest.analysis.goodness_of_fit.statistics import STATISTICS, distances
from lifetest.core.families.distribution import Distribution, single_member, values_of
from lifetest.core.families.traits import causes_of, conditions_of, structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample, as_sample, is_complete, notes_on, windows_in
from lifetest.core.specs.settings import Seed, as_count, as_generator
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table, as_notes
from lifetest.errors import NoMaximumWarning, SpecError, warn
from lifetest.inference.fitting.fit import Fit, fits_of, fitted_or_limiting_member
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.resampling.designs import is_crowded, replay_scheme
from lifetest.inference.resampling.refits import MAX_REPLICATIONS, replayed
from lifetest.inference.results.documents import Result, document
from lifetest.numerics.arrays import Array

_NAMES = {
    "ks": "Kolmogorov–Smirnov",
    "ad": "Anderson–Darling",
    "cvm": "Cramér–von Mises",
    "a_star": "Chen–Balakrishnan A*",
    "w_star": "Chen–Balakrishnan W*",
}


@attrs.frozen(eq=False, repr=False)
class Goodness(Result):
    """The tests of a fit, from `goodness`.

    Attributes
    ----------
    statistics, p_values : dict
        Each has the keys "ks", "ad", "cvm", "a_star" and "w_star". A statistic that does not apply
        is NaN.
    replications : int
        The number of simulated tests behind the p-values.
    """

    model: str
    sample: Sample
    statistics: dict[str, float]
    p_values: dict[str, float]
    replications: int
    left_out: int
    """Simulated samples whose refit had neither a maximum nor a limit."""
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)

    @property
    def classical_ks_p(self) -> dict[str, float]:
        """The "exact" and "asymptotic" p-values that papers print, for a complete sample.

        They ignore that the parameters were estimated, and so are far too large.
        """
        from scipy.stats import kstwo

        n = self.sample.n
        ks = self.statistics["ks"] if is_complete(self.sample) else math.nan
        return {"exact": float(kstwo.sf(ks, n)), "asymptotic": float(kolmogorov(math.sqrt(n) * ks))}

    def summary(self) -> Table:
        """Tabulate the statistics and their p-values."""
        rows = [
            {"test": name, "statistic": self.statistics[key], "p_value": self.p_values[key]}
            for key, name in _NAMES.items()
        ]
        notes = list(self.notes)
        if not is_complete(self.sample):
            notes.append("A* and W* do not apply to censored data.")
        else:
            notes.append(
                "The classical KS p-value, which ignores estimation, is "
                "{exact:.4g} (asymptotic: {asymptotic:.4g}).".format(**self.classical_ks_p)
            )
        return Table(
            rows, f"Goodness of fit of {self.model}", notes + notes_on(self.sample), digits=4
        )

    def to_dict(self) -> dict[str, Any]:
        fields = attrs.asdict(self, recurse=False) | {"sample": self.sample.to_dict()}
        return document("goodness", **fields)

    def __repr__(self) -> str:
        return f"<Goodness of {self.model}>"


def goodness(
    fit: Fit | Distribution | str,
    replications: int = 999,
    seed: Seed = None,
    *,
    data: Sample | ArrayLike | None = None,
    progress: Callable[[float], None] | None = None,
) -> Goodness:
    """Test whether a fitted family describes the data.

    The p-values come from simulating the test and refitting, so they allow for both censoring and
    estimation.

    Parameters
    ----------
    fit : Fit, Distribution or str
        A distribution with given parameters is tested against `data`, with no refitting.
    replications : int, default 999
        The number of simulated tests. With 0 there are only the statistics.
    seed : int or numpy.random.Generator, optional
        Makes the random numbers repeatable.
    data : Sample, optional
        Only for a distribution with given parameters.
    progress : callable, optional
        It is called now and then with the share of the work that is done.

    Returns
    -------
    Goodness

    Raises
    ------
    NoEstimateError
        If the fit has no estimate.

    Examples
    --------
    >>> tests = lt.goodness(lt.fit(lt.dataset("guinea_pigs"), "exponential"), 99, seed=1)
    >>> tests.p_values["ad"]
    0.01
    """
    count = as_count("replications", replications, 0, MAX_REPLICATIONS)
    notes = []
    fits = None
    if isinstance(fit, Fit) and data is None:
        fits = fits_of(fit)
        member = fitted_or_limiting_member(fit)
        sample = fit.sample
        model = in_words(fit.family)
        if fit.status not in ESTIMATED:
            notes.append(f"{fit.message} These statistics are those of the limit.")
            warn(notes[-1], NoMaximumWarning)
    elif data is None:
        raise SpecError("goodness needs either a fit, or a distribution together with data=.")
    else:
        member = single_member(fit, "The distribution to test")
        sample = as_sample(data)
        model = in_words(member)
    family = structure_of(type(member)).settled(SampleBatch.of([sample]))
    values = values_of(member)[None]
    if conditions_of(family):
        notes.append("The tests are of the residuals H(t), which are exponential under the model.")
    if causes_of(family):
        notes.append("The tests are of the time to failure, whatever its cause.")
    observed = distances(family, values, SampleBatch.of([sample]))

    resolution = None if windows_in(sample) else Resolution.of(sample)
    # For each statistic, the simulated samples that reach the observed value, and that have one.
    beyond = np.zeros(len(STATISTICS))
    usable = np.zeros(len(STATISTICS))
    rng = as_generator(seed)
    blocks: Iterable[tuple[SampleBatch, Array]] = ()
    if count:
        may_round = is_crowded(sample) and not windows_in(sample)
        times = recorded_times(sample, resolution) if may_round else None
        scheme = replay_scheme(sample, family, needs_times=times is None, rounded_to=times)
        blocks = replayed(family, values, scheme, count, rng, progress)
    for samples, rows in blocks:
        samples = resolution.applied(samples, support_of(family).hull) if resolution else samples
        refitted = values[rows]
        if fits:
            refitted = fits.refitted(samples, rng).limiting_values
        simulated = distances(family, refitted, samples)
        # The margin keeps equal statistics equal: with very few failures they often are.
        beyond += [(simulated[key] >= observed[key] * (1 - 1e-6)).sum() for key in STATISTICS]
        usable += [(~np.isnan(simulated[key])).sum() for key in STATISTICS]

    statistics = {key: float(observed[key][0]) for key in STATISTICS}
    p_values = dict.fromkeys(STATISTICS, math.nan)
    for key, more, total in zip(STATISTICS, beyond, usable, strict=True):
        if total and not math.isnan(statistics[key]):
            # The observed sample counts as one more, so that no p-value is 0.
            p_values[key] = float((more + 1) / (total + 1))
    left_out = count - int(usable[0])
    if count:
        notes.append(f"p-values from {count} samples simulated under {in_words(scheme)}.")
    if count and resolution:
        notes.append(f"Their failures were rounded to {resolution}, as the data's are.")
    if left_out:
        notes.append(f"{left_out} of the {count} simulated samples had no fit and were left out.")
        warn(notes[-1], NoMaximumWarning)
    return Goodness(model, sample, statistics, p_values, count, left_out, notes)


def goodness_from(stored: dict[str, Any], sample: Sample) -> Goodness:
    statistics = _by_statistic(stored["statistics"])
    p_values = _by_statistic(stored["p_values"])
    return Goodness(
        stored["model"],
        sample,
        statistics,
        p_values,
        stored["replications"],
        stored["left_out"],
        stored["notes"],
    )


def _by_statistic(numbers: dict[str, Any]) -> dict[str, float]:
    return {name: np.nan if numbers[name] is None else float(numbers[name]) for name in STATISTICS}
