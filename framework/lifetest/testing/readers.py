"""Checks of a reader of one type of file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lifetest.contracts.reader import Reader, suffixes_of
from lifetest.core.records.sample import Sample, with_rows
from lifetest.errors import DataError, PluginError
from lifetest.io.read import read
from lifetest.registry import catalogue
from lifetest.testing.expect import CheckError, require


@contextmanager
def _scratch_file(reader: Reader) -> Iterator[Path]:
    suffix = next(iter(suffixes_of(type(reader))), "")
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / f"example{suffix}"


def no_other_plugin_has_its_suffixes(reader: Reader) -> None:
    entries = catalogue().entries(Reader.kind)
    rivals = [entry for entry in entries if not entry.gives_way]
    if any(entry.component is type(reader) and entry.gives_way for entry in entries):
        return
    for rival in rivals:
        shared = set(suffixes_of(type(reader))) & set(suffixes_of(Reader.named(rival.component)))
        require(
            rival.component.name == reader.name or not shared,
            f"The reader {rival.component.name} of {rival.provider} also claims "
            f"{' and '.join(sorted(shared))}, so such files are read only with reader= (--reader).",
        )


def an_empty_file_is_refused(reader: Reader) -> None:
    with _scratch_file(reader) as path:
        path.touch()
        try:
            sample = read(path, reader=reader)
        except DataError:
            return
        except PluginError as error:
            # To raise anything is to refuse the file. Without a cause, the answer was malformed.
            require(error.__cause__ is not None, str(error))
            return
    raise CheckError(f"It finds {sample.n} units in an empty file. Does it read what it is given?")


def its_example_is_read(reader: Reader) -> str | None:
    if type(reader).write_example is Reader.write_example:
        return (
            "whether it reads a file rightly. Give it write_example(path), which writes a small "
            "file and returns the Sample in it."
        )
    with _scratch_file(reader) as path:
        expected = reader.write_example(path)
        require(
            isinstance(expected, Sample) and path.exists(),
            "write_example must write a file at its path, and return the Sample that is in it.",
        )
        for reading in ("first", "second"):
            sample = read(path, reader=reader)
            require(
                _rows(sample) == _rows(expected),
                f"The {reading} reading gives\n{sample.summary()}\n"
                f"But write_example says that the file holds\n{expected.summary()}",
            )
    return None


def _rows(sample: Sample) -> Sample:
    """Without the scheme, and however tied units were grouped."""
    return with_rows(sample, np.arange(len(sample.time))).merged()


CHECKS = (no_other_plugin_has_its_suffixes, an_empty_file_is_refused, its_example_is_read)
