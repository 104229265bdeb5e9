"""The table of many withdrawn units, against predicting each on its own."""

from functools import partial

from field import records
from timing import row, side_by_side

import lifetest as lt


def one_by_one(source, rows):
    for found in rows:
        lt.predict(source, **{key: found[key] for key in ("rank", "size", "alive_at")}).summary()


def run():
    samples = {
        "one group": lt.scheme("type2(10040, 40)").simulate("weibull(1.5, 100)", seed=1),
        "field data": next(records(10_000))[2],
    }
    for name, sample in samples.items():
        fit = lt.fit(sample, "weibull")
        # As many draws as the table uses, so that one at a time is not at a disadvantage.
        posterior = lt.posterior(sample, "weibull", sampler="mh(4, 1024)", seed=1)
        for kind, source in (("fit", fit), ("posterior", posterior)):
            rows = lt.predict_withdrawn(source).rows
            some = rows[:: len(rows) // 20]
            works = partial(one_by_one, source, some), partial(lt.predict_withdrawn, source)
            slow, quick = side_by_side(works, 2)
            gain, detail = slow / len(some) * len(rows) / quick, f"{len(rows)} in {quick:.2f} s"
            yield row(f"withdrawn units, {name}, {kind}, times as fast", gain, detail, at_least=20)
