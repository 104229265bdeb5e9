"""The built-in data sets."""

import lifetest as lt


def test_every_data_set_has_a_credit_and_a_scheme():
    datasets = lt.components("dataset")
    assert len(datasets) == 29
    assert all(dataset.credit and lt.dataset(dataset).scheme for dataset in datasets)
