"""The layouts in which people keep life data, each turned into the rows of a record."""

__all__: list[str] = []
