"""The built-in censoring schemes."""
