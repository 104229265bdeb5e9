"""Monte Carlo studies of estimators."""

__all__: list[str] = []  # published by the top-level package
