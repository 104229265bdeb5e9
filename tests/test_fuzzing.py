"""Whatever a spec, a study file or a stored result holds, only a lifetest error may come out."""

import contextlib
import copy
import io
import json
import re
import warnings
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifetest as lt

EXAMPLES = 50

SPECS = {
    lt.distribution: [
        "weibull(shape=1.5, scale=100)",
        "accelerated(weibull(2, 100), temperature=arrhenius(0.7, reference=40))",
        "competing(a=weibull(1, 2), b=lognormal(0, 1))",
        "mixture(weibull(1, 2), exponential(3), share=0.3)",
    ],
    lt.Distribution.named: [
        "accelerated(weibull, temperature=arrhenius)",
        "competing(a=weibull, b=lognormal)",
        "competing(weibull, shared=['shape'])",
        "varying(limited(weibull), 'shape', stress=power(degree=2))",
        "accelerated(exponentiated(shifted(exponential)), lot=factor)",
    ],
    lt.scheme: [
        "arms(under(type2(20, 15), temperature=80))",
        "under(type1(9, 2), volts=steps([2.25, 2.44], times=[96]), load=ramp(10))",
        "joint(progressive('2, 0*2, 1'), 'group', A=4, B=3)",
        "progressive_interval(40, [0.3, 0.6, 1], [3, 0])",
        "GPHCS([2, 0*7, 3], 2, 5)",
    ],
    lt.Prior.of: ["gamma(mean=2, variance=1)", "uniform(0, 1)"],
    lt.Loss.of: ["linex(c=0.5)"],
    lt.Sampler.of: ["mh(chains=2, draws=200, warmup=50)"],
    lt.Estimator.of: ["mps"],
    lt.criterion: ["var_log_quantile(0.5)"],
}
TOKEN = re.compile(r"'[^']*'|[\w.]+|\S")
ODD_TOKENS = ["", "-1", "0", "1e308", "1e999", "1e-320", "9" * 400, "inf", "-inf", "nan", "None"]
ODD_TOKENS += ["true", "''", "'\\x00'", "[]", "[[1]]", "[None]", "{}", "1j", "é", "\ud800", "**"]
WORDS = sorted({t for specs in SPECS.values() for spec in specs for t in TOKEN.findall(spec)})
WHOLE = [spec for specs in SPECS.values() for spec in specs]

ODD_VALUES = [None, True, -1, 0, 1, 2.5, 10**30, 1e308, "", "x", "inf", "weibull", "mle", "a(1)"]
ODD_VALUES += [[], [[]], [None], ["x"], [1, 2], [[1.5]], {}, {"x": 1}, {"strength": 1}, *WHOLE[:6]]
ABSENT = object()

STUDY = {
    "replications": 3,
    "seed": 1,
    "level": 0.9,
    "truth": ["weibull(2, 1)"],
    "quantities": ["shape", "survival(0.5)"],
    "schemes": {"a": "type2(8, 5)"},
    "methods": {
        "ML": {"estimator": "mle", "intervals": ["wald"], "fixed": {"scale": 1}},
        "Boot": {"bootstrap": 39, "intervals": ["t"]},
        "Bayes": {
            "sampler": "mh(1, 20, 5)",
            "priors": {"shape": "gamma(1, 1)"},
            "losses": ["squared"],
        },
    },
    "parts": {"one": {}, "two": {"schemes": {"b": "complete(5)"}}},
}


@contextlib.contextmanager
def only_lifetest_errors():
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(lt.LifetestError):
        yield


@st.composite
def altered_spec(draw, specs):
    tokens = TOKEN.findall(draw(st.sampled_from(specs)))
    for _ in range(draw(st.integers(1, 2))):
        # Changing a word more often than a bracket gets past the syntax, to the components.
        words = [i for i, token in enumerate(tokens) if token not in "()[],="]
        place = draw(st.sampled_from(3 * words + list(range(len(tokens)))))
        tokens[place] = draw(st.sampled_from([*ODD_TOKENS, *WORDS, *WHOLE]))
    return "".join(tokens)


