"""Metropolis within Gibbs."""

import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import Student, weighted_sum
from lifetest_plugins.samplers.chains import ChainSampler, Kernel, Run, run_chains

# The best for a random walk in one normal coordinate (Gelman, Roberts and Gilks, 1996).
_SCALE = 2.4
_ACCEPTANCE = 0.44

_LEAST_GAMMA = 1e-300  # a gamma variate of small shape may round to 0, which has no log


@attrs.frozen
class Gibbs(ChainSampler):
    """Metropolis within Gibbs, with an exact gamma step for a conjugate parameter.

    The other parameters move with the conjugate one integrated out, since stepping between two
    strongly correlated conditionals would barely move. With no conjugate parameter, the steps are
    along the posterior's principal axes, for the same reason.

    See Tierney (1994).
    """

    name = "gibbs"
    chains: int = lt.count(64)
    draws: int = lt.count(1500, low=4)
    warmup: int = lt.count(200, low=0)

    def sample(self, target: lt.Target, rng: np.random.Generator) -> lt.Draws:
        kernel: Kernel = _collapsed_sweeps if _is_conjugate(target) else _axis_sweeps
        return run_chains(self, kernel, target, rng, scale=_SCALE, acceptance=_ACCEPTANCE)


def _is_conjugate(target: lt.Target) -> bool:
    """Whether, given the others, the family's conjugate parameter has a proper gamma posterior."""
    name = target.family.conjugate
    if target.samples.windows or not target.is_standard or name not in target.priors:
        return False
    gamma_form = target.priors[name].gamma_form
    if gamma_form is None:
        return False
    prior_shape, _ = gamma_form
    is_proper = prior_shape + target.samples.failures[:, None] > 0
    low, high = target.support(name)
    return bool(is_proper.all() and (low == 0).all() and (high == np.inf).all())


def _metropolis_step(
    rng: np.random.Generator, state: lt.Array, proposed: lt.Array
) -> tuple[lt.Array, lt.Array]:
    """The new states, and each sample's share of chains that moved.

    States have shape (samples, chains, fields), and their last field is the log-density.
    """
    # The test u < new / old is log old < log new + e, for an exponential e = −log u.
    accept = state[..., -1] < proposed[..., -1] + rng.standard_exponential(state.shape[:2])
    return np.where(accept[..., None], proposed, state), accept.mean(axis=1)


def _axis_sweeps(
    run: Run, points: lt.Array, proposal: Student, scales: lt.Array, steps: int
) -> tuple[lt.Array, lt.Array]:
    """A `Kernel` that walks along each axis of the proposal in turn."""
    count, chains, dimension = points.shape

    def states(z: lt.Array) -> lt.Array:
        return np.dstack([z, run.target.log_density(proposal.place(z))])

    state = states(proposal.standardise(points))
    accepted = np.zeros(count)
    path = np.empty((count, chains, steps, dimension))
    for step in range(steps):
        for axis in range(dimension):
            z = state[..., :dimension].copy()
            z[..., axis] += scales[:, None] * run.rng.standard_normal((count, chains))
            state, share_moved = _metropolis_step(run.rng, state, states(z))
            accepted += share_moved
        path[:, :, step] = proposal.place(state[..., :dimension])
        run.advance(1)
    return path, accepted / (steps * dimension)


def _collapsed_sweeps(
    run: Run, points: lt.Array, proposal: Student, scales: lt.Array, steps: int
) -> tuple[lt.Array, lt.Array]:
    """A `Kernel` for a conjugate parameter c: the collapsed Gibbs sampler (Liu, 1994).

    With H = c·H₁ and a gamma(a, b) prior, c given the rest is gamma(a + failures, b + Σ units·H₁).
    """
    target = run.target
    rng = run.rng
    count, chains, dimension = points.shape
    conjugate = str(target.family.conjugate)
    conjugate_axis = target.names.index(conjugate)
    other_axes = [axis for axis in range(dimension) if axis != conjugate_axis]
    gamma_form = target.priors[conjugate].gamma_form
    assert gamma_form is not None
    prior_shape, prior_rate = gamma_form
    shape = prior_shape + target.samples.failures[:, None]
    step_sizes = scales[:, None] * np.linalg.norm(proposal.root, axis=2)

    def states(points: lt.Array) -> lt.Array:
        """The point, the rate of c's gamma, and the log-density with c integrated out."""
        params = target.params(points) | {conjugate: np.ones((count, chains))}
        rate = prior_rate - target.evaluate(_log_survival, params)
        log_density = target.evaluate(_log_hazards, params) - shape * np.log(rate)
        for axis in other_axes:
            log_density += target.log_prior(target.names[axis], points[..., axis])
        return np.dstack([points, rate, np.where(log_density < np.inf, log_density, -np.inf)])

    state = states(points)
    accepted = np.zeros(count)
    path = np.empty((count, chains, steps, dimension))
    for step in range(steps):
        for axis in other_axes:
            moved = state[..., :dimension].copy()
            moved[..., axis] += step_sizes[:, [axis]] * rng.standard_normal((count, chains))
            state, share_moved = _metropolis_step(rng, state, states(moved))
            accepted += share_moved
        gamma = np.maximum(rng.standard_gamma(shape, (count, chains)), _LEAST_GAMMA)
        rate = state[..., dimension]
        state[..., conjugate_axis] = np.log(gamma) - np.log(rate)  # c's coordinate is its log
        path[:, :, step] = state[..., :dimension]
        run.advance(1)
    return path, accepted / (steps * max(len(other_axes), 1))


def _log_hazards(member: lt.Distribution, records: lt.Records) -> lt.Array:
    """Σ log h over the failures."""
    log_hazard, cumulative = lt.hazards_at(member, records.time)
    return weighted_sum(np.broadcast_to(log_hazard, cumulative.shape), records.failed)


def _log_survival(member: lt.Distribution, records: lt.Records) -> lt.Array:
    """−Σ H over all the units."""
    _, cumulative = lt.hazards_at(member, records.time)
    return -weighted_sum(cumulative, records.units)
