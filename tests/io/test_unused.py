"""How often an unused column raises a false alarm, and how often a telling one is missed.

For the full table of rates: python tests/io/test_unused.py [TABLES]
"""

import io
import sys
import warnings

import numpy as np
import pytest

import lifetest as lt

UNRELATED = {
    "Serial": lambda rng, n: rng.choice(90_000, n, replace=False) + 10_000,
    "No": lambda rng, n: np.arange(n) + 1,
    "Operator": lambda rng, n: rng.choice(["Ann", "Bo", "Cy"], n),
    "Lot": lambda rng, n: rng.integers(1, 9, n),
    "Colour": lambda rng, n: rng.choice(["red", "blue"], n, p=[0.85, 0.15]),
    "Nest": lambda rng, n: rng.integers(1, 5, n),
    "Width": lambda rng, n: rng.normal(20, 2, n).round(2),
    "Price": lambda rng, n: rng.uniform(100, 1500, n).round(),
    "Cavity": lambda rng, n: rng.integers(1, 17, n),
    "Spindle": lambda rng, n: rng.integers(1, 4, n),
    "Notes": lambda rng, n: rng.choice(["", "moved", "checked"], n, p=[0.8, 0.1, 0.1]),
    "Room temp": lambda rng, n: rng.integers(19, 25, n),
}


def is_flagged(time, heading, values, limit=None):
    columns = {"Hours": np.minimum(time, limit or np.inf).round(1), heading: values}
    if limit:
        columns["Status"] = np.where(time < limit, "F", "S")
    lines = [columns, *zip(*columns.values(), strict=True)]
    with warnings.catch_warnings(action="error", category=lt.LifetestWarning):
        try:
            lt.read(io.StringIO("\n".join(",".join(map(str, line)) for line in lines)))
        except (lt.DataError, lt.LifetestWarning) as alarm:
            assert heading in str(alarm)
            return True
    return False


def false_alarm(rng, heading):
    n = rng.choice([8, 15, 30, 100])
    time = 1000 * rng.weibull(rng.choice([0.7, 1.5, 3]), n)
    time = np.sort(time) if rng.random() < 0.5 else time
    return is_flagged(time, heading, UNRELATED[heading](rng, n), rng.choice([None, 600, 1200]))


def makers(rng, ratio=3):
    return 1000 * rng.weibull(2, 30) * np.repeat([1, ratio], 15), "Maker", np.repeat(["a", "b"], 15)


def temperatures(rng):
    time = 1000 * rng.weibull(2, 15) * np.repeat([9, 3, 1], 5)
    return time, "Temp", np.repeat([80, 110, 140], 5), 9000


def trend(rng):
    gap = rng.uniform(1, 3, 30).round(2)
    return 1000 * rng.weibull(2, 30) / gap**2, "Gap", gap


def runouts(rng):
    time = np.append(np.minimum(1000 * rng.weibull(2, 9), 1990), [2000] * 3)
    return time, "Flag", [""] * 9 + ["*"] * 3


def bounds(rng, side):
    time = 1000 * rng.weibull(2, 15)
    return time, "Seen", (time * rng.uniform(0.6, 0.99, 15) ** side).round(1)


def readings(rng):
    return np.tile([100.0, 200, 400], 5), "Prüfling", np.repeat(rng.choice(999, 5, False), 3)


TELLING = {
    "two makers of 15, lives 3 to 1": makers,
    "three temperatures of 5, lives 9 to 3 to 1": temperatures,
    "a trend over 30 units": trend,
    "3 marked runouts in 12": runouts,
    "just below 15 times": lambda rng: bounds(rng, 1),
    "just above 15 times": lambda rng: bounds(rng, -1),
    "5 units read 3 times": readings,
}


@pytest.mark.slow
def test_unrelated_columns_almost_never_raise_an_alarm():
    rng = np.random.default_rng(1)
    assert np.mean([false_alarm(rng, heading) for heading in [*UNRELATED] * 50]) < 0.01


@pytest.mark.parametrize("kind", TELLING)
def test_telling_columns_are_seldom_missed(kind):
    rng = np.random.default_rng(2)
    assert np.mean([is_flagged(*TELLING[kind](rng)) for _ in range(20)]) >= 0.8


COUNTING = ["Number in Group", "Parts in set", "Aantal", "数量", "Lot size", "w_i", "Batch"]


def counted(rng):
    """A test with a row for each group of units, under a heading that is not known."""
    n, kind = rng.choice([20, 60, 300]), rng.choice(["stopped", "rounded", "staggered", "binned"])
    life = 1000 * rng.weibull(rng.choice([0.7, 1.5, 3]), n)
    limit = np.quantile(life, rng.uniform(0.1, 0.7)) * (
        rng.integers(1, 5, n) / 2 if kind == "staggered" else np.ones(n)
    )
    limit = np.full(n, np.inf) if kind == "binned" else limit.round()
    step = {"rounded": limit.max() / 12, "binned": np.median(life) / 3}.get(kind, 0.1)
    time = np.where(life < limit, np.ceil(life / round(step, 1)) * round(step, 1), limit).round(1)
    rows, counts = np.unique([time, life < limit], axis=1, return_counts=True)
    lines = [
        f"{t},{'SF'[int(fails)]},{count}" for t, fails, count in zip(*rows, counts, strict=True)
    ]
    text = "\n".join([f"Hours,Status,{rng.choice(COUNTING)}", *lines])
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            lt.read(io.StringIO(text))
        except lt.DataError as error:
            return "--quantity" in str(error)
    return any(f"{n} units" in str(own.message) for own in caught)


@pytest.mark.slow
def test_a_column_of_counts_is_seldom_missed_whatever_its_heading():
    rng = np.random.default_rng(4)
    assert np.mean([counted(rng) for _ in range(200)]) > 0.95


def test_specimens_numbered_afresh_in_each_group_are_not_repeats():
    text = "Specimen,Temp,Hours\n1,80,5\n2,80,9\n3,80,7\n1,90,6\n2,90,4\n3,90,8"
    assert lt.read(io.StringIO(text), conditions="temp").n == 6


def test_mixed_units_of_time_are_noticed():
    with pytest.warns(lt.LifetestWarning, match="several units of time"):
        lt.read(io.StringIO("Time,Unit\n5,days\n30,hours"))


if __name__ == "__main__":
    tables, generator = int(sys.argv[1]) if sys.argv[1:] else 1000, np.random.default_rng(3)
    for name in UNRELATED:
        rate = np.mean([false_alarm(generator, name) for _ in range(tables)])
        print(f"false alarms {rate:6.2%}  {name}")
    print(f"misses       {np.mean([not counted(generator) for _ in range(tables)]):6.2%}  counts")
    for name, make in TELLING.items():
        rate = np.mean([not is_flagged(*make(generator)) for _ in range(tables // 5)])
        print(f"misses       {rate:6.2%}  {name}")
