import os
import subprocess
import sys
import types

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifetest as lt
from lifetest.core.specs.words import in_words
from lifetest.testing.examples import examples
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
        (tmp_path / f"{name}.py").write_text(source)
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[lifetest]\n{name} = {name}\n")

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
