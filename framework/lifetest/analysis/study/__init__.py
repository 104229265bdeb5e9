"""Monte Carlo studies of estimators and tests.

The way from ``lt.Study(...).run()`` to results.csv:

1. `study` holds the fields. `definition` checks them, and makes a `cell` of each truth, scheme
   and method. `methods` has the kinds of method, and `targets` the quantities that only a study
   knows.
2. A cell's replications are cut into blocks (`block`), each with random numbers of its own. So
   `engines` may run them in any order and on any machine, to which `parcels` carries the cells.
3. A cell simulates a block's samples, and `runner` takes them to estimates, limits and statuses.
4. `store` keeps each finished block, in memory or in a folder from which a stopped run resumes.
5. `results` reads the blocks back. `metrics` turns them into the rows of results.csv, by `scoring`
   each metric; a test's p-values come from `null_law`. `layout` turns the rows into tables.
"""

__all__: list[str] = []  # published by the top-level package
