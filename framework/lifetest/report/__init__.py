"""Self-contained HTML reports."""

from lifetest.report.page import write

__all__ = ["write"]
