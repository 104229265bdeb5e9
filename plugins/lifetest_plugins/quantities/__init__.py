"""The built-in quantities."""

import lifetest as lt

QUANTITIES: list[type[lt.NamedQuantity]] = []
