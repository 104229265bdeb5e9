"""Columns left without a role, judged by what they hold."""

__all__: list[str] = []
