"""From a record to a result: fits, posteriors and bootstraps."""

__all__: list[str] = []
