"""Laws that hold for every combination of components, and need no known answer."""

__all__: list[str] = []  # `lifetest laws` and `lifetest check` run them
