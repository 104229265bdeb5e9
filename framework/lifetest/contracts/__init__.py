"""What a plugin subclasses or is handed, and the likelihood."""

__all__: list[str] = []  # published by the top-level package
