"""Failures yet to come: when they will be, and how many."""

__all__: list[str] = []
