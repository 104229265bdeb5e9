"""Expected information, duration and failures.

The information is the sum over a test's failures of E[∇log h ∇log hᵀ], for any scheme that times
them. For other schemes it is the mean observed information of simulated tests.
"""

from collections.abc import Mapping

import numpy as np

from lifetest.contracts.criterion import Design
from lifetest.contracts.scheme import Scheme
from lifetest.core.composer import likelihood_at
from lifetest.core.families.causes import share_at
from lifetest.core.families.distribution import (
    Distribution,
    cumulative_hazard_by,
    hazards_at,
    mean_of_first,
    members,
    values_of,
)
from lifetest.core.families.members import columns_for, member_at_reference, with_columns
from lifetest.core.families.traits import breaks_of, causes_of
from lifetest.core.families.units import space_for
from lifetest.core.records.batch import SampleBatch
from lifetest.core.records.coded import Coded
from lifetest.core.specs.component import built_in
from lifetest.errors import NoEstimateError
from lifetest.inference.resampling.refits import replayed
from lifetest.numerics.arrays import Array
from lifetest.numerics.climbing.quadratic import derivatives_at
from lifetest.numerics.derivatives import directional
from lifetest.numerics.integrator import Elements, integrate


def hazard_scores(
    truth: Distribution, columns: list[int], time: Array, extras: Mapping[str, Coded] | None = None
) -> Array:
    """∇log h in the parameters at `columns`, on a new first axis."""
    values = values_of(truth)

    def slopes(at: Array, lengths: Array, coded: Mapping[str, Coded]) -> Array:
        def log_hazard(points: Array) -> Array:
            member = with_columns(members(type(truth), points[:, :, None, :]), coded, causes=True)
            log_h, cumulative = hazards_at(member, at)
            return log_h + np.zeros(cumulative.shape)

        directions = np.eye(len(values))[None][:, :, columns] * lengths
        return directional(log_hazard, values[None], directions)[0] / lengths[:, None]

    with np.errstate(all="ignore"):
        # A first pass finds how far each parameter must move to change log h by about 1.
        size = np.where(values == 0, 1.0, np.abs(values))[columns]
        usual = time.ravel() if extras else truth.ppf(np.array([0.05, 0.5, 0.95]))
        pilot = np.abs(slopes(usual, 1e-3 * size, extras or {}))
        pilot = np.where(np.isfinite(pilot), pilot, 0.0).max(axis=1)
        lengths = np.where(pilot > 0, 1 / pilot, size)
        return slopes(time.ravel(), lengths, extras or {}).reshape(len(columns), *time.shape)


def unit_information(
    member: Distribution, columns: list[int], stops: list[float]
) -> tuple[Array, Array]:
    """Of one unit watched to the last of `stops`, and its chance of failing in each piece."""

    def products(z: Array, _: Elements) -> list[Array]:
        # The variable of integration is z = H(t), whose density is exp(−z).
        time = member.inverse_cumulative_hazard(z)
        total = np.zeros(())
        for cause in causes_of(type(member)) or [""]:
            scores = hazard_scores(
                member, columns, time, {"cause": Coded.of(cause)} if cause else None
            )
            density = np.exp(-z) * (share_at(member, cause, time) if cause else 1)
            total = total + np.nan_to_num(scores * scores[:, None] * density, posinf=0, neginf=0)
        return list(total.reshape(-1, *z.shape))

    edges = [0.0, *(cumulative_hazard_by(member, time) for time in (*breaks_of(member), stops[-1]))]
    information = integrate(products, edges, (), tolerance=1e-6, step=1 / 4, reach=3.0).value
    return information.reshape(len(columns), -1), np.diff(member.cdf([-np.inf, *stops]))


def simulated_design(
    truth: Distribution,
    columns: list[int],
    scheme: Scheme,
    replications: int,
    rng: np.random.Generator,
) -> tuple[Design, float]:
    """For a plan that looks at the clock, with the largest relative Monte Carlo error."""
    parts = []
    for samples, _ in replayed(type(truth), values_of(truth)[None], scheme, replications, rng):
        if samples.windows:
            information = observed_information(truth, columns, samples)
        else:
            scores = np.zeros((len(columns), *samples.time.shape))
            fails = samples.failed > 0
            if fails.any():
                extras = columns_for(type(truth), samples, fails)
                scores[:, fails] = hazard_scores(truth, columns, samples.time[fails], extras)
            information = np.einsum("irm,jrm,rm->rij", scores, scores, samples.failed)
        parts.append((information, samples.last_time, samples.failures))
    information, duration, failures = map(np.concatenate, zip(*parts, strict=True))
    watched = np.column_stack([np.diagonal(information, axis1=1, axis2=2), duration, failures])
    if _has_no_mean_duration(truth, scheme):
        watched = np.delete(watched, -2, axis=1)
        duration = duration + np.inf
    error = watched.std(axis=0) / np.maximum(np.abs(watched.mean(axis=0)), 1e-300)
    # With no failure seen, nothing shows how far the averages are from their expectations.
    error = error / np.sqrt(replications) if failures.any() else error + np.inf
    information, duration, failures = (a.mean(0)[None] for a in (information, duration, failures))
    return Design(truth, information, duration, failures, columns, scheme.n), float(error.max())


def observed_information(member: Distribution, columns: list[int], samples: SampleBatch) -> Array:
    """Minus the Hessian of each sample's log-likelihood, at a point that need not be its peak."""
    family = type(member)
    every = np.arange(len(samples))
    held = {name: v for i, (name, v) in enumerate(member.params.items()) if i not in columns}
    space = space_for(family, held, samples)
    values = np.tile(values_of(member), (len(every), 1, 1))
    point = space.points(values, every)
    if not np.isfinite(likelihood_at(family, values, samples, every)).all():
        raise NoEstimateError(f"The log-likelihood of these data is not finite at {member}.")
    gradient, hessian = derivatives_at(
        lambda points, rows: likelihood_at(family, space.values(points, rows), samples, rows),
        point[:, 0],
        every,
    )
    # The chain rule back from the coordinates, whose second derivatives meet the gradient.
    slopes = space.log_slopes(point + np.array([[-1e-4], [0], [1e-4]]), every)
    below, at, above = slopes.transpose(1, 0, 2)
    hessian = hessian - np.eye(len(columns)) * (gradient * (above - below) / 2e-4)[:, None]
    return -hessian * np.exp(-at[:, :, None] - at[:, None])


def _has_no_mean_duration(truth: Distribution, scheme: Scheme) -> bool:
    """A test that can be left waiting on k units lasts as long as the first of k lifetimes.

    No simulation shows an infinite mean, so the least such k is sought under lives of any pace.
    """
    truth = member_at_reference(truth)
    if np.isfinite(truth.mean()):
        return False
    last = max(scheme.checkpoints, default=0.0)
    count = int(np.clip(2e6 / scheme.n, 40, 2000))
    scales = (last or truth.ppf(0.5)) * np.geomspace(1e-3, 1e2 * scheme.n, count)
    lifetimes = built_in(Distribution, "weibull", np.resize([0.1, 1.0], count), scales)
    tests = scheme.simulate_many(lifetimes, count, seed=0)
    at_the_end = tests.time == tests.last_time[:, None]
    waited = (tests.last_time > last) & (at_the_end & (tests.failed > 0)).any(axis=1)
    if not waited.any():
        return False
    fewest = int((tests.units * at_the_end).sum(axis=1)[waited].min())
    return bool(np.isinf(mean_of_first(truth, fewest)))
