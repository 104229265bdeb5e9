"""Tests of fit that are valid under censoring and allow for estimation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kolmogorov

from lifetest.analysis.goodness_of_fit.p_values import p_value, tied_range
from lifetest.analysis.goodness_of_fit.resolution import Resolution, recorded_times
from lifetest.analysis.goodness_of_fit.statistics import (
    USUAL,
    Statistics,
    chosen_statistics,
    evaluated,
)
from lifetest.contracts.statistic import Statistic
from lifetest.core.families.distribution import Distribution, single_member, values_of
from lifetest.core.families.traits import causes_of, conditions_of, structure_of
from lifetest.core.formulas.support import support_of
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.sample import Sample, as_sample, is_complete, notes_on, windows_in
from lifetest.core.specs.component import built_in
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


class _Caption(NamedTuple):
    """What a table says of a statistic. A result keeps it, and so needs no plugin."""

    title: str
    censoring_note: str

    @classmethod
    def of(cls, label: str, statistic: Statistic) -> Self:
        # A parent's title would misname a subclass, and any title would hide the arguments.
        title = vars(type(statistic)).get("title") if "(" not in label else None
        return cls(title if title and isinstance(title, str) else label, statistic.censoring_note)


def _captions_of(statistics: dict[str, Statistic]) -> dict[str, _Caption]:
    return {label: _Caption.of(label, statistic) for label, statistic in statistics.items()}


def _usual_captions() -> dict[str, _Caption]:
    return _captions_of(chosen_statistics(None))


@attrs.frozen(eq=False, repr=False)
class Goodness(Result):
    """The tests of a fit, from `goodness`.

    Attributes
    ----------
    statistics, p_values : dict
        Each has a key for each statistic: by default "ks", "ad", "cvm", "a_star" and "w_star". A
        statistic that does not apply is NaN.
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
    _captions: dict[str, _Caption] = attrs.field(factory=_usual_captions, kw_only=True)

    @property
    def classical_ks_p(self) -> dict[str, float]:
        """The "exact" and "asymptotic" p-values that papers print, for a complete sample.

        They ignore that the parameters were estimated, and so are far too large. They are NaN
        unless the built-in "ks" is among the statistics.
        """
        from scipy.stats import kstwo

        n = self.sample.n
        ks = self.statistics["ks"] if self._has_classical_ks else math.nan
        return {"exact": float(kstwo.sf(ks, n)), "asymptotic": float(kolmogorov(math.sqrt(n) * ks))}

    @property
    def _has_classical_ks(self) -> bool:
        built_in_caption = _Caption.of("ks", built_in(Statistic, "ks"))
        return is_complete(self.sample) and self._captions.get("ks") == built_in_caption

    def summary(self) -> Table:
        """Tabulate the statistics and their p-values."""
        rows = [
            {"test": title, "statistic": self.statistics[key], "p_value": self.p_values[key]}
            for key, (title, _) in self._captions.items()
        ]
        notes = list(self.notes)
        if not is_complete(self.sample):
            notes += dict.fromkeys(note for _, note in self._captions.values() if note)
        elif self._has_classical_ks:
            notes.append(
                "The classical KS p-value, which ignores estimation, is "
                "{exact:.4g} (asymptotic: {asymptotic:.4g}).".format(**self.classical_ks_p)
            )
        return Table(
            rows, f"Goodness of fit of {self.model}", notes + notes_on(self.sample), digits=4
        )

    def to_dict(self) -> dict[str, Any]:
        fields = attrs.asdict(self, recurse=False) | {"sample": self.sample.to_dict()}
        captions = fields.pop("_captions")
        if list(captions.items()) != list(_usual_captions().items()):
            # Earlier releases read the usual five, and pass over the rest.
            absent = {name: math.nan for name in USUAL if name not in captions}
            fields["statistics"] = self.statistics | absent
            fields["p_values"] = self.p_values | absent
            fields["captions"] = captions
        infinite = {key: str(value) for key, value in self.statistics.items() if math.isinf(value)}
        if infinite:
            fields["infinite"] = infinite
        return document("goodness", **fields)

    def __repr__(self) -> str:
        return f"<Goodness of {self.model}>"


def goodness(
    fit: Fit | Distribution | str,
    replications: int = 999,
    seed: Seed = None,
    *,
    statistics: Statistics | None = None,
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
    statistics : str, Statistic or a list of them, optional
        By default they are "ks", "ad", "cvm", "a_star" and "w_star".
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
    return tests_by(chosen_statistics(statistics), fit, count, seed, data, progress)


def tests_by(
    chosen: dict[str, Statistic],
    fit: Fit | Distribution | str,
    count: int,
    seed: Seed,
    data: Sample | ArrayLike | None = None,
    progress: Callable[[float], None] | None = None,
) -> Goodness:
    """Do the work of `goodness`, for statistics that have their labels."""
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
    observed = evaluated(chosen.values(), family, values, SampleBatch.of([sample]))
    least, greatest = tied_range(observed)

    resolution = None if windows_in(sample) else Resolution.of(sample)
    # For each statistic, the simulated samples on each side of the observed value, and in all.
    at_least, at_most, usable = np.zeros((3, len(chosen)), dtype=int)
    left_out = 0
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
        simulated = evaluated(chosen.values(), family, refitted, samples)
        at_least += (simulated >= least).sum(axis=1)
        at_most += (simulated <= greatest).sum(axis=1)
        usable += (~np.isnan(simulated)).sum(axis=1)
        left_out += int(np.isnan(refitted).any(axis=1).sum())

    if count:
        notes.append(f"p-values from {count} samples simulated under {in_words(scheme)}.")
    if count and resolution:
        notes.append(f"Their failures were rounded to {resolution}, as the data's are.")
    if left_out:
        notes.append(f"{left_out} of the {count} simulated samples had no fit and were left out.")
        warn(notes[-1], NoMaximumWarning)
    found = dict(zip(chosen, observed[:, 0].tolist(), strict=True))
    p_values = dict.fromkeys(chosen, math.nan)
    for i, (label, statistic) in enumerate(chosen.items()):
        if math.isnan(found[label]):
            continue
        if usable[i]:
            p_values[label] = float(p_value(statistic.tail, at_least[i], at_most[i], usable[i]))
        if label not in USUAL and usable[i] < count - left_out:
            notes.append(f"{label} has a value in only {usable[i]} of the simulated samples.")
    captions = _captions_of(chosen)
    return Goodness(model, sample, found, p_values, count, left_out, notes, captions=captions)


def goodness_from(stored: dict[str, Any], sample: Sample) -> Goodness:
    """Rebuild a result from its document."""
    captions = {
        label: _Caption(str(title), str(note))
        for label, (title, note) in stored.get("captions", _usual_captions()).items()
    }
    return Goodness(
        stored["model"],
        sample,
        _numbers(stored["statistics"] | stored.get("infinite", {}), captions),
        _numbers(stored["p_values"], captions),
        stored["replications"],
        stored["left_out"],
        stored["notes"],
        captions=captions,
    )


def _numbers(stored: dict[str, Any], labels: Iterable[str]) -> dict[str, float]:
    return {label: np.nan if stored[label] is None else float(stored[label]) for label in labels}
