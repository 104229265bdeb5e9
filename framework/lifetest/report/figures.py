"""Which figures each kind of result gets."""

import base64
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from lifetest import plot
from lifetest.analysis.study.results import StudyResults
from lifetest.contracts.estimator import theory_of
from lifetest.core.families.traits import conditions_of, structure_of
from lifetest.core.records.sample import Sample
from lifetest.inference.bayes.posterior import Posterior, posteriors_of
from lifetest.inference.fitting.fit import Fit
from lifetest.inference.results.conditions import Under
from lifetest.inference.results.documents import percent
from lifetest.inference.results.protocol import uncertainty_of
from lifetest.plot.files import as_bytes
from lifetest.plot.series import has_too_many_levels
from lifetest.plot.studies import heatmap_size
from lifetest.report.answers import Question

_MAX_HEATMAPS = 36
_HEATMAP_CAPTIONS = {
    "mse": "Paler is better.",
    "coverage": "Red covers too seldom; blue, too often.",
    "rejection": "The share of tests that reject: their size under the null, or else their power.",
}
_MAX_PROFILED_ROWS = 20_000
_MAX_PROFILED_PARAMETERS = 4


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., object]  # takes `figure` if it has panels, and otherwise `ax`
    size: tuple[float, float] = (5.5, 3.7)
    has_panels: bool = False

    def as_data_url(self) -> str:
        figure = Figure(self.size, layout="constrained")
        self.draw(**({"figure": figure} if self.has_panels else {"ax": figure.subplots()}))
        return "data:image/png;base64," + base64.b64encode(as_bytes(figure, "png", 150)).decode()


def chief_picture(uses: list[Under[float]], shown: Any, question: Question) -> Picture:
    """`shown` is the results behind `uses`, as the plots take them together."""
    is_plain = len(uses) == 1 and not uses[0].conditions and uncertainty_of(uses[0]).has_member
    if is_plain and has_too_many_levels(uses[0]):
        return Picture("Points on the diagonal fit.", partial(plot.residuals, shown))
    caption = "The model fits if the points follow its line. Any shading is where it may lie."
    return Picture(caption, partial(plot.probability, shown, **question.plot_options), (7.5, 5))


def diagnostics(
    uses: list[Under[float]], shown: Any, sample: Sample, question: Question
) -> Iterator[Picture]:
    # A fit whose likelihood is unbounded has no curve, but its data still do.
    has_curves = any(uncertainty_of(use).has_member for use in uses)
    result = uses[0].result if len(uses) == 1 else None
    level = question.level
    method = question.method
    if result and has_curves and conditions_of(result.family):
        yield Picture(
            "The points at each level should straddle the median.",
            partial(plot.life_stress, shown, level=level, method=method),
        )
        yield Picture("Points on the diagonal fit.", partial(plot.residuals, shown))
    else:
        yield Picture(
            "The model should follow the steps of the data.",
            partial(plot.survival, shown, level=level, method=method),
        )
        yield Picture("When units failed and were suspended.", partial(plot.timeline, sample))
        if has_curves and sample.time[sample.failed > 0].any():
            caption = "A rising hazard means wear; a falling one, early failures."
            yield Picture(caption, partial(plot.hazard, shown, level=level, method=method))
            yield Picture("The bars allow for the suspensions.", partial(plot.density, shown))
            caption = "Points on the diagonal fit; this shows the late failures best."
            yield Picture(caption, partial(plot.qq, shown))
    if isinstance(result, Fit) and has_curves and theory_of(result.estimator).has_information:
        yield from _of_likelihood(result, question)
    elif isinstance(result, Posterior):
        for name in result.ess:
            credible = question.credible(result)
            kind = credible.wording.replace("_", "-")
            caption = f"The shaded part is the {kind} {percent(question.level)} interval."
            draw = partial(plot.posterior, result, name, level=level, method=credible)
            yield Picture(caption, draw)
            if posteriors_of(result).shares is None:
                caption = "The chains should overlap, with no drift."
                yield Picture(caption, partial(plot.trace, result, name))


def _of_likelihood(fit: Fit, question: Question) -> Iterator[Picture]:
    free = [name for name in fit.params if name not in fit.fixed]
    if len(fit.sample.time) <= _MAX_PROFILED_ROWS and len(free) <= _MAX_PROFILED_PARAMETERS:
        caption = "Higher values are more plausible. The shading is between the table's limits."
        draw = partial(
            plot.profile, fit, level=question.level, method=question.method, side=question.side
        )
        for name in free:
            yield Picture(caption, partial(draw, name))
        if len(free) > 1 and not structure_of(fit.family).is_model:
            yield Picture("Pairs of values that the data allow.", partial(plot.contour, fit))


def of_study(results: StudyResults) -> Iterator[Picture]:
    groups: dict[tuple[str, str, str], list[dict[str, Any]]] = {}
    for row in results.rows:
        if row["metric"] in _HEATMAP_CAPTIONS:
            groups.setdefault((row["truth"], row["quantity"], row["metric"]), []).append(row)
    for (truth, quantity, metric), rows in list(groups.items())[:_MAX_HEATMAPS]:
        schemes = list({row["scheme"] for row in rows})
        methods = list({f"{row['method']} {row['variant']}" for row in rows})
        draw = partial(plot.heatmap, results, metric, quantity=quantity, truth=truth)
        yield Picture(_HEATMAP_CAPTIONS[metric], draw, heatmap_size(schemes, methods))
