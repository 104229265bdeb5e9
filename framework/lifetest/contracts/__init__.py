"""The base classes of plugins, and what they are handed."""

__all__: list[str] = []  # published by the top-level package
