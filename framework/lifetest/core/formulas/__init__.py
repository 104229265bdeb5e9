"""Compiles a formula, as a paper prints it, into log h and H that keep their digits in both tails.

The formula is *traced*: it is called with objects that record each operation on them. The trace
becomes an expression, which is rewritten to avoid cancellation, differentiated in t, and turned
into NumPy calls. A formula that cannot be traced is called as it is written.

Start at `family.py`. A *probe* is a member or a time at which a formula is tried, and a *rate* is a
density or a hazard.
"""

__all__: list[str] = []  # internal
