"""Commands that need no data: simulating and planning tests."""

from pathlib import Path
from typing import Annotated

from typer import Option

import lifetest as lt
from lifetest.cli import options
from lifetest.io.files import as_json, write_atomically


def simulate(
    distribution: options.Member,
    scheme: Annotated[str, Option(help="How to run the test, such as 'type2(n=20, failures=8)'.")],
    seed: options.Seed = None,
    out: Annotated[Path | None, Option(help="Write here; a .json file keeps the scheme.")] = None,
    json: options.Json = False,
) -> None:
    """Simulate one life test and print its record as CSV."""
    sample = lt.scheme(scheme).simulate(distribution, seed)
    json = json or (out is not None and out.suffix.lower() == ".json")
    text = as_json(sample.to_dict()) if json else sample.summary().to_csv()
    if out is None:
        print(text, end="")
    else:
        write_atomically(out, text)


COMMANDS = (simulate,)
