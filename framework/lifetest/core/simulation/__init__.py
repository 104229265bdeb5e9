"""Running a scheme's rule on simulated or listed lifetimes."""

__all__: list[str] = []  # published by the top-level package
