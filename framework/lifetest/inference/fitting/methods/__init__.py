"""Fits by an author's own method: asking it, reading its answers, and presenting them."""

__all__: list[str] = []
