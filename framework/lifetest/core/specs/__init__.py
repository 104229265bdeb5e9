"""Components, their checked fields, and the spec strings that name them."""

__all__: list[str] = []  # published by the top-level package
