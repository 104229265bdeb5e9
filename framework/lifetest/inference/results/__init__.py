"""What all results share: one protocol, views under conditions, and documents."""

__all__: list[str] = []  # published by the top-level package
