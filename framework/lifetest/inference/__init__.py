"""Estimates, intervals, posteriors and predictions from samples."""

__all__: list[str] = []  # published by the top-level package
