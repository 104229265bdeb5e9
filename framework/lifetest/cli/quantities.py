"""The command that lists the quantities."""

import inspect

import lifetest as lt
from lifetest.cli.output import show
from lifetest.core.quantities.parsing import usage, words_for

_NOTES = [
    "A parameter goes by its name or an alias, such as beta or eta. Under a model, add conditions "
    "as keywords, as in 'B10(temperature=40)' or \"B10(without='wear')\", or use --under. Between "
    "two groups of a model, \"stress_strength(strength='X', stress='Y')\" is P(X > Y)."
]


def quantities() -> None:
    """List what --estimate can name."""
    rows = [
        {
            "quantity": usage(component),
            "also": ", ".join(words_for(component)[1:]),
            "meaning": _meaning(component),
        }
        for component in lt.components("quantity")
    ]
    show([lt.Table(rows, notes=_NOTES)])


def _meaning(component: type[lt.NamedQuantity]) -> str:
    """The opening paragraph of the class's own docstring, as one plain line."""
    opening, _, _ = inspect.cleandoc(component.__doc__ or "").partition("\n\n")
    return " ".join(opening.replace("`", "").split())
