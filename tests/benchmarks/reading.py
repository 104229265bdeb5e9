"""Reading a plain CSV of 100,000 units, with every check, against pandas with none."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import row, side_by_side

import lifetest as lt


def run():
    rng = np.random.default_rng(1)
    times, fails = 1000 * rng.weibull(1.5, 100_000), rng.integers(0, 2, 100_000)
    lines = (f"{time:.3f},{failed}\n" for time, failed in zip(times, fails, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "units.csv"
        path.write_text("time,status\n" + "".join(lines))
        theirs, mine = side_by_side([lambda: pd.read_csv(path), lambda: lt.read(path)])
    detail = f"{1000 * mine:.0f} ms against {1000 * theirs:.0f} ms"
    yield row("read, times as long as pandas", mine / theirs, detail, at_most=15)
