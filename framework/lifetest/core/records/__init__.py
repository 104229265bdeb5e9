"""What a life test leaves behind: samples, and batches of them."""

__all__: list[str] = []  # published by the top-level package
