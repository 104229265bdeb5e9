"""Generated cases, and the answers that lifetest gives to them.

Only the released interface is used here, so that any release can run it. A case depends on its
seed and number alone. Add new kinds at the end of `answers_to`, and leave the lists as they are.
"""

import io
import json
import warnings

import numpy as np

import lifetest as lt

FAMILIES = [
    ("weibull", 1.8, 1.3),
    ("weibull", 0.7, 900),
    ("exponential", 0.8),
    ("two_parameter_exponential", 1.5, 0.2),
    ("NH", 0.6, 2),
    ("HEE", 2, 0.8, 12),
    ("GIE", 3, 2),
    ("EE", 2.5, 1.5),
    ("gamma", 2.5, 0.5),
    ("lomax", 1.5, 1.2),
    ("alpha_power_exponential", 40, 1.5),
    ("lognormal", 0.1, 0.7),
    ("loglogistic", 2.5, 1.1),
    ("gompertz", 0.2, 1.4),
    ("normal", 3, 0.5),
    ("logistic", 3, 0.3),
    ("SEV", 4, 0.4),
    ("gumbel", 1.7, 0.4),
    ("rayleigh", 0.7),
    ("inverse_weibull", 2, 0.7),
    ("weibull3", 2.5, 1, 0.1),
    ("burr_xii", 2, 1.5),
    ("chen", 0.5, 0.8),
    ("lindley", 1.5),
    ("pareto", 1.5, 0.3),
    ("GPD", 0.2, 0.8),
    ("kumaraswamy", 2, 3),
    ("birnbaum_saunders", 0.6, 0.8),
    ("inverse_gaussian", 1, 2),
    ("generalized_gamma", 2, 1.4, 0.6),
]

# A truth, the family that is fitted to it, and the two levels of any stress.
MODELS = [
    ("accelerated({0}, x=power(-1, reference=1))", "accelerated({1}, x=power)", (1, 2)),
    (
        "accelerated({0}, x=arrhenius(0.3, reference=40))",
        "accelerated({1}, x=arrhenius)",
        (40, 70),
    ),
    ("accelerated({0}, x=linear(-0.4, reference=1))", "accelerated({1}, x=factor)", (1, 3)),
    ("competing(a={0}, b=exponential(0.4))", "competing(a={1}, b=exponential)", None),
    ("exponentiated({0}, 1.6)", "exponentiated({1})", None),
    ("shifted({0}, 0.3)", "shifted({1})", None),
    ("marshall_olkin({0}, 2)", "marshall_olkin({1})", None),
    ("inverted({0})", "inverted({1})", None),
    ("mixture({0}, lognormal(2, 0.2), share=0.6)", "mixture({1}, lognormal)", None),
]
PARTS = [("weibull", 1.8, 1.3), ("exponential", 0.8), ("lognormal", 0.1, 0.7), ("rayleigh", 0.7)]

# Each is filled in with n units, m failures, removals r, and an early and a late time.
SCHEMES = [
    "complete({n})",
    "type1({n}, {late})",
    "type2({n}, {m})",
    "hybrid1({n}, {m}, {late})",
    "hybrid2({n}, {m}, {late})",
    "unified_hybrid({n}, 3, {m}, {early}, {late})",
    "progressive({r})",
    "progressive_hybrid1({r}, {late})",
    "progressive_hybrid2({r}, {late})",
    "adaptive({r}, {early})",
    "improved_adaptive({r}, {early}, {late})",
    "generalized_progressive_hybrid({r}, {late}, 3)",
    "first_failure({r}, 2)",
    "progressive_type1({n}, [{early}, {late}], [2])",
    "binomial({n}, {m}, 0.3)",
    "general_progressive(2, {r})",
    "progressive_interval({n}, [{early}, {middle}, {late}], [1, 1])",
    "random_censoring({n}, exponential({rate}))",
    "late_entry({n}, entry={early}, follow={late})",
    "right_truncated({n}, cutoff={late})",
]
ESTIMATORS = ["mle"] * 8 + ["mps", "mps", "least_squares", "anderson_darling", "rank_regression"]
INTERVALS = ["wald", "profile", "corrected", "corrected", "exact", "chi_square"]
SAMPLERS = ["importance(512)"] * 3 + ["mh(2, 100, 100)", "gibbs(2, 50, 50)", "tierney_kadane"]
LOSSES = ["squared", "absolute", "linex(0.1)", "entropy(1)", "balanced_squared(0.3)"]
EXTRAS = ["posterior"] * 5 + ["bootstrap", "goodness", "prediction", "batch", "study"] + [None] * 6


