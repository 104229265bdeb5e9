"""Posterior draws and predictions."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from lifetest.analysis.predicting.prediction import Prediction, thinned
from lifetest.core.quantities.quantity import QuantityLike
from lifetest.errors import SpecError
from lifetest.inference.bayes.posterior import Posterior, posteriors_of
from lifetest.inference.results.choice import SHORTEST, IntervalLike, interval_method
from lifetest.inference.results.conditions import view_of
from lifetest.inference.results.documents import percent, rounded
from lifetest.numerics.draws.weighted import Weighted
from lifetest.plot.style import COLOURS, GREY, INK, axes, legend, line_style, scale_to_suit, text


def trace(post: Posterior, quantity: QuantityLike | None = None, ax: Axes | None = None) -> Axes:
    """Draw the first few chains after warm-up. They should look alike, and like noise.

    Parameters
    ----------
    post : Posterior
        The posterior.
    quantity : str, Quantity or callable, optional
        A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
        distribution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    name, draws = _chains(post, quantity)
    chains = draws.chains[0]
    shown = f" ({min(len(chains), 4)} of {len(chains)} chains)" if len(chains) > 1 else ""
    ax = axes(ax, f"Trace of {name}{shown}", "draw", name)
    for chain, colour in zip(chains[:4], COLOURS, strict=False):
        ax.plot(chain, color=colour, linewidth=0.4, alpha=0.7)
    scale_to_suit(ax, "y", [np.median(chains) * (chains.min() > 0), chains.max()])
    ax.margins(x=0)
    return ax


def autocorrelation(
    post: Posterior, quantity: QuantityLike | None = None, ax: Axes | None = None, *, lags: int = 30
) -> Axes:
    """Draw the autocorrelation of the draws, averaged over the chains.

    Parameters
    ----------
    post : Posterior
        The posterior.
    quantity : str, Quantity or callable, optional
        A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
        distribution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    lags : int, default 30
        The greatest lag.

    Returns
    -------
    matplotlib.axes.Axes
    """
    name, draws = _chains(post, quantity)
    centred = draws.chains[0] - draws.mean[0]
    length = centred.shape[1]
    steps = np.arange(min(lags, length - 1) + 1)
    products = np.array([(centred[:, k:] * centred[:, : length - k]).sum() for k in steps])
    ax = axes(ax, f"Autocorrelation of {name} (ESS {draws.ess[0]:,.0f})", "lag", "correlation")
    ax.bar(steps, products / (products[0] or 1), 0.6, color=COLOURS[0])
    ax.axhline(0, color=GREY, linewidth=0.8)
    return ax


def posterior(
    post: Posterior,
    quantity: QuantityLike | None = None,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    method: IntervalLike = SHORTEST,
) -> Axes:
    """Draw a quantity's posterior density, with its credible interval and its median.

    Parameters
    ----------
    post : Posterior
        The posterior.
    quantity : str, Quantity or callable, optional
        A parameter's name, a spec such as "B10" or "survival(500)", or a function of a
        distribution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    level : float, default 0.95
        The level of the intervals.
    method : str or IntervalMethod, default "hpd"
        The kind of interval.

    Returns
    -------
    matplotlib.axes.Axes
    """
    name, draws = _draws(post, quantity)
    low, high = post.interval(quantity or next(iter(post.under().result.ess)), level, method)
    grid, height = draws.density()
    ax = axes(ax, f"Posterior of {name}", name, "density")
    ax.plot(grid, height, color=COLOURS[0], linewidth=1.8)
    used = interval_method(method)
    kind = "HPD" if used == interval_method(SHORTEST) else f"{text(used.wording)} interval"
    label = f"{percent(level)} {kind}: {rounded(low)} to {rounded(high)}"
    inside = (grid >= low) & (grid <= high)
    ax.fill_between(
        grid, height, where=inside, color=COLOURS[0], alpha=0.2, linewidth=0, label=label
    )
    median = draws.quantiles(np.array([0.5]))[0, 0]
    ax.vlines(median, 0, np.interp(median, grid, height), INK, label=f"median: {rounded(median)}")
    ax.set_ylim(0, 1.25 * np.nan_to_num(height.max(), posinf=1.0))
    return legend(ax)


def predictive(
    predictions: Prediction | Iterable[Prediction], ax: Axes | None = None, *, level: float = 0.95
) -> Axes:
    """Draw predictive densities, each with its interval shaded.

    Parameters
    ----------
    predictions : Prediction or iterable of Prediction
        What `lifetest.predict` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default there is a new figure.
    level : float, default 0.95
        The level of the intervals.

    Returns
    -------
    matplotlib.axes.Axes
    """
    listed = list(predictions) if isinstance(predictions, Iterable) else [predictions]
    if not listed or not all(isinstance(prediction, Prediction) for prediction in listed):
        raise SpecError("Give the result of lt.predict, or a list of them.")
    ax = axes(
        ax, f"Predictive density, with {percent(level)} interval", "time of failure", "density"
    )
    for index, whole in enumerate(listed):
        prediction = thinned(whole)
        style = line_style(index)
        low, high = prediction.interval(level)
        start, stop = prediction.interval(1 - (1 - level) / 10)
        grid = np.union1d(np.linspace(start, min(stop, 2 * high - low), 200), [low, high])
        height = prediction.pdf(grid)
        inside = (grid >= low) & (grid <= high)
        label = f"failure {whole.rank} of {whole.size}" + f" alive at {whole.alive_at:g}" * (
            whole.alive_at > 0
        )
        ax.plot(grid, height, **style, linewidth=1.8, label=label)
        ax.fill_between(grid[inside], height[inside], color=style["color"], alpha=0.18, linewidth=0)
    ax.set_ylim(bottom=0)
    return legend(ax)


def _draws(post: Posterior, quantity: QuantityLike | None) -> tuple[str, Weighted]:
    use = view_of(post, "This plot")
    if not isinstance(post := use.result, Posterior):
        raise SpecError(f"Give the result of lt.posterior, not {type(post).__name__}.")
    wanted = use.quantity(quantity or next(iter(post.ess)))
    return wanted.name, posteriors_of(post).draws_of(wanted)


def _chains(post: Posterior, quantity: QuantityLike | None) -> tuple[str, Weighted]:
    name, draws = _draws(post, quantity)
    if draws.shares is not None:
        raise SpecError("This sampler makes no Markov chains. Use lifetest.plot.posterior.")
    return name, draws
