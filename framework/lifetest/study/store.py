"""A study's folder: study.json, which says what the study is, and one file per finished block."""

import contextlib
import io
import os
import zipfile
from pathlib import Path
from typing import Any, Self

import numpy as np

from lifetest.errors import DataError, LifetestError
from lifetest.io.files import as_json, decode, parse_document, read_bytes, write_atomically
from lifetest.study.methods import Outcome

OUTPUTS = ("results.csv", "estimates.csv", "tables.txt", "tables.md", "tables.tex")


class Memory:
    """Blocks of a study that has no folder."""

    def __init__(self, cells: list[dict[str, Any]]) -> None:
        self.cells = cells
        self._blocks: dict[tuple[int, int], Outcome] = {}

    def get(self, cell: int, block: int) -> Outcome | None:
        return self._blocks.get((cell, block))

    def put(self, cell: int, block: int, outcome: Outcome) -> None:
        self._blocks[cell, block] = outcome


class Folder(Memory):
    def __init__(self, path: Path, cells: list[dict[str, Any]]) -> None:
        self.path, self.cells = path, cells

    @classmethod
    def existing(cls, path: str | os.PathLike[str]) -> Self:
        manifest = Path(path) / "study.json"
        try:
            document = parse_document(decode(read_bytes(manifest)))
            if document.get("kind") != "study" or not isinstance(document.get("cells"), list):
                raise DataError("its study.json does not describe a study.")
        except DataError as error:
            raise DataError(f"{path} is not a study folder that can be opened: {error}") from None
        return cls(Path(path), document["cells"])

    @classmethod
    def claim(cls, path: str | os.PathLike[str], cells: list[dict[str, Any]]) -> Self:
        """Open this study's folder, making it if need be. Another's is refused untouched."""
        folder = cls(Path(path), cells)
        try:
            if (folder.path / "study.json").exists():
                if difference := _difference(cls.existing(path).cells, cells):
                    raise LifetestError(
                        f"{path} holds a different study: {difference}. Choose another folder."
                    )
            elif taken := [name for name in (*OUTPUTS, "blocks") if (folder.path / name).exists()]:
                raise LifetestError(
                    f"{path} already has {taken[0]}, but not from this study. Choose another."
                )
            else:
                folder.path.mkdir(parents=True, exist_ok=True)
                manifest = {"format": 1, "kind": "study", "cells": cells}
                write_atomically(folder.path / "study.json", as_json(manifest))
            (folder.path / "blocks").mkdir(exist_ok=True)
        except OSError as error:
            raise LifetestError(f"Cannot use the folder {path}: {error.strerror}.") from error
        return folder

    def get(self, cell: int, block: int) -> Outcome | None:
        """None if the block is missing or damaged, so that it is run again."""
        try:
            with (
                self._file(cell, block).open("rb") as file,
                np.load(file, allow_pickle=False) as arrays,
            ):
                return Outcome(*(arrays[name] for name in Outcome._fields))
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            return None

    def put(self, cell: int, block: int, outcome: Outcome) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **outcome._asdict())
        try:
            write_atomically(self._file(cell, block), buffer.getvalue())
        except LifetestError as error:
            raise LifetestError(
                f"{error} Finished blocks are safe; mend that and run the same command to resume."
            ) from error

    def sweep(self) -> None:
        """Delete what a killed run left half written."""
        for partial in (*self.path.glob(".*.partial"), *self.path.glob("blocks/.*.partial")):
            partial.unlink(missing_ok=True)

    def _file(self, cell: int, block: int) -> Path:
        return self.path / "blocks" / f"{cell:05d}-{block:06d}.npz"


def _difference(stored: list[dict[str, Any]], wanted: list[dict[str, Any]]) -> str:
    if len(stored) != len(wanted):
        return f"it has {len(stored)} cells, and this one {len(wanted)}"
    for old, new in zip(stored, wanted, strict=True):
        for key, value in new.items():
            if not _same(key, old.get(key), value, new):
                return f"its {key} is {old.get(key)!r:.200}, and this one's {value!r:.200}"
    return ""


def _same(key: str, old: Any, new: Any, cell: dict[str, Any]) -> bool:
    """Numbers that were computed, not given, may have gained digits in a later release."""
    with contextlib.suppress(TypeError, ValueError, KeyError):
        if key == "true":
            # A mean rests on the far tail, which a formula that was not read had to extrapolate.
            slack = [1e-2 if label == "mean" else 1e-6 for label in cell["quantities"]]
            return len(old) == len(new) and bool(np.isclose(old, new, slack, 0).all())
        if key == "arms":
            return all(
                was | {"quartiles": now["quartiles"]} == now
                and np.allclose(np.float64(was["quartiles"]), np.float64(now["quartiles"]), 1e-6, 0)
                for was, now in zip(old, new, strict=True)
            )
    return bool(old == new)
