"""Laws of fits and their intervals."""

import re
from typing import Any

import numpy as np
from scipy.optimize import minimize

from lifetest.analysis.comparing.groups import fit_by
from lifetest.analysis.comparing.nesting import likelihood_ratio
from lifetest.analysis.study.results import cell_descriptions
from lifetest.analysis.study.study import Study
from lifetest.core.composer import likelihood_at, log_likelihood
from lifetest.core.families.distribution import domains, values_of
from lifetest.core.families.traits import causes_of, structure_of
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.profiles import Ramp, Steps, ramp, steps
from lifetest.core.records.sample import Sample, extras_of, windows_in
from lifetest.inference.fitting.batch import fit_many, fits_in
from lifetest.inference.fitting.fit import Fit, fit, fits_of
from lifetest.inference.fitting.problem import ESTIMATED
from lifetest.inference.fitting.search.pooling import POOLED_FROM
from lifetest.inference.results.choice import CAREFUL, PROFILE
from lifetest.numerics.arrays import Array
from lifetest.testing.expect import agree, require
from lifetest.testing.laws.case import B10, RECORDS, Case, about, only_if, rewritten
from lifetest.testing.laws.lookalikes import has_a_scale, has_a_twin, with_another_reference

_SLACK = 2e-3  # of the log-likelihood: the accuracy of a supremum that is extrapolated


def _climbed(case: Case, start: Array) -> tuple[float, Array]:
    """By SciPy, on the logs or logits of the parameters."""
    links = [domain.link for domain in domains(case.family).values()]
    samples = SampleBatch.of([case.sample])

    def values(u: Array) -> Array:
        return np.stack([link.from_line(u[..., i]) for i, link in enumerate(links)], axis=-1)

    def cost(u: Array) -> tuple[float, Array]:
        steps = 1e-6 * np.eye(len(u))
        points = values(u + np.vstack([0 * u, steps, -steps]))
        found = np.clip(-likelihood_at(case.family, points[None], samples, np.s_[:])[0], -1e9, 1e9)
        return found[0], np.subtract(*np.split(found[1:], 2)) / 2e-6

    centre = np.array(
        [link.to_line(v) for link, v in zip(links, values_of(case.truth), strict=True)]
    )
    box = np.column_stack([centre - 5, centre + 5])
    top = minimize(cost, centre + start, jac=True, bounds=box, options={"maxfun": 80})
    return -float(top.fun), values(top.x)


def a_fit_is_the_peak(case: Case) -> None:
    found, size = case.fit, len(case.truth.params)
    only_if(found.status != "failed")
    problem = fits_of(found).problem
    # Beside a spike, a regular peak need not be the highest point.
    only_if(not any(problem.spikes) and np.isfinite(found.loglik))
    at_truth = log_likelihood(case.sample, case.truth)
    require(found.loglik > at_truth - _SLACK, f"The fit, {found.loglik}, is below the truth.")
    for start in (np.zeros(size), *case.rng().normal(size=(2, size))):
        height, values = _climbed(case, start)
        words = f"The fit, {found!r}, has {found.loglik:.4f}, and {values} has {height:.4f}."
        require(found.loglik > height - _SLACK, words)


def a_verdict_is_true(case: Case) -> None:
    found, solution = case.fit, fits_of(case.fit).solution
    samples = SampleBatch.of([case.sample])
    there = likelihood_at(found.family, solution.values[None], samples, np.s_[:])[0, 0]
    if "rising" in found.message:
        is_high = there > log_likelihood(case.sample, case.truth) - _SLACK
        require(is_high, f"The likelihood is {there} where the verdict says: {found.message}")
    require("is zero at every" not in found.message, f"The truth belies this: {found.message}")
    only_if(found.status in ESTIMATED)
    agree(found.loglik, there, "The fit's loglik", "the likelihood there", 1e-8, 1e-6)
    # Held a little way off, the least certain parameter must cost some likelihood.
    links = {name: d.link for name, d in domains(found.family).items()}
    places = {name: link.to_line(np.array(found.params[name])) for name, link in links.items()}
    errors = {
        n: np.nan_to_num(found.se[n] / np.exp(links[n].log_slope(u))) for n, u in places.items()
    }
    name = max(errors, key=lambda name: errors[name])
    only_if(errors[name] > 1 and len(errors) > 1)
    step = 0.3 if links[name].has_low else 0.3 * max(abs(places[name]), errors[name] / 1000)
    held = ({name: float(links[name].from_line(places[name] + way * step))} for way in (-1, 1))
    falls = [found.loglik - fit(case.sample, found.family, fixed=own).loglik for own in held]
    require(not np.abs(falls).max() < 1e-9, f"{found!r} is {found.status}, yet level in {name}.")


