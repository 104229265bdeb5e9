"""Functions of a distribution that can be estimated."""

__all__: list[str] = []  # published by the top-level package
