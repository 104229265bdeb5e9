"""Reads a formula as a paper prints it, and rewrites it to keep its digits in both tails."""

__all__: list[str] = []  # internal
