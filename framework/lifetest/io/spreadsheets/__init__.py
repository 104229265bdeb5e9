"""Writing workbooks. Reading them is a plugin."""

__all__: list[str] = []
