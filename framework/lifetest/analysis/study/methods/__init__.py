"""The kinds of method in a study. Each keeps to the two protocols in `runner`."""

__all__: list[str] = []
