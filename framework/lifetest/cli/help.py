"""Help whose lists of names come from the registry, so that they include a user's plugins."""

import re
from typing import Any

from typer.core import TyperCommand, TyperOption

from lifetest.registry import KINDS, components

_PLACEHOLDER = re.compile(r"\{(" + "|".join(KINDS) + r")\}")


class ListingCommand(TyperCommand):
    """In an option's help, `{sampler}` stands for the samplers' names, and so for every kind."""

    # Typer's versions differ in where the types of these arguments live.
    def format_help(self, ctx: Any, formatter: Any) -> None:
        for option in self.params:
            if isinstance(option, TyperOption) and option.help:
                option.help = _PLACEHOLDER.sub(lambda kind: _names_of(kind[1]), option.help)
        super().format_help(ctx, formatter)


def _names_of(kind: str) -> str:
    return ", ".join(component.name for component in components(kind))
