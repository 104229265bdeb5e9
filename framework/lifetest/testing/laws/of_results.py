"""Laws of every result: it answers or refuses clearly, and survives a round trip."""

import contextlib
import pickle
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from lifetest.analysis.goodness_of_fit.goodness import goodness
from lifetest.analysis.planning.evaluate import evaluate_plan
from lifetest.analysis.predicting.forecast import forecast
from lifetest.analysis.predicting.prediction import predict
from lifetest.analysis.stress_strength import stress_strength
from lifetest.core.families.traits import structure_of
from lifetest.core.quantities.named import BuiltIn
from lifetest.core.specs.component import arguments
from lifetest.errors import LifetestError
from lifetest.inference.bayes.drawing import posterior
from lifetest.inference.fitting.fit import fit
from lifetest.inference.resampling.bootstrap import bootstrap
from lifetest.inference.results.choice import CAREFUL
from lifetest.inference.results.documents import rounded
from lifetest.io.storage import load, save
from lifetest.testing.expect import require
from lifetest.testing.laws.case import B10, Case, only_if
from lifetest.testing.laws.of_fits import is_sharp_fit

_REMEDY = re.compile(r"Use (mle|mh)\b")


def _questions(case: Case, result: Any) -> list[Callable[[], Any]]:
    use, late = result.under(**case.conditions), abs(float(case.sample.time[-1]))
    return [
        lambda: result,
        lambda: use,
        lambda: use.summary([BuiltIn("mean"), B10], at=late),
        lambda: use.bound(B10, "lower"),
        lambda: predict(use, rank=2, size=3),
        lambda: forecast(result, late),
        lambda: stress_strength(strength=use, stress=case.member),
        lambda: evaluate_plan(case.truth, case.scheme, replications=20),
        lambda: goodness(result, 5, seed=0),
        lambda: use.estimates([case.loss]),
    ]


def _result(case: Case) -> Any:
    """Where a method is refused for another, that one must do."""
    kind = case.seed % 3
    try:
        if kind == 0:
            return fit(case.sample, case.family, case.estimator)
        if kind == 1:
            return bootstrap(case.fit, 39, case.seed)
        sampler = case.sampler
        if {"draws", "warmup"} <= {field.name for field in arguments(type(sampler))}:
            sampler = attrs.evolve(sampler, draws=40, warmup=40)
        return posterior(case.sample, case.family, None, sampler, case.seed)
    except LifetestError as error:
        only_if(bool(remedy := _REMEDY.search(str(error))))
    assert remedy
    if remedy[1] == "mle":
        return case.fit
    return posterior(case.sample, case.family, None, "mh(8, 100)", case.seed)


def it_answers_or_refuses_clearly(case: Case) -> None:
    filters, questions = list(warnings.filters), _questions(case, _result(case))
    for place in case.rng().choice(len(questions), 3, replace=False):
        with contextlib.suppress(LifetestError):
            answer = questions[place]()
            require(answer == answer and bool(str(answer)), f"Question {place} gives NaN.")
    require(filters == list(warnings.filters), "The filters of warnings have changed.")


def results_survive_a_round_trip(case: Case) -> None:
    result = _result(case)
    printed = str(result)
    require(str(pickle.loads(pickle.dumps(result))) == printed, "A pickle prints otherwise.")
    with tempfile.TemporaryDirectory() as folder:
        save(result, path := Path(folder) / "result.json")
        require(str(load(path)) == printed, "A saved result prints otherwise.")


def a_figure_shows_what_its_table_says(case: Case) -> None:
    from matplotlib.figure import Figure

    from lifetest.plot.probability import probability

    only_if(is_sharp_fit(case.fit) and not structure_of(case.family).causes)
    use = case.fit.under(**case.conditions)
    row = use.summary(B10, method=CAREFUL).rows[-1]
    only_if(np.isfinite([row["estimate"], row["lower"], row["upper"]]))
    labels = probability(use, Figure().subplots(), mark=B10).get_legend_handles_labels()[1]
    wanted = "B10 = {} ({} to {})".format(
        *(rounded(row[k]) for k in ("estimate", "lower", "upper"))
    )
    require(wanted in labels, f"The table has {wanted}, and the figure {labels}.")
