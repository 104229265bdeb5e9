"""Confidence intervals from a fit."""

__all__: list[str] = []  # published by the top-level package
