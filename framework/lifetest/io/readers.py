"""Chooses the reader of a file, calls it, and holds it to its contract."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import attrs

from lifetest.contracts.reader import Reader, suffixes_of
from lifetest.core.catalogue import Entry
from lifetest.core.files import Source, decode, parse_document, read_bytes, unreadable
from lifetest.core.records.provenance import Provenance
from lifetest.core.records.sample import Sample, extras_of, unchecked_sample
from lifetest.core.specs.component import built_in, check_declaration
from lifetest.errors import DataError, LifetestError, PluginError, SpecError, suggestion
from lifetest.io.layouts.labels import read_condition
from lifetest.io.request import flag_of, request_for, set_in
from lifetest.io.sheet import Column
from lifetest.registry import catalogue

_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how zip and compound files begin
_HEAD_BYTES = 256

# A reader may hand its file on to `read`, which must then not hand it back.
_AT_WORK: ContextVar[tuple[type[Reader], ...]] = ContextVar("at_work", default=())


def reader_for(source: Source, named: object) -> Reader | None:
    """The reader that the user named, or the plugin that has the suffix; otherwise None."""
    if named is not None:
        reader = Reader.of(named)
        check_declaration(type(reader))
        return reader
    path = _path_of(source)
    claims = _claims_on(path) if path else []
    if not path or not claims or _is_lifetests_own(path):
        return None
    if len(claims) > 1:
        readers = " and ".join(f"{claim.component.name} of {claim.provider}" for claim in claims)
        name = claims[0].component.name
        raise PluginError(
            f"The readers {readers} each claim {path.name}. Choose one, as in reader={name!r} "
            f"(--reader {name})."
        )
    return Reader.of(claims[0].component)


def reader_of_content(content: bytes) -> Reader:
    """The built-in for a file that no plugin claims. Its suffix is too often wrong to be asked."""
    return built_in(Reader, "workbook" if content.startswith(_ARCHIVES) else "text")


def _path_of(source: Source) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) and source != "-" else None


def _claims_on(path: Path) -> list[Entry]:
    """The plugins with the longest suffix of a name, less any that give way to the others."""
    ranks = {}
    for entry in catalogue().entries(Reader.kind):
        if entry.provider.is_built_in or entry.component in _AT_WORK.get():
            continue
        suffixes = suffixes_of(Reader.named(entry.component))
        if lengths := [len(suffix) for suffix in suffixes if path.name.lower().endswith(suffix)]:
            ranks[entry] = max(lengths), not entry.gives_way
    return [entry for entry, rank in ranks.items() if rank == max(ranks.values())]


def _is_lifetests_own(path: Path) -> bool:
    """Whether it is a stored sample or result, which a plugin for other JSON must not take."""
    try:
        if not path.is_file():  # to look into a pipe would empty it
            return False
        with path.open("rb") as file:
            if b"{" not in file.read(_HEAD_BYTES):
                return False
        document = parse_document(decode(read_bytes(path)))
    except (OSError, DataError):
        return False
    stored = document.get("sample", document)
    return "kind" in document and is_a_stored_sample(stored)


def is_a_stored_sample(stored: object) -> bool:
    return isinstance(stored, dict) and {"time", "failed", "removed"} <= stored.keys()


@contextmanager
def at_work(reader: Reader) -> Iterator[None]:
    """While a reader's own code runs. Whatever that raises is given the reader's name."""
    token = _AT_WORK.set((*_AT_WORK.get(), type(reader)))
    try:
        yield
    except LifetestError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error)[:200].rstrip('.')}"
        if isinstance(error, ValueError | OSError | EOFError):  # as parsers refuse a file
            raise DataError(f"the reader {reader.name} cannot read it ({cause}).") from error
        raise PluginError(
            f"The reader {reader.name} raised {cause}. If the file is at fault, it should raise "
            "lt.DataError."
        ) from error
    finally:
        _AT_WORK.reset(token)


@contextmanager
def as_path(source: Source, reader: Reader) -> Iterator[Path]:
    """A path that exists. A stream is copied to a file with the reader's suffix."""
    if path := _path_of(source):
        try:
            path.stat()
        except OSError as error:
            raise unreadable(source, error) from None
        yield path
        return
    suffix = next(iter(suffixes_of(type(reader))), "")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"data{suffix}"
        path.write_bytes(read_bytes(source))
        yield path


def sample_by(reader: Reader, path: Path) -> Sample:
    with at_work(reader):
        sample = reader.read(path)
    if not isinstance(sample, Sample):
        raise PluginError(
            f"The reader {reader.name} returned {type(sample).__name__} from read. It must return "
            "a Sample, as in lt.Sample(time, failed, removed)."
        )
    return sample


def for_tables_alone(options: Mapping[str, Any]) -> list[str]:
    """The options that are set, and that a finished sample has no use for."""
    return [name for name in set_in(options) if name != "conditions"]


def refuse(reader: Reader, options: list[str]) -> None:
    if options:
        raise SpecError(
            f"The reader {reader.name} cannot honour {spelt_out(options)}. Leave that out, or "
            "choose another reader (--reader)."
        )


def spelt_out(options: list[str]) -> str:
    return " or ".join(f"{name} ({flag_of(name)})" for name in options)


def with_conditions(sample: Sample, reader: Reader, options: Mapping[str, Any]) -> Sample:
    """A finished sample must have each condition that is asked for, unless its value is given."""
    asked = [condition.partition("=") for condition in request_for(options).conditions]
    given = {name.strip(): value.strip() for name, equals, value in asked if equals}
    for name in (name for name, equals, _ in asked if not equals):
        if name not in sample.conditions and name not in given:
            remedy = f"If it is the same for all units, give it as {name}=VALUE (--condition)."
            hint = suggestion(name, sample.conditions, remedy)
            raise DataError(f"the reader {reader.name} gives no condition {name!r}. {hint}")
    if not given:
        return sample
    for_all = {
        name: read_condition(name, Column(0, name, [value]), None)[0]
        for name, value in given.items()
    }
    return Sample(
        sample.time,
        sample.failed,
        sample.removed,
        sample.scheme,
        since=sample.since,
        entry=sample.entry,
        cutoff=sample.cutoff,
        cause=sample.cause,
        conditions={**sample.conditions, **for_all},
        allow_negative=True,
        source=sample.source,
    )


def credited(sample: Sample, name: str, reader: Reader) -> Sample:
    """With the names of the file and of its reader, for results to repeat."""
    source = attrs.evolve(sample.source or Provenance(name, ()), name=name, reader=reader.spec)
    return unchecked_sample(
        sample.time, sample.failed, sample.removed, sample.scheme, source, extras_of(sample)
    )
