"""Which figures each kind of result gets."""

import base64
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from lifetest import plot
from lifetest.bayes.posterior import Posterior, posteriors_of
from lifetest.contracts.composite import Composite, conditions_of
from lifetest.fitting.fit import Fit, has_member
from lifetest.plot.files import as_bytes
from lifetest.plot.series import has_too_many_levels
from lifetest.plot.studies import heatmap_size
from lifetest.questions.groups import GroupFits
from lifetest.records.sample import Sample
from lifetest.report.answers import Question
from lifetest.results import percent
from lifetest.study.results import StudyResults
from lifetest.under import Under

_MAX_HEATMAPS = 36
_MAX_PROFILED_ROWS, _MAX_PROFILED_PARAMETERS = 20_000, 4


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., Any]
    size: tuple[float, float] = (5.5, 3.7)

    def as_data_url(self) -> str:
        figure = Figure(self.size, layout="constrained")
        self.draw(ax=figure.subplots())
        return "data:image/png;base64," + base64.b64encode(as_bytes(figure, "png", 150)).decode()


def chief_picture(result: Any, question: Question) -> Picture:
    if isinstance(result, Fit) and has_member(result) and has_too_many_levels(result):
        return Picture("Points on the diagonal fit.", partial(plot.residuals, result))
    caption = "The model fits if the points follow its line. Any shading is where it may lie."
    draw = partial(plot.probability, result, **question.plot_options)
    return Picture(caption, draw, (7.5, 5))


def _drawable(result: Any) -> Any:
    """A fit whose likelihood is unbounded has no curve, but its data still do."""
    listed = result if isinstance(result, list) else [result]
    sources = [item.result if isinstance(item, Under) else item for item in listed]
    pairs = zip(listed, sources, strict=True)
    kept = [item for item, own in pairs if not isinstance(own, Fit) or has_member(own)]
    return sources[0].sample if not kept else kept[0] if len(kept) == 1 else kept


def diagnostics(result: Any, question: Question) -> Iterator[Picture]:
    if isinstance(result, StudyResults):
        yield from _of_study(result)
        return
    shown, result = _drawable(result), result.result if isinstance(result, Under) else result
    first = (
        result.pooled
        if isinstance(result, GroupFits)
        else result[0]
        if isinstance(result, list)
        else result
    )
    limits: dict[str, Any] = {"level": question.level, "method": question.method}
    if conditions_of(first.family) and first is result and not isinstance(shown, Sample):
        yield Picture(
            "The points at each level should straddle the median.", partial(plot.life_stress, shown)
        )
        if isinstance(result, Fit):
            yield Picture("Points on the diagonal fit.", partial(plot.residuals, shown))
    else:
        yield Picture(
            "The model should follow the steps of the data.",
            partial(plot.survival, shown, **limits),
        )
        yield Picture("When units failed and were withdrawn.", partial(plot.timeline, first.sample))
        if not isinstance(shown, Sample) and first.sample.time[first.sample.failed > 0].any():
            caption = "A rising hazard means wear; a falling one, early failures."
            yield Picture(caption, partial(plot.hazard, shown, **limits))
            yield Picture("The bars allow for the units withdrawn.", partial(plot.density, shown))
            caption = "Points on the diagonal fit; this shows the late failures best."
            yield Picture(caption, partial(plot.qq, shown))
    if isinstance(result, Fit) and has_member(result):
        yield from _of_likelihood(result, question.level)
    elif isinstance(result, Posterior):
        for name in result.priors:
            caption = f"The shaded part is the shortest {percent(question.level)} interval."
            yield Picture(caption, partial(plot.posterior, result, name, level=question.level))
            if posteriors_of(result).shares is None:
                caption = "The chains should overlap, with no drift."
                yield Picture(caption, partial(plot.trace, result, name))


def _of_likelihood(fit: Fit, level: float) -> Iterator[Picture]:
    free = [name for name in fit.params if name not in fit.fixed]
    if len(fit.sample.time) <= _MAX_PROFILED_ROWS and len(free) <= _MAX_PROFILED_PARAMETERS:
        caption = (
            "Values above the dashed line are plausible. This is the plain profile interval, which "
            "differs from a corrected or transformed one when failures are few."
        )
        yield from (Picture(caption, partial(plot.profile, fit, n, level=level)) for n in free)
        if len(free) > 1 and not issubclass(fit.family, Composite):
            yield Picture("Pairs of values that the data allow.", partial(plot.contour, fit))


def _of_study(results: StudyResults) -> Iterator[Picture]:
    groups: dict[tuple[str, str, str], list[dict[str, Any]]] = {}
    for row in results.rows:
        if row["metric"] in ("mse", "coverage"):
            groups.setdefault((row["truth"], row["quantity"], row["metric"]), []).append(row)
    for (truth, quantity, metric), rows in list(groups.items())[:_MAX_HEATMAPS]:
        schemes = list({row["scheme"] for row in rows})
        methods = list({f"{row['method']} {row['variant']}" for row in rows})
        caption = (
            "Paler is better." if metric == "mse" else "Red covers too seldom; blue, too often."
        )
        draw = partial(plot.heatmap, results, metric, quantity=quantity, truth=truth)
        yield Picture(caption, draw, heatmap_size(schemes, methods))
