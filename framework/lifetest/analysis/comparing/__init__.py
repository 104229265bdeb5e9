"""Comparisons: of families on one sample, of nested fits, and of groups."""

__all__: list[str] = []
