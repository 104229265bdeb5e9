"""Each short cut of the composer gives the sum that its formula does."""

import attrs
import numpy as np
import pytest
from scipy import special, stats

import lifetest as lt
from lifetest.core.formulas.family import formulas_of
from lifetest.numerics.arrays import CACHE_BLOCK


@attrs.frozen
class PrintedGamma(lt.Distribution):
    name = "printed_gamma"
    shape: lt.Array = lt.positive()
    scale: lt.Array = lt.positive()

    def cdf(self, t):
        return special.gammainc(self.shape, t / self.scale)


@pytest.mark.parametrize("family", [lt.distribution("gamma"), PrintedGamma])
@pytest.mark.parametrize(
    ("rows", "points"),
    [(8, 3), (8, 50), (300, 400), (CACHE_BLOCK + 5, 1)],
    ids=["plain", "points innermost", "in blocks", "in pieces"],
)
def test_against_scipy(family, rows, points):
    rng = np.random.default_rng(1)
    sample = lt.Sample(rng.gamma(2, 3, rows), np.ones(rows), rng.poisson(0.3, rows))
    shape, scale = rng.uniform(1, 4, (2, points))
    peer = stats.gamma(shape[:, None], scale=scale[:, None])
    expected = peer.logpdf(sample.time) @ sample.failed + peer.logsf(sample.time) @ sample.removed
    assert lt.log_likelihood(sample, family(shape, scale)) == pytest.approx(expected, rel=1e-10)


def test_the_printed_family_takes_the_short_cut_by_its_density():
    assert formulas_of(PrintedGamma).cheap_density
