"""Fits: the search for a maximum, the verdict on it, and intervals."""

__all__: list[str] = []  # published by the top-level package
