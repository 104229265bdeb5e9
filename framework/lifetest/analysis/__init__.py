"""What is asked of a sample or a result: comparing, testing, predicting, planning."""

__all__: list[str] = []
