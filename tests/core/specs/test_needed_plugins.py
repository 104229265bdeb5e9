"""What is stored names the plugins that it needs, and is refused where they are missing."""

import json

import attrs
import pytest

import lifetest as lt
from lifetest.analysis.study.parcels import what_provides
from lifetest.core.catalogue import Catalogue, Entry, Provider
from lifetest.registry import registry
from support import Chen

DATA = lt.Sample([0.2, 0.5, 0.9, 1.4])


@attrs.frozen
class Masked(lt.Scheme):
    """It has a built-in's name."""

    name = "masked"
    n: int = lt.count()

    def withdraw(self, test):
        return 0


@attrs.frozen
class Falling(lt.Prior):
    name = "falling"

    def logpdf(self, x):
        return -abs(x)


def own_rate(sample):
    return {"rate": 1 / sample.time.mean()}


@pytest.mark.parametrize(
    ("plugin", "make"),
    [
        (Chen, lambda: lt.fit(DATA, "chen")),
        (Chen, lambda: lt.fit(DATA, "exponentiated(chen(1, 1))")),
        (Chen, lambda: lt.bootstrap(lt.fit(DATA, "chen", fixed={"beta": 1}), 40, seed=1)),
        (Masked, lambda: lt.scheme("masked(4)").simulate("exponential(1)", seed=1)),
        (Masked, lambda: lt.fit(lt.scheme("masked(4)").observe(DATA.time), "exponential")),
        (Falling, lambda: lt.posterior(DATA, "exponential", {"rate": "falling"}, "importance", 1)),
    ],
)
def test_a_result_names_its_missing_plugin(plugin, make, tmp_path):
    with registry().undone():
        lt.register(plugin)
        lt.save(result := make(), path := tmp_path / "saved.json")
        assert str(lt.load(path)) == str(result)
    needs = f"needs the {plugin.kind} {plugin.name}, which the module {plugin.__module__}"
    with pytest.raises(lt.DataError, match=needs):
        lt.load(path)


def test_what_does_not_need_a_plugin_does_not_list_it(tmp_path):
    built_in = lt.distribution("chen")
    with registry().undone():
        lt.register(Chen)
        lt.register(type("Own", (lt.Method,), {"name": "own", "estimate": staticmethod(own_rate)}))
        lots = lt.Sample(DATA.time, conditions={"chen": ["chen", "chen", "b", "b"]})
        results = [
            lt.fit(DATA, built_in),
            lt.fit(DATA, "exponential", "own"),
            lt.fit(lots, "accelerated(exponential, chen=factor(reference='chen'))"),
        ]
        for number, result in enumerate(results):
            lt.save(result, tmp_path / f"{number}.json")
    assert [lt.load(path).params for path in sorted(tmp_path.iterdir())] == [
        result.params for result in results
    ]


@pytest.mark.parametrize("plugins", [None, 3, ["chen"], {"kind": "scheme"}])
def test_a_damaged_list_of_plugins_loses_no_data(plugins, tmp_path):
    (path := tmp_path / "sample.json").write_text(json.dumps(DATA.to_dict() | {"plugins": plugins}))
    assert lt.read(path) == DATA


def test_a_study_does_not_go_on_with_a_built_in_in_its_plugins_place(tmp_path):
    def run():
        fields = {"truth": "chen(0.5, 0.8)", "schemes": {"I": "complete(9)"}, "methods": {"ML": {}}}
        return lt.Study(replications=5, **fields).run(tmp_path, workers=1)

    with registry().undone():
        lt.register(Chen)
        figures = run().summary()["value"]
    with pytest.raises(lt.PluginError, match="needs the distribution chen"):
        run()
    assert lt.load(tmp_path).summary()["value"] == figures


def test_a_worker_is_told_which_package_it_lacks():
    installed = Entry(Chen, Provider("support", package="lifetest-chen"))
    registry().catalogue = Catalogue([installed], built_ins=[])
    assert what_provides("support") == "the package lifetest-chen"
    assert "this version of lifetest" in what_provides("lifetest")
