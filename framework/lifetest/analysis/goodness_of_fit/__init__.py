"""Tests of whether a fitted family describes its sample."""

__all__: list[str] = []
