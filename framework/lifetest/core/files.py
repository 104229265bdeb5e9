"""Bytes in and out: bounded reads, decoding, and writes that are never left half done."""

import codecs
import contextlib
import json
import os
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, TypeAlias

from lifetest.core.records.sample import FORMAT
from lifetest.errors import DataError, LifetestError

MAX_BYTES = 256 * 2**20

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1256", "cp932", "gb18030", "big5", "cp949"]


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the data"))


def read_bytes(source: Source) -> bytes:
    """The content of a path, an open file, or standard input ("-")."""
    too_big = DataError(f"{name_of(source)} is over the limit of {MAX_BYTES >> 20} MiB.")
    try:
        if source == "-":
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        elif isinstance(source, str | os.PathLike):
            if Path(source).stat().st_size > MAX_BYTES:
                raise too_big
            with Path(source).open("rb") as file:
                content = file.read(MAX_BYTES + 1)
        elif hasattr(source, "read"):
            content = source.read(MAX_BYTES + 1)
        else:
            raise DataError(f"Expected a path or an open file, not {type(source).__name__}.")
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot read {name_of(source)[:200]}: {cause}.") from None
    if len(content) > MAX_BYTES:
        raise too_big
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text with Unix line ends. Only labels depend on a guessed code page; digits never do."""
    try:
        text = content.decode(encoding or _guess_encoding(content))
    except (UnicodeError, LookupError) as error:
        raise DataError(f"cannot decode the text ({error}). Set encoding (--encoding).") from None
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if "\x00" in text:
        raise DataError("this is not a text file or a spreadsheet. Save it as CSV or xlsx.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > 4 * head[1 - offset :: 2].count(0):
            return encoding
    with contextlib.suppress(UnicodeError):
        content.decode("utf-8")
        return "utf-8"
    # Western text has its accents one or two at a time, and is too short to detect reliably.
    if b"???" not in bytes(63 if byte > 127 else 32 for byte in head):
        return "latin-1" if set(content) & {0x81, 0x8D, 0x8F, 0x90, 0x9D} else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def parse_document(text: str) -> dict[str, Any]:
    """A JSON document that lifetest wrote, in a format that this version knows."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"this is not valid JSON ({error}).") from None
    if not isinstance(document, dict) or type(document.get("format")) is not int:
        raise DataError('this JSON was not written by lifetest: it has no "format" number.')
    if not 1 <= document["format"] <= FORMAT:
        raise DataError(
            f"it has format {document['format']}, and this version of lifetest reads up to "
            f"{FORMAT}. Upgrade lifetest."
        )
    return document


def as_json(document: dict[str, Any]) -> str:
    """Strict JSON with one line for each top-level key."""
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_atomically(path: str | os.PathLike[str], content: str | bytes | Iterable[str]) -> None:
    """Afterwards the file is whole, or as it was before, whatever happens in between."""
    pieces = [content] if isinstance(content, str | bytes) else content
    data = (
        piece.encode("utf-8", "replace") if isinstance(piece, str) else piece for piece in pieces
    )
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{uuid.uuid4().hex}.partial") if target.name else target
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(b"".join(data))  # a pipe or device must not be replaced
            return
        try:
            with partial.open("xb") as file:
                file.writelines(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise LifetestError(f"Cannot write {path}: {error.strerror or error}.") from error
