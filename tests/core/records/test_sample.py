import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifetest as lt
from support import close

ROWS = st.lists(st.tuples(st.floats(0.01, 50), st.integers(0, 3), st.integers(1, 3)), min_size=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2],), "Row 2: time is -2"),
        (([1, 2, np.nan],), "Row 3: time is nan"),
        (([np.inf],), "Row 1: time is inf"),
        (([1, "x"],), "Row 2: time is 'x'"),
        (([1, None],), "Row 2"),
        (([1, 2], [1, 0.5]), "Row 2: failed is 0.5"),
        (([1, 2], [1, 1], [-1, 0]), "Row 1: removed is -1"),
        (([1, 2, 3], [1, 1]), "Row 3: the lengths differ"),
        (([],), "empty"),
        (([1], [0], [0]), "empty"),
        (([[1, 2]],), "flat sequence"),
        (([1, 2], [1, 1], [1, 0], "type2(3, 2)"), "withdraws 0 units at time 1"),
        (([1, 2], [1, 1], [0, 5], "type2(3, 2)"), "hold 7 units"),
    ],
)
def test_bad_data_are_refused(arguments, message):
    with pytest.raises(lt.DataError, match=message):
        lt.Sample(*arguments)


def test_rows_are_sorted_and_frozen_without_touching_the_input():
    time = np.array([5.0, 0.0, 5.0])
    sample = lt.Sample(time, [0, 0, 1], [2, 3, 0])
    assert (sample.time.tolist(), sample.failed.tolist(), sample.n) == ([0, 5, 5], [0, 1, 0], 6)
    assert time.flags.writeable
    assert not sample.time.flags.writeable


def test_a_status_without_removals_keeps_the_survivors():
    assert lt.Sample([1, 2, 3], [True, False, True]).removed.tolist() == [0, 1, 0]


@given(ROWS)
def test_the_likelihood_is_the_sum_over_units(rows):
    time, failed, removed = np.array(rows).T
    peer = stats.lognorm(0.8, scale=np.exp(1.5))
    expected = failed @ peer.logpdf(time) + removed @ peer.logsf(time)
    actual = lt.log_likelihood(lt.Sample(time, failed, removed), "lognormal(1.5, 0.8)")
    assert actual == close(expected, 1e-10)


@given(st.lists(ROWS, min_size=1, max_size=4))
def test_a_batch_gives_its_samples_back(records):
    samples = [lt.Sample(*np.array(rows).T) for rows in records]
    batch = lt.SampleBatch.of(samples)
    assert list(batch) == samples
    assert list(batch[1:]) == samples[1:]
