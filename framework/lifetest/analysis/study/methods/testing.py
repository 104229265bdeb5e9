"""A test of fit as a study's method.

A block gives each sample's statistic, and a few from tests that are simulated under the null.
`null_law` makes p-values of them once all the blocks are in, so no block waits for another.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from lifetest.analysis.goodness_of_fit.statistics import chosen_statistics, evaluated
from lifetest.analysis.study.block import Arm, Block, Outcome, status_codes
from lifetest.analysis.study.keys import KeyedError, Settings, at
from lifetest.analysis.study.methods.trial import code_behind
from lifetest.analysis.study.runner import StudyMethod, Trial, Tried
from lifetest.contracts.estimator import Estimator
from lifetest.contracts.method import Method, as_method
from lifetest.contracts.scheme import Scheme, ignores_the_clock
from lifetest.contracts.statistic import Statistic
from lifetest.core.families.distribution import (
    Distribution,
    domains,
    family_or_member,
    members,
    single_member,
    values_of,
)
from lifetest.core.families.location_scale import location_scale_of
from lifetest.core.families.space import as_fixed
from lifetest.core.families.traits import structure_of
from lifetest.core.records.batch import SampleBatch
from lifetest.errors import PluginError, SpecError
from lifetest.inference.fitting.methods.method_fits import fits_for
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.resampling.designs import replay_scheme
from lifetest.inference.resampling.refits import replayed
from lifetest.numerics.arrays import Array

TEST_KEYS: tuple[str, ...] = ("statistic", "null")
_FITTING_KEYS = ("estimator", "fixed")

# Null draws for each replication. With four, they add about an eighth to the error of a size.
_FEWEST_DRAWS = 4
_DRAWS_IN_TAIL = 200  # of a whole cell, which a cell of few replications draws more to reach
_MOST_FOR_TAIL = 100_000
_TRIAL_SAMPLES = 40
_DIGESTED = 3  # samples, whose statistics tell a folder that the code has changed
_SAME = 1e-4  # of a statistic's spread; less than this is the error of the fits


@attrs.frozen(eq=False)
class Testing:
    """The `StudyMethod` of a test of fit. A null that is fully given has every parameter fixed."""

    statistic: Statistic
    family: type[Distribution]
    fixed: dict[str, float]
    estimator: Estimator | Method
    # The trial settles these.
    draws: int = _FEWEST_DRAWS
    is_pivotal: bool = False

    variants = ()
    intervals = ()
    loss_specs = ()

    @property
    def spec(self) -> str:
        held = f" with {self.fixed}" if self.fixed else ""
        return f"test of {self.family.name}{held} by {self.statistic} and {self.estimator.spec}"

    @property
    def code(self) -> list[object]:
        return [self.statistic, self.family, *code_behind(self.estimator)]

    def describe(self) -> dict[str, object]:
        """Return what is needed to read its blocks, for study.json."""
        return {
            "statistic": self.statistic.spec,
            "tail": self.statistic.tail,
            "draws": self.draws,
            "parameters": len(self._varying),
        }

    def tried(self, trial: Trial) -> Tried:
        (arm,) = trial.arms
        with at(trial.scheme_key):
            samples = arm.scheme.simulate_many(arm.truth, _TRIAL_SAMPLES, seed=0)
        with at(f"{trial.method_key}.null"):
            test = attrs.evolve(self, family=structure_of(self.family).settled(samples))
            values, _ = test._fit(samples, np.random.default_rng(0))
        observed = test._statistic(values, samples)
        if np.isnan(observed).all():
            raise KeyedError(
                f"{trial.method_key}: {self.statistic} has no value in {len(samples)} trial "
                f"samples of {arm.scheme}. It does not apply to them, or the null has no fit."
            )
        if not np.allclose(observed, test._statistic(values, samples), atol=0, equal_nan=True):
            raise PluginError(
                f"The statistic {self.statistic} gives two values for one sample, so the study "
                "could not be repeated. value(sample, life) must depend on those two alone."
            )
        for_tail = min(round(_DRAWS_IN_TAIL / (1 - trial.level)), _MOST_FOR_TAIL)
        test = attrs.evolve(
            test,
            draws=max(_FEWEST_DRAWS, math.ceil(for_tail / trial.replications)),
            is_pivotal=test._has_one_law(arm.scheme, values[~np.isnan(observed)]),
        )
        return Tried(test, " ".join(f"{value:.4g}" for value in observed[:_DIGESTED].round(8)))

    def samples_at_once(self, arms: Sequence[Arm]) -> None:
        return None

    def analyse(self, block: Block) -> Outcome:
        (samples,) = block.samples
        size = len(samples)
        values, status = self._fit(samples, block.rng)
        # With no failures the limit depends on the path taken, so there is no member to test.
        values[(samples.failures == 0) & (status != "converged")] = np.nan
        statistics = np.full((1 + self.draws, size), np.nan)
        statistics[0] = self._statistic(values, samples)
        known = ~np.isnan(statistics[0])
        if known.any():
            scheme = replay_scheme(samples[0], self.family)
            simulated = replayed(self.family, values[known], scheme, self.draws, block.rng)
            null = np.concatenate([self._refitted(tests, block.rng) for tests, _ in simulated])
            statistics[1:, known] = null.reshape(-1, self.draws).T
        return Outcome(
            status=status_codes(status),
            points=np.zeros((0, 0, size)),
            limits=np.zeros((0, 0, 2, size)),
            bad_refits=np.zeros(size),
            unfounded=np.zeros((0, 0), dtype=bool),
            statistics=statistics,
            fitted=values[:, self._varying].T,
        )

    @property
    def _free(self) -> list[int]:
        return [i for i, name in enumerate(domains(self.family)) if name not in self.fixed]

    @property
    def _varying(self) -> list[int]:
        """The positions of the parameters on which the statistic's law may depend."""
        return [] if self.is_pivotal else self._free

    def _fit(self, samples: SampleBatch, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return each sample's member of the null, as a row of parameters, and its status."""
        if not self._free:
            given = [self.fixed[name] for name in domains(self.family)]
            return np.tile(given, (len(samples), 1)), np.full(len(samples), "converged")
        fits = fits_for(Problem(samples, self.family, self.estimator, self.fixed), rng)
        return fits.limiting_values.copy(), fits.solution.status

    def _statistic(self, values: Array, samples: SampleBatch) -> Array:
        return evaluated([self.statistic], self.family, values, samples)[0]

    def _refitted(self, samples: SampleBatch, rng: np.random.Generator) -> Array:
        values, _ = self._fit(samples, rng)
        return self._statistic(values, samples)

    def _has_one_law(self, scheme: Scheme, values: Array) -> bool:
        """Say whether the statistic is pivotal, by trying it on the members that were fitted.

        Under a location and a scale, with no clock, the same random numbers give the same sample
        in other units. An invariant statistic and an equivariant estimator then give one value.
        """
        if not self._free:
            return True
        if not (location_scale_of(self.family, self.fixed) and ignores_the_clock(scheme)):
            return False
        first, second = (
            self._refitted(
                scheme.simulate_many(members(self.family, rows), len(rows), seed=1),
                np.random.default_rng(1),
            )
            for rows in (values, values[::-1])
        )
        finite = first[np.isfinite(first)]
        spread = np.ptp(finite) if finite.size else 0.0
        # A statistic that never varied in the trial has shown nothing.
        return bool(spread) and np.allclose(first, second, 0, _SAME * spread, equal_nan=True)


def is_a_test(settings: Settings) -> bool:
    """Say whether a method's settings are those of a test."""
    return bool(settings.keys() & TEST_KEYS)


def testing_from(settings: Settings, key: str, level: float, arm_count: int) -> StudyMethod:
    """Return the test that the settings describe."""
    if arm_count != 1:
        raise KeyedError(f"{key}: a test of fit takes one sample, not a strength and a stress.")
    for name in settings:
        if name not in (*TEST_KEYS, *_FITTING_KEYS):
            raise KeyedError(f"{key}.{name}: a test takes statistic, null, estimator and fixed.")
    for name in TEST_KEYS:
        if name not in settings:
            raise KeyedError(f"{key}.{name}: is missing, and a test needs it.")

    with at(f"{key}.statistic"):
        statistic, *others = chosen_statistics(settings["statistic"] or []).values()
        if others:
            raise SpecError("name one. Give each statistic a method of its own.")
    with at(f"{key}.estimator"):
        estimator = as_method(settings.get("estimator", "mle"))
    with at(f"{key}.null"):
        null = family_or_member(settings["null"])
        if not isinstance(null, type):
            if settings.keys() & _FITTING_KEYS:
                raise SpecError("its parameters are given, so it takes no estimator and no fixed.")
            values = values_of(single_member(null, "The null")).astype(float).tolist()
            given = dict(zip(null.params, values, strict=True))
            return Testing(statistic, type(null), given, estimator)
    with at(f"{key}.fixed"):
        return Testing(statistic, null, as_fixed(null, settings.get("fixed")), estimator)
