"""Bytes in and out: bounded reads, decoding, and writes that are never left half done."""

import codecs
import contextlib
import json
import os
import re
import sys
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, TypeAlias

from lifetest.core.records.sample import FORMAT
from lifetest.errors import DataError, LifetestError

MAX_BYTES = 256 * 2**20

Source: TypeAlias = str | os.PathLike[str] | IO[Any]
"""A path, "-" for standard input, or a file that is open for text or for bytes."""

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1256", "cp932", "gb18030", "big5", "cp949"]
_NOT_IN_CP1252 = {0x81, 0x8D, 0x8F, 0x90, 0x9D}
_HEAD_BYTES = 4096  # that are looked at for the pattern of an encoding


def name_of(source: Source) -> str:
    """Return what a message calls a source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the data"))


def read_bytes(source: Source) -> bytes:
    """Return the content of a path, an open file, or standard input ("-")."""
    too_big = DataError(f"{name_of(source)} is over the limit of {MAX_BYTES >> 20} MiB.")
    try:
        # To read one byte past the limit is enough to show that a stream is over it.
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
        raise unreadable(source, error) from None
    if len(content) > MAX_BYTES:
        raise too_big
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def unreadable(source: Source, error: Exception) -> DataError:
    cause = getattr(error, "strerror", None) or error
    return DataError(f"Cannot read {name_of(source)[:200]}: {cause}.")


def decode(content: bytes, encoding: str | None = None) -> str:
    """Return text with Unix line ends. Only labels depend on a guessed code page, never digits."""
    try:
        text = content.decode(encoding or _guess_encoding(content))
    except (UnicodeError, LookupError) as error:
        raise DataError(f"cannot decode the text ({error}). Set encoding (--encoding).") from None
    return plain_text(text)


def plain_text(text: str) -> str:
    # Drop a DOS end-of-file mark, any padding, and byte-order marks.
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if "\x00" in text:
        raise DataError("this is not a text file or a spreadsheet. Save it as CSV or xlsx.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding

    # In UTF-16, every other byte of ASCII text is 0, and hardly any of the rest.
    head = content[:_HEAD_BYTES]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if odd_zeros > len(head) / 4 > 4 * even_zeros:
        return "utf-16-le"
    if even_zeros > len(head) / 4 > 4 * odd_zeros:
        return "utf-16-be"

    with contextlib.suppress(UnicodeError):
        content.decode("utf-8")
        return "utf-8"

    # Western text has its accents one or two at a time, and is too short to detect reliably.
    if not re.search(rb"[\x80-\xff]{3}", head):
        return "latin-1" if set(content) & _NOT_IN_CP1252 else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def parse_document(text: str) -> dict[str, Any]:
    """Read a JSON document that lifetest wrote, in a format that this version knows."""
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


def as_json(document: Mapping[str, object]) -> str:
    """Return strict JSON with one line for each top-level key."""
    lines = [
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_atomically(path: str | os.PathLike[str], content: str | bytes | Iterable[str]) -> None:
    """Write a file so that it is whole, or as it was before, whatever happens in between."""
    pieces = [content] if isinstance(content, str | bytes) else content
    data = (
        piece.encode("utf-8", "replace") if isinstance(piece, str) else piece for piece in pieces
    )
    target = Path(os.path.realpath(path))  # a link stays, and what it points to is replaced
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(b"".join(data))  # a pipe or device must not be replaced
        else:
            _replace_file(target, data)
    except OSError as error:
        raise LifetestError(f"Cannot write {path}: {error.strerror or error}.") from error


def _replace_file(target: Path, data: Iterable[bytes]) -> None:
    """Write a new file beside the target, and then rename it, which is atomic."""
    partial = target.parent / f".{uuid.uuid4().hex}.partial"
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
