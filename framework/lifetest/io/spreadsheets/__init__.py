"""Workbooks, and the cells in them that have no value."""

__all__: list[str] = []
