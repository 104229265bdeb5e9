"""What a test plan is worth before it is run, and the search for the best one."""

__all__: list[str] = []  # published by the top-level package
