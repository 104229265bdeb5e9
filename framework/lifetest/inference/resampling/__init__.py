"""Simulating from a fit and refitting."""

__all__: list[str] = []  # published by the top-level package
