import importlib
import os
import pkgutil
import subprocess
import sys
import types

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifetest as lt
from lifetest import registry
from lifetest.core.specs.component import Component
from lifetest.core.specs.words import in_words
from lifetest.testing.examples import examples
from lifetest.testing.models import it_accelerates_a_weibull
from support import Chen

PLUGIN = """
import attrs, lifetest as lt

@attrs.frozen
class Mine(lt.Distribution):
    name = "{name}"
    rate: lt.Array = lt.positive()
    def cumulative_hazard(self, t):
        return self.rate * t

@lt.hookimpl
def {hook}():
    return [Mine]
"""


def module(**functions):
    plugin = types.ModuleType("notebook")
    vars(plugin).update(functions)
    return plugin


def install(site, entry_point, files):
    package = entry_point.partition(".")[0]
    files = files | {
        f"{package}-1.dist-info/METADATA": f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n",
        f"{package}-1.dist-info/entry_points.txt": f"[lifetest]\n{package} = {entry_point}\n",
    }
    for name, text in files.items():
        (site / name).parent.mkdir(exist_ok=True)
        (site / name).write_text(text)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the path, and a registry that has loaded nothing yet."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_REGISTRY", registry.Registry())
    yield tmp_path
    for name, loaded in list(sys.modules.items()):
        if str(tmp_path) in (vars(loaded).get("__file__") or ""):
            del sys.modules[name]


def wrapper(change, hook="lifetest_distributions"):
    @lt.hookimpl(wrapper=True)
    def wrap():
        return change((yield))

    return module(**{hook: wrap})


def test_every_way_to_name_a_component():
    member = lt.distribution("NH", alpha=2, lam=0.5)
    for way in ("nh(2, 0.5)", " Nadarajah-Haghighi(lam=.5, alpha=2) ", member, member.spec):
        assert lt.distribution(way) == member
    assert lt.distribution("NH") is type(member)
    assert lt.scheme("progressive([2, 0*2])") == lt.scheme("progressive", "2, 0, 0")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("wiebull(1, 2)", "Did you mean 'weibull'"),
        ("weibull(shpe=1, scale=2)", "Did you mean 'shape'"),
        ("weibull(1)", "needs scale"),
        ("weibull(1, 2, 3)", r"weibull\(shape, scale\)"),
        ("weibull(1, 2", "Cannot read"),
        ("weibull(1, 2).mean()", "Cannot read"),
        ("weibull(2**3, 1)", "not a literal"),
        ("weibull(os.getcwd(), 1)", "not a literal"),
        ("weibull(" + "[" * 99 + "]" * 99 + ")", "nest at most"),
        ("weibull(" + "-" * 99_999 + "1)", "Cannot read"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_in_specs_are_explained(spec, message):
    with pytest.raises(lt.SpecError, match=message):
        lt.distribution(spec)


@given(st.text("weibul(),=.12 '[]*-e", max_size=20))
def test_any_text_is_a_component_or_a_spec_error(text):
    try:
        member = lt.distribution(f"weibull({text})")
    except lt.SpecError as error:
        assert "weibull" in str(error)
    else:
        assert member.name == "weibull"


def test_a_module_or_a_class_registers():
    lt.register(module(lifetest_distributions=lt.hookimpl(lambda: [Chen])))
    lt.register(Chen)
    assert lt.distribution("CHEN", 1, 2) == Chen(1, 2)
    assert "chen(lam, beta)" in lt.plugins("distribution")["name"]


def test_a_clash_names_both_providers():
    clone = attrs.frozen(type("Clone", (Chen,), {"name": "other", "aliases": ("nh",)}))
    with pytest.raises(lt.PluginError, match=r"from lifetest and Clone from notebook"):
        lt.register(module(lifetest_distributions=lt.hookimpl(lambda: [Chen, clone])))
    assert Chen not in lt.components()


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (module(lifetest_distribution=lt.hookimpl(lambda: [])), "mean 'lifetest_distributions'"),
        (module(lifetest_schemes=lambda: []), "lacks the decorator"),
        (module(lifetest_schemes=lt.hookimpl(lambda: [Chen])), "subclasses of lifetest.Scheme"),
        (type("Bare", (lt.Distribution,), {"name": "bare"}), "attrs.frozen"),
        (type("Bare", (lt.Scheme,), {"name": "bare", "n": 3}), "must define withdraw"),
        (type("Bare", (lt.Scheme,), {}), "needs a line such as name"),
    ],
)
def test_mistakes_in_plugins_are_caught(plugin, message):
    with pytest.raises(lt.PluginError, match=message):
        lt.register(plugin)


