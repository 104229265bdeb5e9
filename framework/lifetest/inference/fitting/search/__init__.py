"""Finding the highest point of a likelihood, with no help from the user."""

__all__: list[str] = []  # published by the top-level package
