"""SciPy's distributions as families."""

import pytest
from scipy import stats

import lifetest as lt
from support import close


@pytest.mark.parametrize("name", ["invgauss", "fatiguelife", "rayleigh", "burr12"])
def test_a_scipy_family_fits_as_scipy_does(name):
    peer, data = (
        getattr(stats, name),
        lt.dataset("guinea_pigs_s3" if name != "burr12" else "guinea_pigs"),
    )
    *shapes, _, scale = peer.fit(lt.to_scipy(data), floc=0)
    lt.register(lt.scipy_family(peer))
    assert list(lt.fit(data, name).params.values()) == close([*shapes, scale], 1e-3)


def test_only_lifetime_distributions_are_wrapped():
    for wrong in (stats.norm, stats.expon(), stats.poisson):
        with pytest.raises(lt.SpecError):
            lt.scipy_family(wrong)
