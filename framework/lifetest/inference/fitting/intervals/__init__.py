"""The ways to find confidence limits from a fit. ../limits.py chooses among them.

- delta.py: the Wald interval, plain or on a transformed scale.
- profile.py: the profile likelihood; correction.py and movement.py turn its r into r*.
- pivots.py and chi_square.py: exact limits, from pivots.
- unfailed.py: the classical limits from a test with no failures.
- integrated.py and ends.py: limits where an end of the support is estimated.
"""

__all__: list[str] = []  # published by the top-level package
