"""The contract of a reader of one type of file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO, ClassVar

from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import Component, arguments, latest_defined
from lifetest.errors import PluginError


class Reader(Component):
    """The base class of readers, each of which makes a sample from one type of file.

    Give `suffixes`, and either `read` or `cells`. With `read` the sample is the reader's own work.
    With `cells` the reader only opens the file, and lifetest finds the sample in it as in a CSV
    file, with every layout and option.

    Examples
    --------
    >>> import gzip
    >>> class Zipped(lt.Reader):
    ...     name = "zipped"
    ...     suffixes = (".csv.gz",)
    ...     def cells(self, file):
    ...         return gzip.open(file).read()
    >>> with gzip.open("lives.csv.gz", "wt") as file:
    ...     print("hours,status\\n120,F\\n500,S", file=file)
    >>> lt.read("lives.csv.gz", reader=Zipped)
    <Sample of 2 units: 1 failed, 1 removed>
    """

    __slots__ = ()
    kind = "reader"

    suffixes: ClassVar[Sequence[str]]
    """How the names of its files end, such as (".rig", ".rig.gz"), in any letter case."""

    def read(self, path: Path) -> Sample:
        """Return the sample in a file. Raise a `DataError` if the file has a fault."""
        raise NotImplementedError(f"Use lt.read(path, reader={self.spec!r}).")

    def cells(
        self, file: BinaryIO
    ) -> Iterable[Iterable[object]] | Mapping[str, Iterable[Iterable[object]]] | str | bytes:
        """Give the table in a file, with its headings.

        Parameters
        ----------
        file : file
            It is open for bytes, and can seek.

        Returns
        -------
        rows, mapping, str or bytes
            Rows of cells; or the rows of each sheet, by its name; or the text of a table, which
            lifetest splits, and decodes if it is bytes. A cell is a number, text, a date, a
            duration or None. One that must not be trusted is a pair of its value and a
            `DataError`, which is raised unless its column is ignored.
        """
        raise NotImplementedError

    def write_example(self, path: Path) -> Sample:
        """Write a small file at `path` for `lifetest check`, and return the sample in it."""
        raise NotImplementedError

    @classmethod
    def _check_declaration(cls) -> None:
        suffixes_of(cls)
        if cls.read is Reader.read and cls.cells is Reader.cells:
            raise PluginError(f"{cls.__name__} is a reader, so it must define read or cells.")


def suffixes_of(reader: type[Reader]) -> list[str]:
    """A reader's suffixes in lower case, each with its dot."""
    # With an annotation, attrs makes a field of them.
    defaults = {field.name: field.default for field in arguments(reader)}
    declared = defaults.get("suffixes", getattr(reader, "suffixes", None))
    if not isinstance(declared, tuple | list | set) or not all(map(_is_a_suffix, declared)):
        raise PluginError(
            f'{reader.__name__} is a reader, so it needs a line such as suffixes = (".rig",).'
        )
    return ["." + suffix.lower().removeprefix(".") for suffix in declared]


def _is_a_suffix(suffix: object) -> bool:
    return isinstance(suffix, str) and bool(suffix.strip(".")) and not set(suffix) & set("*/\\")


def gives_cells(reader: Reader) -> bool:
    """Whether to ask for `cells` and not to `read`. What a subclass gives comes first."""
    if not callable(reader.cells):  # a field of that name, as a battery's might be
        return False
    return latest_defined(type(reader), ("cells", "read"), Reader) == "cells"
