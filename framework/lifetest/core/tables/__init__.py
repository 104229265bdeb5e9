"""Result tables, and their forms as text, CSV, HTML and LaTeX."""

__all__: list[str] = []
