"""The likelihood-ratio test of one fit against another that contains it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain

import attrs
import numpy as np
from scipy.special import chdtrc

from lifetest.contracts.estimator import theory_of
from lifetest.core.families.causes import share_at
from lifetest.core.families.distribution import Distribution, hazards_at, members, values_of
from lifetest.core.families.members import by_row
from lifetest.core.families.traits import causes_of
from lifetest.core.records.extras import MASKED
from lifetest.core.records.sample import Sample, notes_on
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.settings import Seed, as_count, as_generator
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table, as_notes
from lifetest.errors import SpecError, warn
from lifetest.inference.fitting.fit import Fit, fits_of, fitted_or_limiting_member, free_count
from lifetest.inference.fitting.fits import Fits
from lifetest.inference.fitting.problem import Problem
from lifetest.inference.fitting.search.starts import find_optimum
from lifetest.inference.resampling.designs import replay_scheme
from lifetest.inference.resampling.refits import replayed
from lifetest.inference.results.documents import Result
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.multistart import improve, multistart
from lifetest.numerics.climbing.optimum import Optimum, Termination

_REPRODUCED = 1e-5  # the mean square difference in log H


@attrs.frozen(eq=False, repr=False)
class LikelihoodRatio(Result):
    """The test of a simpler fit within a fuller one, from `likelihood_ratio`.

    Attributes
    ----------
    statistic : float
        Twice the difference of the log-likelihoods.
    degrees_of_freedom : int
        The difference in the numbers of free parameters.
    p_value : float
        A small one says that the simpler model is not enough.
    """

    simple: str
    full: str
    statistic: float
    degrees_of_freedom: int
    p_value: float
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)

    def summary(self) -> Table:
        """Tabulate the statistics and their p-values."""
        row = {"statistic": self.statistic, "df": self.degrees_of_freedom, "p_value": self.p_value}
        title = f"Likelihood-ratio test of {self.simple}\nwithin {self.full}"
        return Table([row], title, self.notes, digits=4)

    def __repr__(self) -> str:
        return f"<LikelihoodRatio: p = {self.p_value:.4g}>"


def likelihood_ratio(
    first: Fit,
    second: Fit,
    replications: int | None = None,
    seed: Seed = 0,
    *,
    progress: Callable[[float], None] | None = None,
) -> LikelihoodRatio:
    """Test a simpler fit against a fuller one that contains it.

    Parameters
    ----------
    first, second : Fit
        Two maximum likelihood fits to the same data, in either order.
    replications : int, optional
        The number of tests to simulate under the simpler fit. By default the p-value is from χ².
        Where χ² does not hold, as for a mixture, 199 are simulated.
    seed : int or numpy.random.Generator, default 0
        Makes the random numbers repeatable.
    progress : callable, optional
        It is called now and then with the share of the work that is done.

    Returns
    -------
    LikelihoodRatio

    Raises
    ------
    SpecError
        If the fits are not nested, or are of different data.

    Examples
    --------
    >>> data = lt.dataset("aircon")
    >>> round(lt.likelihood_ratio(lt.fit(data, "exponential"), lt.fit(data, "weibull")).p_value, 2)
    0.24
    """
    if not (isinstance(first, Fit) and isinstance(second, Fit)):
        raise SpecError("likelihood_ratio needs two results of lt.fit.")
    simple, full = sorted((first, second), key=free_count)
    _require_comparable(simple, full)
    freedom = free_count(full) - free_count(simple)
    gain = 2 * max(full.loglik - simple.loglik, 0.0)
    is_regular = _is_inside(simple, fits_of(full).problem) and fits_of(full).problem.is_regular
    if replications is None:
        replications = 0 if is_regular else 199
    notes = [fit.message for fit in (simple, full) if fit.message]
    count = as_count("replications", replications, 0, 10**7)
    if count:
        gains = _simulated_gains(simple, full, count, as_generator(seed), progress)
        p_value = ((gains >= gain - 1e-6).sum() + 1) / (len(gains) + 1)
        notes.append(f"The p-value is from {len(gains)} samples simulated under the simpler fit.")
    else:
        p_value = chdtrc(freedom, gain)
        notes.append(f"The p-value is from χ² with {freedom} degrees of freedom.")
        if not is_regular:
            notes.append("χ² does not hold on the edge of a model, as here. Set replications.")
            warn(notes[-1])
        elif simple.sample.failures < 10 * free_count(full):
            notes.append("With few failures it is too small; replications (--bootstrap) mend that.")
    notes += notes_on(full.sample)
    return LikelihoodRatio(_name(simple), _name(full), gain, freedom, float(p_value), notes)


def _name(fit: Fit) -> str:
    held = "".join(f", {name} = {value:g}" for name, value in fit.fixed.items())
    return in_words(fit.family) + held


def _require_comparable(simple: Fit, full: Fit) -> None:
    if simple.sample != full.sample:
        raise SpecError("The two fits must be of the same sample.")
    if not (theory_of(simple.estimator).is_likelihood and theory_of(full.estimator).is_likelihood):
        raise SpecError("Both fits must be by maximum likelihood.")
    require_same_data([simple.family, full.family], simple.sample)
    if free_count(simple) == free_count(full):
        raise SpecError("Neither fit contains the other: they are the same size. Use lt.compare.")
    # These calls raise if a fit has neither an estimate nor a limit.
    fitted_or_limiting_member(simple)
    if not np.isfinite(full.loglik):
        fitted_or_limiting_member(full)


def require_same_data(families: Iterable[type[Distribution]], sample: Sample) -> None:
    """Likelihoods that do and do not account for the causes are of different data."""
    has_causes = sample.cause is not None and not np.isin(sample.cause, ("", MASKED)).all()
    if has_causes and len({bool(causes_of(family)) for family in families}) > 1:
        raise SpecError(
            "A model with causes also explains which cause each failure had, so its likelihood "
            "cannot be compared with that of one without. Compare models of one kind."
        )


def _is_inside(simple: Fit, problem: Problem) -> bool:
    """Whether one member of the full model, and not just a limit or a ridge, is the simpler fit."""
    closest = _closest(simple, problem)
    limits = () if problem.fixed else problem.family.limits
    others = (_closest(simple, attrs.evolve(problem, family=limit)) for limit in limits)
    if not any(best.value[0] > -100 * _REPRODUCED for best in chain([closest], others)):
        raise SpecError(
            f"{problem.family.name} does not contain {simple.family.name}, so this test does not "
            "apply. Rank them with lt.compare."
        )
    is_peak = closest.termination[0] == Termination.MAXIMUM and closest.curvature[0].min() > 1e-3
    return bool(is_peak and closest.value[0] > -100 * _REPRODUCED)


def _closest(simple: Fit, problem: Problem) -> Optimum:
    """The member of the full model whose H is most like the simpler fit's."""
    space = problem.space
    rows = np.arange(1)
    samples = problem.samples
    values = fits_of(simple).solution.values
    with np.errstate(all="ignore"):
        goal = np.log(hazards_at(by_row(simple.family, values, samples), samples.time)[1])
        # At a failure on which an end of the support rests, H is only rounding error.
        is_told = np.isfinite(goal) & (goal > goal[np.isfinite(goal)].max(initial=-700) - 20)
        weights = is_told / is_told.sum()

        def closeness(points: Array, _: Array) -> Array:
            flat = space.values(points.reshape(1, -1, points.shape[2]), rows)[0]
            member = by_row(problem.family, flat, samples)
            cumulative = hazards_at(member, samples.time)[1]
            gaps = (np.log(cumulative) - goal) ** 2 + sum(
                (share_at(member, cause, samples.time) - share) ** 2
                for cause, share in shares.items()
            )
            score = -100 * np.where(weights > 0, gaps * weights, 0.0).sum(axis=1)
            return np.fmax(score, -np.inf).reshape(points.shape[:2])

        fitted = by_row(simple.family, values, samples)
        shares = {c: share_at(fitted, c, samples.time) for c in causes_of(simple.family)}
        for end in problem.moving_ends:
            space = space.clear_of(end, samples)
        closest = find_optimum(closeness, space, samples, rows)
        # Parameters of one name most often mean the same, so start from the simpler fit's too.
        named = members(problem.family, space.values(closest.point[:, None], rows)).params
        named |= {
            k: v for k, v in members(simple.family, values[None]).params.items() if k in named
        }
        start = space.points(values_of(unchecked(problem.family, named)), rows)
        again = multistart(closeness, np.nan_to_num(start, posinf=20, neginf=-20), rows)
        return improve(closest, rows, again)


def _simulated_gains(
    simple: Fit,
    full: Fit,
    count: int,
    rng: np.random.Generator,
    progress: Callable[[float], None] | None,
) -> Array:
    scheme = replay_scheme(simple.sample, full.family)
    gains = []
    values = fits_of(simple).solution.values
    for samples, _ in replayed(simple.family, values, scheme, count, rng, progress):
        low, high = (
            Fits.of(attrs.evolve(fits_of(fit).problem, samples=samples)).loglik
            for fit in (simple, full)
        )
        # With nothing but a spike, the full model has found no more than the simple one.
        gains.append(np.where(np.isfinite(high), 2 * (high - low), 0.0)[np.isfinite(low)])
    return np.concatenate(gains)
