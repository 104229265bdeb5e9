"""Batched maximisation."""

__all__: list[str] = []  # published by the numerics package
