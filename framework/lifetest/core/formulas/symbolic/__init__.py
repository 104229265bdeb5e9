"""Expressions: recorded from a formula, rewritten, and run."""

__all__: list[str] = []
