"""Fits: the search for a maximum, the verdict on it, and intervals. Start at fit.py."""

__all__: list[str] = []  # published by the top-level package
