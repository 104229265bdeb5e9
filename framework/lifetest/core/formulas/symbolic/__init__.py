"""Expressions: traced from a formula, rewritten, and run.

`traceable` and `recording` trace a formula, and `branches` turns the traces into expressions of
`algebra`. `ends` rewrites those, `functions` differentiates them, `lowering` turns them into NumPy
calls, and `tape` runs the calls.
"""

__all__: list[str] = []
