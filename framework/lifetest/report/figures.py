"""Which figures each kind of result gets."""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from lifetest import plot
from lifetest.bayes.posterior import Posterior, posteriors_of
from lifetest.fitting.fit import Fit, has_member
from lifetest.plot.studies import heatmap_size
from lifetest.study.results import StudyResults

_MAX_HEATMAPS = 36
_MAX_PROFILED_ROWS = 20_000


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., Any]
    size: tuple[float, float] = (5.5, 3.7)

    def as_data_url(self) -> str:
        figure, buffer = Figure(self.size, layout="constrained"), io.BytesIO()
        self.draw(ax=figure.subplots())
        figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
        return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def pictures(result: Any) -> Iterator[Picture]:
    if isinstance(result, StudyResults):
        yield from _of_study(result)
        return
    models = result if isinstance(result, list) else [result]
    if not models:
        return
    sample = models[0].sample
    # A fit whose likelihood is unbounded has no curve, but its data still do.
    models = [model for model in models if not isinstance(model, Fit) or has_member(model)]
    yield Picture(
        "The model should stay within the grey band of the data.",
        partial(plot.survival, models or sample),
    )
    yield Picture("When units failed and were withdrawn.", partial(plot.timeline, sample))
    if models and sample.failure_times.any():
        for caption, draw in (
            ("Points follow a curve that fits; a Weibull is a straight line.", plot.weibull),
            ("A rising hazard means wear; a falling one, early failures.", plot.hazard),
            ("The bars allow for the units withdrawn.", plot.density),
            ("Points on the diagonal fit; this shows the late failures best.", plot.qq),
        ):
            yield Picture(caption, partial(draw, models))
    if isinstance(result, Fit) and models and len(sample.time) <= _MAX_PROFILED_ROWS:
        free = [name for name in result.params if name not in result.fixed]
        for name in free:
            caption = "Values where the curve is above the dashed line are plausible."
            yield Picture(caption, partial(plot.profile, result, name))
        if len(free) > 1:
            yield Picture("Pairs of values that the data allow.", partial(plot.contour, result))
    elif isinstance(result, Posterior):
        for name in result.priors:
            yield Picture(
                "The shaded part is the shortest 95% interval.",
                partial(plot.posterior, result, name),
            )
            if posteriors_of(result).shares is None:
                yield Picture(
                    "The chains should overlap, with no drift.", partial(plot.trace, result, name)
                )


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
