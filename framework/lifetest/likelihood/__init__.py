"""The one likelihood of every family and record."""

__all__: list[str] = []  # published by the top-level package
