"""Tables and lists in plain text."""

from pathlib import Path
from typing import BinaryIO

import attrs

import lifetest as lt


@attrs.frozen
class Text(lt.Reader):
    """A table or a list of times in text, with any separator and encoding.

    Quoting is as in RFC 4180 (Shafranovich, 2005).
    """

    name = "text"
    aliases = ("csv",)
    suffixes = (".csv", ".tsv", ".txt")

    def cells(self, file: BinaryIO) -> bytes:
        return file.read()

    def read(self, path: Path) -> lt.Sample:
        return lt.read(path, reader=Text)

    def write_example(self, path: Path) -> lt.Sample:
        path.write_text("Hours;Status;Qty\n120,5;F;1\n500;S;8\n", "utf-8")
        return lt.Sample([120.5, 500], failed=[1, 0], removed=[0, 8])