def test_broken_installed_plugins_leave_the_rest_working(tmp_path):
    sources = {
        "good": PLUGIN.format(name="mine", hook="lifetest_distributions"),
        "clashing": PLUGIN.format(name="lomax", hook="lifetest_distributions"),
        "misspelt": PLUGIN.format(name="typo", hook="lifetest_distributon"),
        "crashing": "raise RuntimeError('boom')",
    }
    for name, source in sources.items():
        install(tmp_path, name, {f"{name}.py": source})

    def fit(family):
        command = [sys.executable, "-m", "lifetest", "fit", "aircon", "-d", family]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    good, clash = fit("mine"), fit("lomax")
    assert good.returncode == 0
    assert good.stderr.count("Warning") == 2
    assert "boom" in good.stderr
    assert clash.returncode == 2
    assert "from clashing" in clash.stderr
    assert "from lifetest" in clash.stderr


def test_a_wrapper_sees_the_components_of_every_plugin():
    seen = []
    lt.register(wrapper(lambda lists: seen.append(lists) or lists))
    lt.register(Chen)
    assert {Chen, lt.distribution("weibull")} <= {one for listed in seen[-1] for one in listed}
    assert lt.distribution("chen") is Chen


def test_a_wrapper_hides_and_adds_components():
    def without_lomax(lists):
        return [[one for one in listed if one.name != "lomax"] for listed in lists]

    lt.register(wrapper(without_lomax))
    with pytest.raises(lt.SpecError, match="Unknown distribution 'lomax'"):
        lt.distribution("lomax")
    mine = attrs.frozen(type("Mine", (Chen,), {"name": "mine", "aliases": ("lomax",)}))
    lt.register(wrapper(lambda lists: [*lists, [mine]]))
    assert lt.distribution("lomax") is mine
    assert lt.plugins("distribution")["provider"][-1] == "notebook"


def test_a_wrapper_of_the_old_style_works_too():
    @lt.hookimpl(hookwrapper=True)
    def lifetest_distributions():
        (yield).get_result().append([Chen])

    lt.register(module(lifetest_distributions=lifetest_distributions))
    assert lt.distribution("chen") is Chen


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda lists: None, lt.PluginError, r"return \(yield\)"),
        (lambda lists: [*lists, ["weibull"]], lt.PluginError, "subclasses of lifetest.Distri"),
        (lambda lists: 1 / 0, ZeroDivisionError, "zero"),
    ],
)
def test_a_broken_wrapper_is_refused_and_leaves_nothing_behind(change, error, message):
    before = lt.components()
    with pytest.raises(error, match=message):
        lt.register(wrapper(change))
    assert lt.components() == before
    assert lt.register(Chen) in lt.components()


def test_a_module_registered_again_keeps_what_it_offered_before():
    mine = attrs.frozen(type("Mine", (Chen,), {"name": "mine"}))
    plugin = lt.register(module(lifetest_distributions=lt.hookimpl(lambda: [Chen])))
    plugin.lifetest_distributions = lt.hookimpl(lambda: [mine])
    lt.register(plugin)
    assert (lt.distribution("chen"), lt.distribution("mine")) == (Chen, mine)


NAMES_A_BUILT_IN = "import lifetest as lt\nWeibull = lt.distribution('weibull')\n"
FAMILY, HOOK = PLUGIN.format(name="mine", hook="lifetest_distributions").split("@lt.hookimpl")
HOOK = "import lifetest as lt\n@lt.hookimpl" + HOOK
LAYOUTS = {
    "one module": ("early", "early", {"early.py": NAMES_A_BUILT_IN + FAMILY + HOOK}),
    "its own name, last": (
        "early",
        "early",
        {"early.py": FAMILY + HOOK + "lt.distribution('mine')"},
    ),
    "hooks apart": (
        "early.hooks",
        "early.family",
        {
            "early/__init__.py": "",
            "early/family.py": NAMES_A_BUILT_IN + FAMILY,
            "early/hooks.py": "from early.family import Mine\n" + HOOK,
        },
    ),
}


@pytest.mark.parametrize(
    ("layout", "is_imported_first"),
    [(layout, True) for layout in LAYOUTS] + [("one module", False), ("hooks apart", False)],
)
def test_an_installed_plugin_may_name_components_as_it_is_imported(site, layout, is_imported_first):
    entry_point, users_import, files = LAYOUTS[layout]
    install(site, entry_point, files)
    if is_imported_first:
        importlib.import_module(users_import)
    assert lt.distribution("mine(2)").sf(0.5) == pytest.approx(np.exp(-1))
    assert f"early ({entry_point})" in lt.plugins("distribution")["provider"]


