"""The data sets of five papers on censored life tests. index.toml holds their credits."""

import tomllib
from importlib.resources import files
from typing import ClassVar

import numpy as np

import lifetest as lt


class Shipped(lt.Dataset):
    """A data set in data/<name>.csv, whose columns are time, and perhaps failed and removed."""

    scheme: ClassVar[str | None]
    """The spec of its scheme, or None if the sample is complete."""

    def load(self) -> lt.Sample:
        path = files(__name__) / "data" / f"{self.name}.csv"
        _heading, *lines = path.read_text("utf-8").splitlines()
        time, *counts = np.loadtxt(lines, delimiter=",", ndmin=2).T
        counts_by_name = dict(zip(("failed", "removed"), counts, strict=False))
        return lt.Sample(time, **counts_by_name, scheme=self.scheme or f"complete({len(time)})")


def _listed_in_index() -> list[type[lt.Dataset]]:
    """Make a class for each sample of each source in index.toml."""
    index = tomllib.loads((files(__name__) / "index.toml").read_text("utf-8"))
    datasets: list[type[lt.Dataset]] = []
    for source in index.values():
        for name, sample in source["samples"].items():
            attributes = {
                "name": name,
                "credit": source["credit"],
                "scheme": sample.get("scheme"),
                "__doc__": f"{source['about']} {sample.get('note', '')}".strip(),
            }
            datasets.append(type(name, (Shipped,), attributes))
    return datasets


DATASETS = _listed_in_index()