def generate(seed, number):
    """One case, as plain data."""
    rng = np.random.default_rng([seed, number])

    def pick(options):
        return options[rng.integers(len(options))]

    is_model = rng.random() < 0.25
    family, *values = pick(PARTS if is_model else FAMILIES)
    values = [f"{value * rng.lognormal(0, 0.25):.3g}" for value in values]
    truth = f"{family}({', '.join(values)})"
    early, middle, late = lt.distribution(truth).ppf([0.25, 0.5, pick([0.7, 0.9])])

    n = pick([8, 12, 20, 30, 60])
    m = max(4, round(n * pick([0.4, 0.7])))
    removals = rng.multinomial(n - m, np.ones(m) / m).tolist()
    times = {"early": early, "middle": middle, "late": late, "rate": 0.5 / late}
    times = {name: f"{time:.4g}" for name, time in times.items()}
    scheme = pick(SCHEMES).format(n=n, m=m, r=removals, **times)

    under = ""
    if is_model:
        model, fitted, levels = pick(MODELS)
        truth, family = model.format(truth), fitted.format(truth, family)
        if levels:
            scheme = f"arms({', '.join(f'under({scheme}, x={level})' for level in levels)})"
            under = f"x={levels[0]}"
    elif rng.random() < 0.15:
        family = pick(FAMILIES)[0]  # a wrong family, which often has no maximum
    return {
        "number": number,
        "truth": truth,
        "scheme": scheme,
        "family": family,
        "quantities": [f"B10({under})", f"survival({times['middle']}, {under})"],
        "estimator": pick(ESTIMATORS),
        "interval": pick(INTERVALS),
        "sampler": pick(SAMPLERS),
        "loss": pick(LOSSES),
        "extra": pick(EXTRAS),
    }


class Answers(dict):
    def ask(self, question, function, *args, **kwargs):
        """Write down the answer or the error, with any warnings. Returns what was answered."""
        result = None
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", lt.LifetestWarning)
            try:
                result = function(*args, **kwargs)
                self[question] = _plain(result)
            except Exception as error:
                self[question] = f"{type(error).__name__}: {error}"
        ours = [str(one.message) for one in said if issubclass(one.category, lt.LifetestWarning)]
        if ours:
            self[f"{question} warnings"] = ours
        return result


def _plain(result):
    if isinstance(result, lt.Fit):
        return [result.status, result.params, result.se, result.loglik]
    if isinstance(result, lt.Posterior | lt.FitBatch):
        return np.asarray(result.status).tolist()
    if isinstance(result, lt.Table):
        return json.loads(json.dumps([result.rows, result.notes], default=np.generic.item))
    if isinstance(result, lt.Sample):
        return result.to_dict()
    if hasattr(result, "summary"):
        return _plain(result.summary())
    return np.asarray(result).tolist()


def answers_to(case, stored_sample=None):
    """Given the release's own sample, a change in simulation shows once and not in every answer."""
    answers, seed = Answers(), case["number"]
    life, chance = case["quantities"]

    scheme = lt.scheme(case["scheme"])
    sample = answers.ask("sample", scheme.simulate, case["truth"], seed=seed)
    if sample is None:
        return answers
    stored_sample = stored_sample if isinstance(stored_sample, dict) else answers["sample"]
    sample = lt.load(io.StringIO(json.dumps(stored_sample)))

    fit = answers.ask("fit", lt.fit, sample, case["family"], case["estimator"])
    if fit is None:
        fit = answers.ask("fit by mle", lt.fit, sample, case["family"])
    if fit is None:
        return answers
    answers.ask("summary", fit.summary, [life, chance])
    # Beyond three parameters, profiles take seconds.
    if len(fit.params) <= 3:
        answers.ask("interval", fit.interval, life, 0.9, case["interval"])
        answers.ask("bound", fit.bound, chance, "lower")

    if case["extra"] == "posterior":
        arguments = sample, case["family"], None, case["sampler"], seed
        if post := answers.ask("posterior", lt.posterior, *arguments):
            answers.ask("bayes estimate", post.estimate, chance, case["loss"])
            answers.ask("credible interval", post.interval, life)
            answers.ask("posterior summary", post.summary)
    elif case["extra"] == "prediction":
        answers.ask("prediction", lt.predict, fit, rank=2, size=5)
    elif len(fit.params) <= 2:
        _refit(answers, case, fit)
    return answers


def _refit(answers, case, fit):
    """The questions that fit many samples."""
    seed, life = case["number"], case["quantities"][0]
    if case["extra"] == "bootstrap":
        if refits := answers.ask("bootstrap", lt.bootstrap, fit, 60, seed=seed):
            answers.ask("bootstrap interval", refits.interval, life, 0.8, "t")
    elif case["extra"] == "goodness":
        answers.ask("goodness", lt.goodness, fit, 39, seed=seed)
    elif case["extra"] == "batch":
        samples = lt.scheme(case["scheme"]).simulate_many(case["truth"], 20, seed=seed)
        if fits := answers.ask("batch", lt.fit_many, samples, case["family"]):
            answers.ask("batch intervals", fits.interval, life)
    elif case["extra"] == "study":
        methods = {"ML": {}, "Bayes": {"sampler": "importance(128)", "losses": [case["loss"]]}}
        study = {"truth": case["truth"], "schemes": {"I": case["scheme"]}, "methods": methods}
        answers.ask("study", lambda: lt.Study(replications=8, seed=seed, **study).run(workers=1))
