"""Reading samples from files and frames; saving and loading results."""

__all__: list[str] = []  # published by the top-level package
