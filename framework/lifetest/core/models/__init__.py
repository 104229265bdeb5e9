"""Families built from families: stress, groups, causes and mixtures."""

__all__: list[str] = []  # published by the top-level package
