"""The built-in readers."""

import lifetest as lt

READERS: list[type[lt.Reader]] = []
