"""Records, families and the one likelihood of both: what every answer is computed from."""

__all__: list[str] = []