def an_estimate_has_no_twin(case: Case) -> None:
    found = case.fit
    only_if(found.status in ESTIMATED and len(found.params) > 1)
    column = case.seed % len(found.params)
    words = f"{found!r} gives the same lives with another {list(found.params)[column]}."
    require(not has_a_twin(case, found.distribution, column), words)


def _same_fit(changed: Fit, case: Case, what: str, shift: float = 0.0) -> None:
    found = case.fit
    only_if(found.status == "converged" and not any(fits_of(found).problem.spikes))
    words = f"With {what}, the fit ({changed.status})"
    agree(changed.loglik + shift, found.loglik, words, "the plain one", 1e-7, _SLACK)


def _use(case: Case, result: Any, conditions: Any = None) -> Any:
    return result.under(**case.conditions if conditions is None else conditions)


def in_other_units(case: Case, factor: float) -> tuple[Sample, dict[str, Any]]:
    """The sample and the conditions of use, for a family that has a scale."""
    only_if(has_a_scale(case))

    def moved(level: Any) -> Any:
        if isinstance(level, Steps):
            return steps(level.levels, np.multiply(level.times, factor).tolist())
        return ramp(level.rate / factor, level.start) if isinstance(level, Ramp) else level

    sample = case.sample
    columns = {name: factor * extras_of(sample)[name] for name in windows_in(sample)}
    conditions = {name: list(map(moved, c.tolist())) for name, c in sample.conditions.items()}
    changed = rewritten(sample, time=factor * sample.time, conditions=conditions, **columns)
    return changed, {name: moved(level) for name, level in case.conditions.items()}


def the_unit_of_time_changes_nothing(case: Case) -> None:
    factor = (1e3, 1e-3)[case.seed % 2]
    changed, conditions = in_other_units(case, factor)
    other, exact = fit(changed, case.family), SampleBatch.of([changed]).exact_failures.sum()
    _same_fit(other, case, f"times multiplied by {factor:g}", exact * np.log(factor))
    only_if(is_sharp_fit(case.fit))
    uses = _use(case, other, conditions), _use(case, case.fit)
    only_if(np.isfinite(uses[1].estimate(B10)))
    found, expected = (np.array(use.interval(B10)) for use in uses)
    slack = 1e-3 * np.nan_to_num(np.ptp(expected), posinf=0)
    agree(found / factor, expected, "In other units, a limit of B10", "the plain one", 1e-3, slack)


def is_sharp_fit(found: Fit) -> bool:
    """Whether each parameter is known to within about its own size."""
    errors, values = (np.array(list(own.values())) for own in (found.se, found.params))
    return found.status == "converged" and not (errors > np.maximum(np.abs(values), 0.1)).any()


