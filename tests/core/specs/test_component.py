import attrs
import pytest

import lifetest as lt
from lifetest.core.specs.component import built_in
from lifetest.testing import check
from support import Chen


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lt.loss(lt.loss("linex(1)"), c=2), "already has its arguments"),
        (lambda: lt.loss("linex(c=1)", c=2), "'c' is given both"),
        (lambda: lt.scheme("under(complete(5), 3)"), "by name"),
        (lambda: check("gamma(2, 1)"), "is a distribution and a prior. Set kind"),
        (lambda: check(3), "Give a component"),
    ],
)
def test_a_mistaken_call_is_explained(call, message):
    with pytest.raises(lt.SpecError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lt.register(type("Odd", (Chen,), {"aliases": "C"})), "must be a tuple"),
        (lambda: lt.register("weibull"), "class or a module"),
        (lambda: built_in(lt.Loss, "absent"), "Reinstall"),
    ],
)
def test_a_mistaken_plugin_is_explained(call, message):
    with pytest.raises(lt.PluginError, match=message):
        call()


def test_a_family_with_a_models_name_is_told_from_it_by_its_arguments():
    mine = lt.register(attrs.frozen(type("Shifted", (Chen,), {"name": "shifted"})))
    assert lt.distribution("shifted(1, 2)") == mine(1, 2)
    assert lt.distribution("shifted(exponential(1), 2)").mean() == pytest.approx(3)
