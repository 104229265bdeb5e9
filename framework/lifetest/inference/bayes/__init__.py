"""Posteriors, their priors, and their tails."""

__all__: list[str] = []  # published by the top-level package