def test_an_installed_plugin_may_build_on_another(site):
    child = "from parent import Mine\nclass Mine(Mine):\n    name = 'child'\n"
    install(site, "parent", {"parent.py": NAMES_A_BUILT_IN + FAMILY + HOOK})
    install(site, "child", {"child.py": child + HOOK})
    importlib.import_module("parent")
    assert issubclass(lt.distribution("child"), lt.distribution("mine"))


def test_a_plugin_that_stays_broken_is_reported_once_its_import_is_over(site):
    install(site, "early", {"early.py": NAMES_A_BUILT_IN})
    importlib.import_module("early")
    with pytest.warns(lt.PluginWarning, match="no function marked") as said:
        assert lt.components() == lt.components()
    assert len(said) == 1


def shadow_every_built_in():
    """With namesakes that cannot be used."""

    def refuse(*_, **__):
        raise AssertionError("The framework reached a user's plugin in place of a built-in.")

    for entry in registry.catalogue().entries():
        if entry.gives_way:
            body = {"__init__": refuse, "hazards": refuse, "name": entry.component.name}
            lt.register(type("Namesake", (entry.component,), body))


def test_the_groups_test_of_one_shape_reaches_the_built_in_model():
    groups = lt.Sample([1, 2, 4, 3, 5, 9], conditions={"lot": list("AAABBB")})
    before = lt.fit_by(groups, "weibull", "lot").tests()
    shadow_every_built_in()
    assert "one shape" in before["hypothesis"]
    assert lt.fit_by(groups, "weibull", "lot").tests().rows == before.rows


@pytest.mark.slow
def test_the_framework_reaches_built_ins_whose_names_are_taken():
    groups = lt.Sample([1, 2, 4, 3, 5, 9], conditions={"lot": list("AAABBB")})
    two_causes = lt.distribution("competing(a=weibull(2, 1), b=exponential(1))")
    masked = lt.scheme("masked(type2(20, 15), 0.3)").simulate(two_causes, seed=1)
    heated = lt.distribution("accelerated(weibull(2, 100), x=power(-2, reference=1))")
    relation = lt.Relation.of("linear(-1, reference=1)")
    design = {"schemes": {"I": "complete(5)"}, "methods": {"ML": {}}}

    def answers():
        plan = {"quantity": "scale(x=1)", "n": 60, "time": 50, "between": (1.5, 4)}
        return [
            lt.fit_by(groups, "weibull", "lot").tests(),
            lt.compare(lt.dataset("aircon"), "engineering"),
            lt.bootstrap(lt.fit(masked, two_causes), 60, seed=1),
            lt.accelerated_plan(heated, **plan),
            lt.accelerated_plan(heated, step=True, **plan),
            lt.optimal_plan("weibull(2, 1)", 8, 4, cost={"unit": 1}),
            it_accelerates_a_weibull(relation),
            lt.fit(groups, "weibull").summary(at=2),
            lt.percentiles(lt.fit(groups, "weibull")),
            lt.goodness(lt.fit(groups, "weibull"), 19, seed=1),
            lt.posterior(groups, "weibull", sampler="importance", seed=1),
            lt.Study(replications=9, truth="exponential(1)", **design).run(workers=1),
        ]

    before = list(map(str, answers()))
    shadow_every_built_in()
    assert list(map(str, answers())) == before


def test_every_built_in_class_is_offered_by_a_hook():
    package = importlib.import_module("lifetest_plugins")
    modules = pkgutil.walk_packages(package.__path__, "lifetest_plugins.")
    written = {
        item
        for found in modules
        for item in vars(importlib.import_module(found.name)).values()
        if isinstance(item, type) and issubclass(item, Component) and "name" in vars(item)
        if not item.__name__.startswith("_")
    }
    assert written <= set(lt.components())


def test_a_models_spec_follows_a_family_that_is_defined_again():
    def define():
        @lt.register
        @attrs.frozen
        class Redefined(lt.Distribution):
            name = "redefined"
            rate: lt.Array = lt.positive()

            def cumulative_hazard(self, t):
                return self.rate * t

        return Redefined

    for _ in range(2):
        latest = define()
        family = lt.Distribution.named("exponentiated(redefined)")
        assert family is lt.Distribution.named(lt.Model.of("exponentiated", latest))


@pytest.mark.parametrize("scheme", lt.components("scheme"), ids=lambda scheme: scheme.name)
def test_every_built_in_scheme_has_words(scheme):
    assert scheme.name + "(" not in in_words(examples(scheme)[0])
