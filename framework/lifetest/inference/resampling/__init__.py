"""Simulating from a fit and refitting.

`bootstrap` is what users call. `refits` does its work, for one fit or a batch of them, with the
formulas in `intervals`. To simulate a test again needs its scheme, and where a record has none,
`designs` chooses one to assume: a rule of withdrawal (`replay`), each unit's own circumstances
(`units` and `inspections`), or binomial counts (`counts`).
"""

__all__: list[str] = []  # published by the top-level package
