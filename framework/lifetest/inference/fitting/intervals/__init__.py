"""The machinery of a fit's confidence limits. Interval methods reach it through ../request.py.

- delta.py: the Wald interval, plain or on a transformed scale.
- profile.py: the profile likelihood; correction.py and movement.py turn its r into r*.
- region.py: the profile's limits, where the likelihood has corners.
- pivots.py and chi_square.py: exact limits, from pivots.
- unfailed.py: the classical limits from a test with no failures.
- integrated.py and ends.py: limits where an end of the support is estimated.
"""

__all__: list[str] = []  # published by the top-level package
