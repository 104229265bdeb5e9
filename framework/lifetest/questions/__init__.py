"""What is asked of a sample or a result."""

__all__: list[str] = []  # published by the top-level package
