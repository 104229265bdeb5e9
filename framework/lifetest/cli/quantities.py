"""The command that lists the quantities."""

import inspect

import lifetest as lt
from lifetest.cli.output import show
from lifetest.core.quantities.named import NAMED
from lifetest.core.quantities.parsing import usage


def quantities() -> None:
    """List what --estimate can name."""
    rows = [{"quantity": "a parameter", "meaning": "By its name or an alias, such as beta or eta."}]
    rows.append({"quantity": "B10, L10", "meaning": "The time by which 10% fail; any percentage."})
    for name, make in NAMED.items():
        meaning = (inspect.getdoc(make) or "Of the lifetimes.").replace("`", "")
        rows.append({"quantity": usage(name.replace("fit", "FIT"), make), "meaning": meaning})
    notes = [
        "reliability is survival, and MTTF is mean. Under a model, add conditions as keywords, as "
        "in 'B10(temperature=40)' or \"B10(without='wear')\", or use --under."
    ]
    show([lt.Table(rows, notes=notes)])
