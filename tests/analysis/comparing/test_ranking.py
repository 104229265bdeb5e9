"""Families ranked by their fit to one record."""

import lifetest as lt


def test_compare_ranks_every_family_and_marks_those_with_no_maximum():
    table = lt.compare(lt.dataset("turbochargers"))
    status = dict(zip(table["distribution"], table["status"], strict=True))
    assert len(table) == 13
    assert table["aic"] == sorted(table["aic"])
    assert table["distribution"][:2] == ["gompertz", "harris_exponential"]
    assert [name for name in status if status[name] == "no_maximum"] == [
        "harris_exponential",
        "nadarajah_haghighi",
        "lomax",
    ]


def test_compare_puts_unbounded_and_failed_fits_last():
    table = lt.compare(
        [0, 1, 2, 5], ["weibull", "lognormal", "exponential"], replications=19, seed=1
    )
    assert table["rank"] == [1, None, None]
    assert table["distribution"][0] == "exponential"
    assert 0 < table["ks_p"][0] <= 1


def test_criteria_are_those_of_the_maximum_whatever_the_estimator():
    data, names = lt.dataset("aircon_s3"), ["weibull", "exponential"]
    assert lt.compare(data, names, "mps")["aic"] == lt.compare(data, names)["aic"]
