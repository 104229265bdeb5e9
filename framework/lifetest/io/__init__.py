"""Reading and writing samples."""

__all__: list[str] = []  # published by the top-level package
