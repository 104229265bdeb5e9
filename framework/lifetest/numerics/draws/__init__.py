"""Making weighted draws, and summarising them."""

__all__: list[str] = []  # published by the numerics package
