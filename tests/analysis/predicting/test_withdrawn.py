"""The table for many withdrawn units is interpolated, and must match one prediction at a time."""

import warnings

import numpy as np
import pytest

import lifetest as lt


def field_record():
    rng = np.random.default_rng(1)
    life, watch = 10 * rng.weibull(1.5, 300), rng.uniform(0, 12, 300)
    return lt.Sample([0, *np.minimum(life, watch)], [False, *(life < watch)])


RECORDS = {
    "one group": lt.scheme("type2(1040, 40)").simulate("weibull(1.5, 10)", 1),
    "many groups": lt.scheme("progressive('40*70')").simulate("weibull(1.5, 10)", 1),
    "single units": field_record(),
}


def assert_matches(source, tolerance, count):
    shares = []
    rows = lt.predict_withdrawn(source, level=0.9, progress=shares.append).rows
    assert len(rows) == source.sample.removed.sum()
    assert shares == sorted(shares)
    assert shares[-1] == 1
    for row in [*rows[:: len(rows) // count + 1], *rows[-2:]]:
        one = lt.predict(source, rank=row["rank"], size=row["size"], alive_at=row["alive_at"])
        with warnings.catch_warnings(action="ignore"):
            expected = one.summary(level=0.9).rows[0]
        assert list(row) == list(expected)
        figures = (np.array([*found.values()], dtype=float) for found in (row, expected))
        np.testing.assert_allclose(*figures, rtol=tolerance)
    return rows


@pytest.mark.parametrize("record", RECORDS)
@pytest.mark.parametrize("family", ["weibull", "lognormal", "two_parameter_exponential"])
def test_from_a_fit(record, family):
    assert_matches(lt.fit(RECORDS[record], family), 1e-7, 25)


def test_only_the_means_that_do_not_exist_are_blank():
    data = lt.scheme("type2(300, 100)").simulate("loglogistic(0.3, 1)", 1)
    rows = assert_matches(lt.fit(data, "loglogistic"), 1e-7, 200)
    assert [row["mean"] is None for row in (rows[0], rows[-1])] == [False, True]


def test_from_a_posterior():
    assert_matches(
        lt.posterior(RECORDS["one group"], "exponential", sampler="mh(2, 500, 100)", seed=1),
        2e-4,
        8,
    )
