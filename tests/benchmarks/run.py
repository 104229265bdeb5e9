"""Benchmarks, as ratios to peers measured in the same run: python tests/benchmarks/run.py [NAME...]

They need the `peers` extra and a quiet machine. The exit status is 1 if a floor is missed.
"""

import importlib
import os
import sys

SUITES = (
    "commands",
    "field",
    "fitting",
    "formulas",
    "models",
    "prediction",
    "reading",
    "resampling",
    "sampling",
    "studies",
)


def main():
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    os.environ["MPLBACKEND"] = "Agg"
    import lifetest as lt

    rows = [row for name in sys.argv[1:] or SUITES for row in importlib.import_module(name).run()]
    print(lt.Table(rows, digits=3))
    sys.exit(any(row["met"] == "NO" for row in rows))


if __name__ == "__main__":
    main()
