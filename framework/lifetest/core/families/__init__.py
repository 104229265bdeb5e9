"""Families of distributions: the base class, its traits and its parameters' coordinates."""

__all__: list[str] = []  # published by the top-level package
