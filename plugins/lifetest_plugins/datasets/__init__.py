"""The data sets of five papers on censored life tests. index.toml holds their credits."""

import tomllib
from importlib.resources import files
from typing import ClassVar

import numpy as np

import lifetest as lt


class Shipped(lt.Dataset):
    scheme: ClassVar[str | None]

    def load(self) -> lt.Sample:
        lines = (files(__name__) / "data" / f"{self.name}.csv").read_text("utf-8").splitlines()
        columns = np.loadtxt(lines[1:], delimiter=",", ndmin=2).T
        return lt.Sample(*columns, scheme=self.scheme or f"complete({columns.shape[1]})")  # type: ignore[misc]


DATASETS: list[type[lt.Dataset]] = [
    type(
        name,
        (Shipped,),
        {
            "name": name,
            "credit": source["credit"],
            "scheme": sample.get("scheme"),
            "__doc__": f"{source['about']} {sample.get('note', '')}".strip(),
        },
    )
    for source in tomllib.loads((files(__name__) / "index.toml").read_text("utf-8")).values()
    for name, sample in source["samples"].items()
]
