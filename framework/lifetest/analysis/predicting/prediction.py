"""Predicts an order statistic: the rank-th failure among units known to be alive at some time."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaln, expit, logit

from lifetest.contracts.loss import Loss
from lifetest.core.families.distribution import Distribution, members, single_member, values_of
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.formulas.support import LOW, support_of
from lifetest.core.quantities.quantity import Quantity
from lifetest.core.records.sample import groups_of, notes_on, pooled_rows
from lifetest.core.specs.component import built_in
from lifetest.core.specs.parameters import unchecked
from lifetest.core.specs.settings import as_count, as_number, as_probability
from lifetest.core.specs.words import in_words
from lifetest.core.tables.table import Table
from lifetest.errors import NoEstimateError, PosteriorWarning, SpecError, warn
from lifetest.inference.bayes.posteriors import bayes_estimate, rests_on_few
from lifetest.inference.results.conditions import Under, view_of
from lifetest.inference.results.documents import PicklesAsArguments, Result, document, percent
from lifetest.inference.results.protocol import Inference, uncertainty_of
from lifetest.numerics.arrays import Array, chunks
from lifetest.numerics.draws.weighted import Weighted, resample
from lifetest.numerics.interpolation import interpolated
from lifetest.numerics.logspace import log1mexp, times_log
from lifetest.numerics.quadrature import exponential_rule, order_statistic
from lifetest.numerics.roots import solve_increasing

_THINNED = 4096
_MAX_TABLE = 100_000
_COLUMNS = ("alive_at", "size", "rank", "mean", "median", "lower", "upper")
_MEAN_RULE = 1 / 4, 4.5
# Of the last terms of a wait's series. A posterior's waits are rough with Monte Carlo error.
_ACCURACY = 1e-8
_POSTERIOR_ACCURACY = 1e-4


@attrs.frozen(eq=False, repr=False, slots=False)
class Prediction(PicklesAsArguments, Result):
    """The predictive distribution: an order statistic's law, averaged over weighted members.

    From a fit there is one member, so the uncertainty of its parameters is left out.
    """

    rank: int
    size: int
    alive_at: float
    _family: type[Distribution]
    _values: Array  # (members, parameters)
    _weights: Array
    _posterior: Under[float] | None = None  # the source, if it has many members
    _about_data: tuple[str, ...] = ()

    @overload
    def cdf(self, t: float) -> float: ...
    @overload
    def cdf(self, t: ArrayLike) -> Array: ...
    def cdf(self, t: ArrayLike) -> float | Array:
        """Compute the probability that the failure comes by t."""
        return self._average(t, lambda _, z: betainc(self.rank, self._after, -np.expm1(-z)))

    @overload
    def sf(self, t: float) -> float: ...
    @overload
    def sf(self, t: ArrayLike) -> Array: ...
    def sf(self, t: ArrayLike) -> float | Array:
        """Compute the probability that the failure comes after t."""
        return self._average(t, lambda _, z: betainc(self._after, self.rank, np.exp(-z)))

    @overload
    def pdf(self, t: float) -> float: ...
    @overload
    def pdf(self, t: ArrayLike) -> Array: ...
    def pdf(self, t: ArrayLike) -> float | Array:
        """Compute the predictive density at t."""

        def density(time: Array, z: Array) -> Array:
            log_order = times_log(np.array(self.rank - 1), log1mexp(z)) - self._after * z
            log_pdf = log_order - betaln(self.rank, self._after) + self._members.log_hazard(time)
            return np.where((time < self._start) | np.isposinf(z), 0.0, np.exp(log_pdf))

        return self._average(t, density)

    @overload
    def ppf(self, p: float) -> float: ...
    @overload
    def ppf(self, p: ArrayLike) -> Array: ...
    def ppf(self, p: ArrayLike) -> float | Array:
        """Find the time by which the failure comes with probability p."""
        shares = np.array([as_probability("p", share) for share in np.ravel(p).tolist()])
        with np.errstate(all="ignore"):
            # (shares, members): each member's own quantiles, from which the mixture's are sought.
            each = self._times(self._gaps(-np.log1p(-shares)))
            if len(self._weights) == 1:
                return each[:, 0].reshape(np.shape(p))[()]
            if self._start == -np.inf:
                centre = np.median(each, axis=1)
                scale = each.std(axis=1) + 1e-300
                shift = solve_increasing(
                    lambda x: self.cdf(centre + scale * x) - shares, 0 * shares, tolerance=1e-8
                )
                return (centre + scale * shift).reshape(np.shape(p))[()]
            guess = np.log(np.median(each, axis=1) - self.alive_at)
            log_wait = solve_increasing(
                lambda x: self.cdf(self.alive_at + np.exp(x)) - shares,
                np.nan_to_num(guess, posinf=0.0, neginf=0.0),
                0.25,
                reach=700.0,
                tolerance=1e-8,
            )
        return (self.alive_at + np.exp(log_wait)).reshape(np.shape(p))[()]

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The equal-tailed prediction interval."""
        level = as_probability("level", level)
        low, high = self.ppf([(1 - level) / 2, (1 + level) / 2]).tolist()
        return low, high

    def median(self) -> float:
        """Compute the predictive median."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """Compute the predictive mean, with a warning if it does not exist."""
        return self.estimate("squared")

    def estimate(self, loss: Loss | str = "squared", *, target: float | None = None) -> float:
        """The point prediction of least expected loss. A balanced loss needs a `target`."""
        estimate, doubt = self._estimate(Loss.of(loss), target)
        if doubt:
            warn(doubt, PosteriorWarning)
        return estimate

    def summary(self, *, level: float = 0.95) -> Table:
        """Tabulate the mean, the median and the prediction interval at `level`."""
        row, doubt = self._row(level)
        return Table([row], f"Prediction from {self._source}", self._notes(level, bool(doubt)))

    def to_dict(self) -> dict[str, Any]:
        return document("prediction", distribution=self._family.name, **self._row(0.95)[0])

    def __repr__(self) -> str:
        return f"<Prediction of failure {self.rank} among {self.size} alive at {self.alive_at:g}>"

    @property
    def _source(self) -> str:
        kind = "posterior" if self._posterior else "model, plugged in"
        return f"the {in_words(self._family)} {kind}"

    @property
    def _after(self) -> int:
        return self.size - self.rank + 1

    @cached_property
    def _members(self) -> Distribution:
        return members(self._family, self._values)

    @property
    def _start(self) -> float:
        """A new sample starts where the support does, even if that is below 0."""
        return self.alive_at or min(support_of(self._family).hull[LOW], 0.0)

    @cached_property
    def _spent(self) -> Array:
        return self._members.cumulative_hazard(self._start)

    def _average(self, t: ArrayLike, function: Callable[[Array, Array], Array]) -> Array:
        """The weighted mean of function(time, cumulative hazard since `alive_at`)."""
        times = np.asarray(t, dtype=float).reshape(-1, 1)
        result = np.empty(len(times))
        with np.errstate(all="ignore"):
            for part in chunks(len(times), 200_000 // len(self._weights)):
                z = np.maximum(self._members.cumulative_hazard(times[part]) - self._spent, 0)
                result[part] = function(times[part], z) @ self._weights
        return result.reshape(np.shape(t))[()]

    def _gaps(self, nodes: Array) -> Array:
        return order_statistic(self.rank, self.size, nodes)

    def _times(self, gaps: Array) -> Array:
        return self._members.inverse_cumulative_hazard(self._spent + gaps[:, None])

    def _estimate(self, loss: Loss, target: float | None) -> tuple[float, str]:
        if loss.name == "absolute":
            return self.median(), ""

        def leaning() -> Array:
            if target is None:
                raise SpecError(f"{loss} needs a target to predict with.")
            return np.array([as_number("target", target)])

        # Over many members, the corners and gaps of each are smoothed away.
        step = _MEAN_RULE[0] / (256 if _is_rough(self) else 1)
        few = thinned(self)
        nodes, weights = exponential_rule(step, _MEAN_RULE[1])
        with np.errstate(all="ignore"):
            times = np.maximum(few._times(few._gaps(nodes)), self._start)
            grid = Weighted(times[None], np.outer(weights, few._weights)[None])
            estimate = bayes_estimate(grid, loss, leaning)
            # The outermost nodes have no weight to speak of unless the integral diverges.
            terms = loss.log_integrand(estimate[:, None], times)
            share = 0 * times if terms is None else np.exp(terms - terms.max()) * weights[:, None]
            outermost = (share[[0, -1]] @ few._weights).sum() * _MEAN_RULE[0] / step
            sound = outermost <= 1e-3 * (share @ few._weights).sum()
        if sound and self._posterior:
            gap = self._gaps(np.array([np.log(2)]))[0]

            def median_time(drawn: Distribution) -> Array:
                member = unchecked(self._family, drawn.params)
                return member.inverse_cumulative_hazard(member.cumulative_hazard(self._start) + gap)

            sound = uncertainty_of(self._posterior).has_expectation(Quantity(median_time), loss)
            sound = sound and not rests_on_few(grid, loss, estimate)[0]
        doubt = (
            f"The {loss} prediction does not exist, or rests on a few extreme draws, because the "
            "predictive tail is too heavy. Use the median."
        )
        return float(estimate[0]), "" if sound else doubt

    def _row(self, level: float) -> tuple[dict[str, float | None], str]:
        """The row of a summary, and any doubt about its mean."""
        level = as_probability("level", level)
        median, low, high = self.ppf([0.5, (1 - level) / 2, (1 + level) / 2])
        mean, doubt = self._estimate(built_in(Loss, "squared"), None)
        figures = (self.alive_at, self.size, self.rank, None if doubt else mean, median, low, high)
        return dict(zip(_COLUMNS, figures, strict=True)), doubt

    def _notes(self, level: float, is_doubtful: bool) -> list[str]:
        notes = [f"{percent(level)} equal-tailed prediction intervals."]
        if not self._posterior:
            notes.append("They leave out the uncertainty of the parameters, so they are too short.")
        if is_doubtful:
            notes.append("A blank mean does not exist, or rests on a few extreme draws.")
        return [*notes, *(self._posterior.problems if self._posterior else []), *self._about_data]


def _is_rough(prediction: Prediction) -> bool:
    structure = structure_of(prediction._family)
    return not prediction._posterior and bool(structure.is_model or structure.traits.breaks)


def thinned(prediction: Prediction) -> Prediction:
    """The prediction from few enough members for a table or a figure."""
    if len(prediction._weights) <= _THINNED:
        return prediction
    values = prediction._values[resample(prediction._weights[None], _THINNED)[0]]
    return attrs.evolve(prediction, values=values, weights=np.full(_THINNED, 1 / _THINNED))


def predict(
    source: Inference[float] | Distribution | str,
    *,
    rank: int = 1,
    size: int = 1,
    alive_at: float = 0,
) -> Prediction:
    """Predict the time of a future failure.

    Parameters
    ----------
    source : Posterior, Fit or Distribution
        From a fit, the estimates are plugged in, so the intervals are too short when failures are
        few.
    rank : int, default 1
        Which failure, counted from the first.
    size : int, default 1
        Among how many units. For units that a test withdrew, this is the number that left together.
    alive_at : float, default 0
        The age at which they were last seen alive. 0 is a new sample.

    Returns
    -------
    Prediction

    Raises
    ------
    SpecError
        If `rank` is above `size`, or the model's conditions are not given.

    Examples
    --------
    >>> round(lt.predict("weibull(2, 1000)", rank=1, size=10).median())
    263
    """
    size = as_count("size", size)
    alive_at = as_number("alive_at", alive_at)
    rank = as_count("rank", rank, 1, size)
    if isinstance(source, Distribution | str):
        member = single_member(source, "The source")
        result = Prediction(rank, size, alive_at, type(member), values_of(member)[None], np.ones(1))
    else:
        use = view_of(source, "predict")
        values, weights = uncertainty_of(use).draws("prediction")
        # Far-flung draws of negligible weight would only overflow.
        kept = weights > 1e-14 * weights.max()
        averaged = use if len(weights) > 1 else None
        result = Prediction(
            rank,
            size,
            alive_at,
            use.family,
            values[kept],
            weights[kept],
            averaged,
            tuple(notes_on(use.sample)),
        )
    as_number("alive_at", alive_at, min(support_of(result._family).hull[LOW], 0))
    possible = np.isfinite(result._spent)
    if not possible.any():
        raise NoEstimateError(f"Under this model no unit can be alive at {alive_at:g}.")
    if possible.all():
        return result
    # A draw whose support has ended by then is ruled out by the unit's being alive.
    kept = result._weights[possible]
    return attrs.evolve(result, values=result._values[possible], weights=kept / kept.sum())


def predict_withdrawn(
    source: Inference[float],
    *,
    level: float = 0.95,
    progress: Callable[[float], None] | None = None,
) -> Table:
    """Predict when each unit that the test withdrew would have failed.

    Parameters
    ----------
    source : Posterior or Fit
        Its sample supplies the withdrawn units.
    level : float, default 0.95
        The level of the intervals.
    progress : callable, optional
        It is called now and then with the share of the work that is done.

    Returns
    -------
    Table
        It has a row for each unit, by its rank among those that left together.

    Raises
    ------
    DataError
        If the test withdrew no units.
    """
    use = view_of(source, "predict_withdrawn", is_of_own_units=True)
    sample = use.sample
    names = conditions_of(use.family)
    if sample.cutoff is not None and np.isfinite(sample.cutoff[sample.removed > 0]).any():
        raise SpecError(
            "These withdrawn units are known to fail by their cutoff, which this table does not "
            "allow for. Use lt.predict for units of the whole population."
        )
    total = int(sample.removed.sum())
    if not 0 < total <= _MAX_TABLE:
        raise SpecError(
            f"The test withdrew {total} units, and this table needs from 1 to {_MAX_TABLE:,}. "
            "Predict one failure by its rank and size instead."
        )
    level = as_probability("level", level)
    rows = []
    done = 0.0

    def advance(units: float) -> None:
        nonlocal done
        done += units
        if progress:
            progress(min(done / total, 1.0))

    for conditions, group in groups_of(sample, names):
        group = pooled_rows(group)
        base = thinned(predict(use.under(**conditions)))
        labels = {name: getattr(value, "spec", value) for name, value in conditions.items()}
        times, sizes = (column[group.removed > 0] for column in (group.time, group.removed))
        by_size = {}  # and then by time: the figures of each rank
        for size in np.unique(sizes).tolist():
            distinct = np.unique(times[sizes == size])
            figures = _figures(base, size, distinct, level, advance).tolist()
            by_size[size] = dict(zip(distinct.tolist(), figures, strict=True))
        for time, size in zip(times.tolist(), sizes.tolist(), strict=True):
            for rank, (mean, *rest) in enumerate(by_size[size][time], start=1):
                values = time, size, rank, None if math.isnan(mean) else mean, *rest
                rows.append(labels | dict(zip(_COLUMNS, values, strict=True)))
    advance(total)
    title = f"Failures of the withdrawn units, predicted from {base._source}"
    return Table(rows, title, base._notes(level, any(row["mean"] is None for row in rows)))


def _figures(
    base: Prediction, size: int, times: Array, level: float, advance: Callable[[float], None]
) -> Array:
    """(times, ranks, 4): the mean, median and limits for groups of one size withdrawn at `times`.

    The wait is smooth in the time and in the rank, which need not be whole, so only some are
    worked out.
    """
    accuracy = _POSTERIOR_ACCURACY if base._posterior else _ACCURACY
    by_time = (np.log, np.exp) if times[0] > 0 else (np.positive, np.positive)
    by_rank = (lambda rank: logit(rank / (size + 1))), (lambda x: (size + 1) * expit(x))
    group = attrs.evolve(base, size=size)
    ranks = np.arange(1.0, size + 1)
    left = size * len(times)  # the units that the progress bar has yet to count

    def tabulated(figure: Callable[[Array, Array], Array]) -> Array:
        def waits(some: Array, chosen: Array) -> Array:
            nonlocal left
            wait = figure(some, chosen) - some[:, None, None]
            units = min(len(some) * len(chosen) // 2, left)
            advance(units)
            left -= units
            return wait.swapaxes(0, 1)

        def of_every_rank(some: Array) -> Array:
            return interpolated(partial(waits, some), ranks, by_rank, accuracy).swapaxes(0, 1)

        return times[:, None, None] + interpolated(of_every_rank, times, by_time, accuracy)

    # Apart, because means that cease to exist somewhere must be taken one by one near there.
    shares = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    parts = tabulated(partial(_means, group)), tabulated(partial(_quantiles, group, shares))
    advance(left)
    return np.concatenate(parts, axis=-1)


def _plugged_in(group: Prediction, times: Array, ranks: Array, nodes: Array) -> Array:
    """(times, ranks, nodes): the only member's failure times at the quantiles 1 − exp(−nodes)."""
    with np.errstate(all="ignore"):
        spent = group._members.cumulative_hazard(times)[:, None, None]
        gaps = order_statistic(ranks[:, None], group.size, nodes)
        return group._members.inverse_cumulative_hazard(spent + gaps)


def _quantiles(group: Prediction, shares: Array, times: Array, ranks: Array) -> Array:
    if not group._posterior and times.all():
        return _plugged_in(group, times, ranks, -np.log1p(-shares))
    return np.array(
        [[attrs.evolve(group, rank=k, alive_at=t).ppf(shares) for k in ranks] for t in times]
    )


def _means(group: Prediction, times: Array, ranks: Array) -> Array:
    """NaN where the mean does not exist."""
    means = np.full((len(times), len(ranks)), np.nan)
    if not (group._posterior or _is_rough(group)) and times.all():
        nodes, weights = exponential_rule(*_MEAN_RULE)
        terms = np.maximum(_plugged_in(group, times, ranks, nodes), times[:, None, None]) * weights
        settles = np.abs(terms[..., [0, -1]]).sum(axis=-1) < 1e-6 * terms.sum(axis=-1)
        means[settles] = terms.sum(axis=-1)[settles]
    for i, j in np.argwhere(np.isnan(means)):
        prediction = attrs.evolve(group, rank=ranks[j], alive_at=times[i])
        mean, doubt = prediction._estimate(built_in(Loss, "squared"), None)
        means[i, j] = np.nan if doubt else mean
    return means[..., None]
