"""A study's folder: study.json, which says what the study is, and one file per finished block."""

import contextlib
import io
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from lifetest.analysis.study.cell import BLOCK, MAX_REPLICATIONS
from lifetest.analysis.study.work import STATUSES, Outcome
from lifetest.core.files import as_json, decode, parse_document, read_bytes, write_atomically
from lifetest.errors import DataError, LifetestError

OUTPUTS = ("results.csv", "estimates.csv", "tables.txt", "tables.md", "tables.tex")

# The types in a cell's description.
_SINGLE = {"truth": str, "scheme": str, "method": str, "replications": int, "level": float}
_LISTED = {"points": str, "intervals": str, "quantities": str, "true": float}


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
            for cell in document["cells"] or [{}]:
                if fault := _fault_in(cell):
                    raise DataError(
                        f"its study.json is damaged: {fault}. Restore that file, or run the study "
                        "in a new folder."
                    )
        except DataError as error:
            raise DataError(f"{path} is not a study folder that can be opened: {error}") from None
        return cls(Path(path), document["cells"])

    @classmethod
    @contextlib.contextmanager
    def claim(cls, path: str | os.PathLike[str], cells: list[dict[str, Any]]) -> Iterator[Self]:
        """Hold this study's folder, making it if need be. Another's is refused untouched.

        The lock is the operating system's, so it ends with the process, however that ends.
        """
        from filelock import FileLock, Timeout

        folder = cls(Path(path), cells)
        with contextlib.ExitStack() as held:
            try:
                if not (lock := folder.path / ".lock").exists():
                    folder._require_own()
                folder.path.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(lock, timeout=0))
                folder._require_own()  # only under the lock is the answer final
                if not (folder.path / "study.json").exists():
                    version = 3 if any("predicts" in cell for cell in cells) else 1
                    manifest = {"format": version, "kind": "study", "cells": cells}
                    write_atomically(folder.path / "study.json", as_json(manifest))
                (folder.path / "blocks").mkdir(exist_ok=True)
            except Timeout:
                raise LifetestError(
                    f"{path} is in use by another run. Let that end, or choose another folder."
                ) from None
            except (OSError, NotImplementedError) as error:
                cause = getattr(error, "strerror", None) or "its file system has no locks"
                raise LifetestError(f"Cannot use the folder {path}: {cause}.") from error
            yield folder

    def _require_own(self) -> None:
        # Outputs are listed first, as a run that is starting writes study.json before them.
        taken = [name for name in (*OUTPUTS, "blocks") if (self.path / name).exists()]
        if (self.path / "study.json").exists():
            if difference := _difference(self.existing(self.path).cells, self.cells):
                raise LifetestError(
                    f"{self.path} holds a different study: {difference}. Choose another folder."
                )
        elif taken:
            raise LifetestError(
                f"{self.path} already has {taken[0]}, but not from this study. Choose another."
            )

    def get(self, cell: int, block: int) -> Outcome | None:
        """None if the block is missing or damaged, so that it is run again."""
        try:
            with zipfile.ZipFile(self._file(cell, block)) as archive:
                # Reading a member whole checks its CRC before its header is believed.
                parts = {
                    n.removesuffix(".npy"): io.BytesIO(archive.read(n)) for n in archive.namelist()
                }
            outcome = Outcome(
                **{name: np.load(own, allow_pickle=False) for name, own in parts.items()}
            )
        except Exception:  # zipfile and NumPy report damage by a dozen kinds of error
            return None
        return outcome if _is_block_of(self.cells[cell], block, outcome) else None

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


def _fault_in(cell: Any) -> str:
    """What is wrong with the parts of a cell's description that results are read by."""
    for key, kind in (_SINGLE | _LISTED).items():
        if not isinstance(cell, dict) or key not in cell:
            return f"a cell has no {key}"
        values = cell[key] if key in _LISTED else [cell[key]]
        if not isinstance(values, list) or any(type(value) is not kind for value in values):
            return f"a cell's {key} is {cell[key]!r:.200}"
    if not 1 <= cell["replications"] <= MAX_REPLICATIONS:
        return f"a cell has {cell['replications']} replications"
    return "" if len(cell["true"]) == len(cell["quantities"]) else "a quantity has no true value"


def _is_block_of(cell: dict[str, Any], block: int, outcome: Outcome) -> bool:
    size = min(BLOCK, cell["replications"] - block * BLOCK)
    quantities, points, intervals = (len(cell[k]) for k in ("quantities", "points", "intervals"))
    expected = [
        ("i", (size,)),
        ("f", (quantities, points, size)),
        ("f", (quantities, intervals, 2, size)),
        ("f", (size,)),
        ("b", (quantities, points)),
        ("f", (quantities, size) if cell.get("predicts") else (0,)),
        ("U", ()),
    ]
    found = [(array.dtype.kind, array.shape) for array in outcome]
    return found == expected and 0 <= outcome.status.min() <= outcome.status.max() < len(STATUSES)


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
