"""Samples, the contracts that components fulfil, and the likelihood that joins them."""

__all__: list[str] = []  # published by the top-level package