def paths_in(value):
    items = value.items() if isinstance(value, dict) else enumerate(value[:2])
    for key, item in items:
        yield (key,)
        if isinstance(item, dict | list):
            yield from ((key, *rest) for rest in paths_in(item))


@st.composite
def altered(draw, document):
    changed = holder = copy.deepcopy(document)
    *way, last = draw(st.sampled_from(list(paths_in(document))))
    for key in way:
        holder = holder[key]
    holder[last] = draw(st.sampled_from([ABSENT, *ODD_VALUES]))
    if holder[last] is ABSENT:
        del holder[last]
    return changed


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return "2001-02-03" if value is None else json.dumps(value)


@cache
def stored_results():
    data = lt.scheme("type2(12, 8)").simulate("weibull(2, 1)", seed=1)
    plan = "arms(under(type1(9, 90), temperature=40), under(type2(9, 6), temperature=80))"
    hot = lt.scheme(plan).simulate(WHOLE[1], seed=1)
    rich = lt.Sample([2, 3, 4], since=[1, 3, 4], entry=0.5, cutoff=9, cause=["a", "b", "?"])
    fit = lt.fit(data, "weibull")
    with warnings.catch_warnings(action="ignore"):
        results = {
            "sample": rich,
            "fit": fit,
            "model": lt.fit(hot, "accelerated(weibull, temperature=arrhenius)"),
            "bootstrap": lt.bootstrap(fit, 39, seed=1),
            "posterior": lt.posterior(data, "weibull", sampler="mh(2, 20, 5)", seed=1),
            "goodness": lt.goodness(fit, 9, seed=1),
        }
        return {kind: json.loads(json.dumps(r.to_dict())) for kind, r in results.items()} | {
            "table": {"format": 1, "kind": "table", "title": "t", "notes": ["n"]}
            | {"rows": [{"a": 1.5, "b": None}], "not_finite": [[0, "b", "inf"]]}
        }


@pytest.mark.parametrize("read", SPECS, ids=lambda read: SPECS[read][0].partition("(")[0])
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_a_spec_is_refused_or_gives_what_its_own_spec_gives(read, data):
    text, found = data.draw(altered_spec(SPECS[read])), None
    with only_lifetest_errors():
        found = read(text)
    if isinstance(found, type):
        assert read(found.name).name == found.name
    elif found is not None:
        assert read(found.spec).spec == found.spec


@settings(max_examples=EXAMPLES)
@given(fields=altered(STUDY))
def test_a_study_file_is_read_or_refused_by_name(fields):
    file = io.StringIO("\n".join(f"{key} = {as_toml(value)}" for key, value in fields.items()))
    try:
        with warnings.catch_warnings(action="ignore"):
            assert isinstance(lt.Study.read(file), lt.Study)
    except lt.SpecError as error:
        assert re.match(rf"the data: ({'|'.join(STUDY)})", str(error))


@pytest.mark.parametrize(
    "kind", ["sample", "fit", "model", "bootstrap", "posterior", "goodness", "table"]
)
@settings(max_examples=EXAMPLES // 2)
@given(data=st.data())
def test_a_stored_result_that_loads_can_be_printed(kind, data):
    file = io.StringIO(json.dumps(data.draw(altered(stored_results()[kind]))))
    with only_lifetest_errors():
        result = lt.load(file)
        table = result if isinstance(result, lt.Table) else result.summary()
        assert isinstance(table.to_latex() + str(table), str)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    fields = STUDY | {"parts": None, "methods": {"ML": {"intervals": ["wald"]}}}
    lt.Study(**fields).run(path := tmp_path_factory.mktemp("study"), workers=1)
    return path, json.loads((path / "study.json").read_text())


@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_a_study_folder_that_loads_can_be_printed(folder, data):
    path, manifest = folder
    (path / "study.json").write_text(json.dumps(data.draw(altered(manifest))))
    with only_lifetest_errors():
        assert "mean (mse)" in str(lt.load(path))