def bookkeeping_changes_nothing(case: Case) -> None:
    sample, family = case.sample, case.family
    rows = case.rng().permutation(np.tile(np.arange(len(sample.time)), 2))
    is_first = np.isin(np.arange(len(rows)), np.unique(rows, return_index=True)[1])
    halves = (
        np.where(is_first, c[rows] // 2, c[rows] - c[rows] // 2)
        for c in (sample.failed, sample.removed)
    )
    split = rewritten(sample, rows, failed=next(halves), removed=next(halves))
    _same_fit(fit(split, family), case, "rows split and shuffled")
    _same_fit(fit(sample.merged(), family), case, "rows merged")
    if moved := with_another_reference(case):
        _same_fit(fit(sample, moved), case, "another reference")
    if sample.cause is not None and len(causes := causes_of(family)) > 1:
        spec = re.sub(rf"\b{causes[0]}(?==)|(?<=_){causes[0]}\b", "zz", family.name)
        relabelled = rewritten(
            sample, cause=np.where(sample.cause == causes[0], "zz", sample.cause)
        )
        _same_fit(fit(relabelled, spec), case, "a cause relabelled")


@about(lambda family: family.has_order and len(domains(family.family)) < 6)
def a_study_scores_the_distribution(case: Case) -> None:
    """Interchangeable parts may be written in either order."""
    case.samples(1)
    names = list(case.truth.params)
    study = Study(replications=1, truth=case.truth, schemes={"I": case.scheme}, methods={"ML": {}})
    true = np.array(cell_descriptions(study.run(workers=1))[0]["true"])
    ordered = structure_of(case.family).ordered(values_of(case.truth))
    agree(true, ordered, f"A study's true value among {names}", "the order of fits", 1e-9)


def a_batch_is_its_samples(case: Case) -> None:
    """With enough samples that their searches are pooled."""
    samples = case.samples(POOLED_FROM)
    together = fit_many(samples, case.family)
    only_if(not any(fits_in(together).problem.spikes))
    for row in case.rng().choice(len(samples), 3, replace=False):
        alone = fit(samples[row], case.family)
        if alone.status == "converged" or together.status[row] == "converged":
            agree(
                together.loglik[row],
                alone.loglik,
                f"Fit {row} of the batch",
                "a fit of its own",
                1e-7,
                _SLACK,
            )


def profile_limits_bound_the_region(case: Case) -> None:
    """They hold every member that the data allow, and those on t and on F(t) are one curve."""
    found, use = case.fit, _use(case, case.fit)
    only_if(found.status == "converged" and fits_of(found).problem.is_regular)
    only_if(np.isfinite(use.estimate(B10)))
    low, high = use.interval(B10, method=PROFILE)
    problem, solution = fits_of(found).problem, fits_of(found).solution
    space, rows = problem.space, np.arange(1)
    peak = space.points(solution.values[None], rows)
    root = solution.root[0] / np.exp(space.log_slopes(peak, rows))[0].T
    values = space.values(peak + 1.3 * case.rng().normal(size=(600, len(root))) @ root.T, rows)
    allowed = found.loglik - likelihood_at(found.family, values, problem.samples, rows) < 1.91
    lives = use.quantity(B10).at(found.family, values[allowed]) if allowed.any() else np.zeros(0)
    slack = 1e-4 * abs(use.estimate(B10))
    outside = lives[(lives < low - slack) | (lives > high + slack)]
    require(not outside.size, f"B10 may be {outside[:1]}, outside its limits {low} and {high}.")
    for limit, side in ((low, 1), (high, 0)) if is_sharp_fit(found) else ():
        if 1e-6 < abs(limit / use.estimate(B10)) < 1e6:
            share = use.interval(f"cdf({limit!r})", method=PROFILE)[side]
            agree(share, 0.1, f"The profile limit of F at B10's limit {limit:g}", "B10", 2e-3)


def intervals_hold_in_each_tail(case: Case) -> None:
    """Where every fit is sharp, and the correction claims to apply."""
    only_if(case.record == RECORDS[0] and len(case.truth.params) <= 3)
    only_if(case.is_regular and is_sharp_fit(case.fit))
    fits = fits_in(fit_many(case.samples(1000), case.family))
    only_if(fits.solution.converged.mean() > 0.995 and fits.problem.samples.failures.mean() > 15)
    name, true = list(case.truth.params.items())[case.seed % len(case.truth.params)]
    limits = fits.limits(as_quantity(name, case.family), 0.025, CAREFUL)
    is_replaced = np.any([share.where for share in limits.choice.shares if share.caveat], axis=0)
    only_if(np.mean(limits.is_rough | is_replaced) < 0.02)
    low, high = limits.values
    misses = np.array([np.mean(low > true), np.mean(high < true)])
    require(misses < 0.052, f"Corrected limits of {name} miss {misses} in the tails, not 0.025.")


def a_closed_end_is_no_higher_than_the_fit(case: Case) -> None:
    found = case.fit
    only_if(found.status == "converged" and bool(ends := fits_of(found).problem.closed_ends))
    for name, end in ends:
        held = fit(case.sample, found.family, fixed={name: end})
        is_higher = held.status == "converged" and held.loglik > found.loglik + _SLACK
        require(not is_higher, f"With {name} held at {end}, the likelihood is higher.")


def a_family_contains_itself(case: Case) -> None:
    found = case.fit
    only_if(found.status in ESTIMATED and len(found.params) > 1)
    name = list(found.params)[-1 - case.seed % 2]
    held = fit(case.sample, found.family, fixed={name: float(case.truth.params[name])})
    only_if(held.status in ESTIMATED)
    test = likelihood_ratio(held, found, replications=0)
    agree(test.statistic, 2 * max(found.loglik - held.loglik, 0), "The statistic", "the fits", 1e-9)


@about(lambda family: not family.is_model)
def a_group_with_no_failures_says_nothing_of_shape(case: Case) -> None:
    sample = case.sample
    only_if(not windows_in(sample) and sample.time[0] > 0)
    labels = case.rng().choice(["A", "B"], len(sample.time))
    two = rewritten(sample, conditions={"group": labels})
    time, failed = np.append(two.time, two.time[0]), np.append(two.failed, 0)
    three = Sample(
        time,
        failed,
        np.append(two.removed, 5),
        conditions={"group": [*two.conditions["group"], "C"]},
    )
    only_if(len(two.by()) == 2 and all(group.failures > 2 for group in two.by().values()))
    tests = [fit_by(own, case.family, "group").tests() for own in (two, three)]
    freedoms = [[row["df"] for row in own if row["hypothesis"] == "one shape"] for own in tests]
    require(freedoms[0] == freedoms[1], f"It changes the test's degrees of freedom: {freedoms}.")
