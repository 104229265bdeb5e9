"""Checks between the settings of a scheme."""

from itertools import pairwise

import lifetest as lt


def in_order(**settings: float) -> None:
    for (first, small), (second, large) in pairwise(settings.items()):
        if small > large:
            raise lt.SpecError(f"{first} ({small:g}) cannot exceed {second} ({large:g}).")
