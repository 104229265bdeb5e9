"""Keeps a study's finished blocks: in memory, or in a folder from which a run can resume.

A folder has study.json, which says what the study is, and one file for each finished block. Once
the study is finished, study.json also keeps the figures of any further metrics.
"""

import contextlib
import io
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np

from lifetest.analysis.study.block import MAX_REPLICATIONS, STATUSES, Outcome, block_size
from lifetest.analysis.study.cell import Description, Labels
from lifetest.analysis.study.metrics import KeptMetric
from lifetest.contracts.statistic import TAILS
from lifetest.core.files import as_json, decode, parse_document, read_bytes, write_atomically
from lifetest.core.specs.needed_plugins import needed_plugins, require_plugins
from lifetest.errors import DataError, LifetestError, PluginError

OUTPUTS = ("results.csv", "estimates.csv", "tables.txt", "tables.md", "tables.tex")
_MANIFEST = "study.json"

# The keys of a cell's description that results are read by, with the type of the value or items.
_SCALAR_KEYS = {"truth": str, "scheme": str, "method": str, "replications": int, "level": float}
_LIST_KEYS = {"points": str, "intervals": str, "quantities": str, "true": float}
_TEST_KEYS = {"statistic": str, "tail": str, "draws": int, "parameters": int}

# Numbers that were computed, not given, may have gained digits in a later release.
_RELATIVE_SLACK = 1e-6
# A mean rests on the far tail, which a formula that was not read had to extrapolate.
_RELATIVE_SLACK_OF_MEAN = 1e-2


class Store(Protocol):
    """The cells of a study and its finished blocks, by their numbers."""

    cells: list[Description]

    def get(self, cell: int, block: int) -> Outcome | None:
        """Return a block's outcome, or None if it has yet to be run."""

    def put(self, cell: int, block: int, outcome: Outcome) -> None:
        """Keep a block's outcome."""

    def kept_metrics(self) -> dict[str, KeptMetric]:
        """Return the figures of further metrics that an earlier run left."""


class Memory:
    """The `Store` of a study that has no folder."""

    def __init__(self, cells: list[Description]) -> None:
        self.cells = cells
        self._blocks: dict[tuple[int, int], Outcome] = {}

    def get(self, cell: int, block: int) -> Outcome | None:
        return self._blocks.get((cell, block))

    def put(self, cell: int, block: int, outcome: Outcome) -> None:
        self._blocks[cell, block] = outcome

    def kept_metrics(self) -> dict[str, KeptMetric]:
        return {}


class Folder:
    """The `Store` on disk. Open one with `existing` to read it, or with `claim` to run in it."""

    def __init__(self, path: Path, cells: list[Description]) -> None:
        self.path = path
        self.cells = cells

    @classmethod
    def existing(cls, path: str | os.PathLike[str]) -> Self:
        """Open the folder of any study, finished or not."""
        try:
            cells = _read_manifest(Path(path) / _MANIFEST)
        except DataError as error:
            raise DataError(f"{path} is not a study folder that can be opened: {error}") from None
        return cls(Path(path), cells)

    @classmethod
    @contextlib.contextmanager
    def claim(cls, path: str | os.PathLike[str], cells: list[Description]) -> Iterator[Self]:
        """Hold this study's folder, making it if need be. Another's is refused untouched.

        The lock is the operating system's, so it ends with the process, however that ends.
        """
        from filelock import FileLock, Timeout

        folder = cls(Path(path), cells)
        lock_file = folder.path / ".lock"
        with contextlib.ExitStack() as held:
            try:
                if not lock_file.exists():
                    folder._require_own()  # before a lock file is left in someone else's folder
                folder.path.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(lock_file, timeout=0))
                folder._require_own()  # only under the lock is the answer final
                folder._set_up()
            except Timeout:
                raise LifetestError(
                    f"{path} is in use by another run. Let that end, or choose another folder."
                ) from None
            except (OSError, NotImplementedError) as error:
                cause = getattr(error, "strerror", None) or "its file system has no locks"
                raise LifetestError(f"Cannot use the folder {path}: {cause}.") from error
            yield folder

    def get(self, cell: int, block: int) -> Outcome | None:
        """Return None for a damaged block too, so that it is run again."""
        try:
            outcome = _read_block(self._file(cell, block))
        except Exception:  # zipfile and NumPy report damage by a dozen kinds of error
            return None
        return outcome if _is_block_of(self.cells[cell], block, outcome) else None

    def put(self, cell: int, block: int, outcome: Outcome) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **outcome.arrays())
        try:
            write_atomically(self._file(cell, block), buffer.getvalue())
        except LifetestError as error:
            raise LifetestError(
                f"{error} Finished blocks are safe; mend that and run the same command to resume."
            ) from error

    def kept_metrics(self) -> dict[str, KeptMetric]:
        """Return the further metrics of the last run that finished, by label."""
        stored = self._document().get("metrics", {})
        try:
            return {label: KeptMetric.from_json(metric) for label, metric in stored.items()}
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise DataError(
                f"The metrics in {self.path / _MANIFEST} are damaged. Run the study again, which "
                "computes them from the finished blocks."
            ) from None

    def keep_metrics(self, metrics: dict[str, KeptMetric]) -> None:
        """Replace those. They are no part of what the study is, so any run may ask for others."""
        document = self._document()
        had_some = document.pop("metrics", None) is not None
        if metrics:
            document["metrics"] = {
                label: metric.to_json() | needed_plugins({"metrics": label})
                for label, metric in metrics.items()
            }
        if metrics or had_some:
            write_atomically(self.path / _MANIFEST, as_json(document))

    def sweep(self) -> None:
        """Delete what a killed run left half written."""
        for partial in (*self.path.glob(".*.partial"), *self.path.glob("blocks/.*.partial")):
            partial.unlink(missing_ok=True)

    def _document(self) -> dict[str, Any]:
        return parse_document(decode(read_bytes(self.path / _MANIFEST)))

    def _file(self, cell: int, block: int) -> Path:
        return self.path / "blocks" / f"{cell:05d}-{block:06d}.npz"

    def _require_own(self) -> None:
        """Refuse a folder that holds another study, or files that this one would overwrite."""
        # Outputs are listed first, as a run that is starting writes study.json before them.
        taken = [name for name in (*OUTPUTS, "blocks") if (self.path / name).exists()]
        if (self.path / _MANIFEST).exists():
            difference = _difference(self.existing(self.path).cells, self.cells)
            # A built-in may have the name of a missing plugin, and would go on in its place.
            _require_plugins_of(self.path, [self._document()])
            if difference:
                raise LifetestError(
                    f"{self.path} holds a different study: {difference}. Choose another folder."
                )
        elif taken:
            raise LifetestError(
                f"{self.path} already has {taken[0]}, but not from this study. Choose another."
            )

    def _set_up(self) -> None:
        if not (self.path / _MANIFEST).exists():
            manifest = {"format": _format_for(self.cells), "kind": "study", "cells": self.cells}
            manifest |= needed_plugins(*_parts_with_specs(self.cells))
            write_atomically(self.path / _MANIFEST, as_json(manifest))
        (self.path / "blocks").mkdir(exist_ok=True)


def name_missing_plugins(path: Path) -> None:
    """Raise a PluginError if a study was run in a folder with plugins that are missing now."""
    try:
        document = parse_document(decode(read_bytes(path / _MANIFEST)))
        metrics = [dict(metric) for metric in document.get("metrics", {}).values()]
    except (DataError, AttributeError, TypeError, ValueError):
        return  # there is no such study, or it is too damaged to tell
    _require_plugins_of(path, [document, *metrics])


def _require_plugins_of(path: Path, documents: list[dict[str, Any]]) -> None:
    try:
        for document in documents:
            require_plugins(document)
    except PluginError as error:
        raise PluginError(f"The study in {path} cannot go on. {error}") from None


def _format_for(cells: list[Description]) -> int:
    """The oldest format that will do, so that earlier releases can read what they know."""
    if any("test" in cell for cell in cells):
        return 4
    return 3 if any("predicts" in cell for cell in cells) else 1


def _parts_with_specs(cells: list[Description]) -> Iterator[dict[str, object]]:
    """A cell's own truth, scheme and method are the user's labels, and no specs."""
    for cell in cells:
        yield from cell["arms"]
        yield {key: value for key, value in cell.items() if key not in Labels._fields}


def _read_manifest(path: Path) -> list[Description]:
    document = parse_document(decode(read_bytes(path)))
    if document.get("kind") != "study" or not isinstance(document.get("cells"), list):
        raise DataError("its study.json does not describe a study.")
    # Having no cells is reported as having an empty one.
    for cell in document["cells"] or [{}]:
        fault = _fault_in(cell)
        if fault:
            raise DataError(
                f"its study.json is damaged: {fault}. Restore that file, or run the study "
                "in a new folder."
            )
    return document["cells"]


def _fault_in(cell: Any) -> str:
    """Say what is wrong with the JSON that should describe a cell, or return ""."""
    for key, kind in (_SCALAR_KEYS | _LIST_KEYS).items():
        if not isinstance(cell, dict) or key not in cell:
            return f"a cell has no {key}"
        values = cell[key] if key in _LIST_KEYS else [cell[key]]
        if not isinstance(values, list) or any(type(value) is not kind for value in values):
            return f"a cell's {key} is {cell[key]!r:.200}"
    if not 1 <= cell["replications"] <= MAX_REPLICATIONS:
        return f"a cell has {cell['replications']} replications"
    if len(cell["true"]) != len(cell["quantities"]):
        return "a quantity has no true value"
    if "test" in cell and not _is_a_test(cell["test"], cell["level"]):
        return f"a cell's test is {cell['test']!r:.200}, at the level {cell['level']}"
    return ""


def _is_a_test(test: Any, level: float) -> bool:
    if not isinstance(test, dict):
        return False
    is_typed = all(type(test.get(key)) is kind for key, kind in _TEST_KEYS.items())
    return is_typed and test["tail"] in TAILS and test["draws"] > 0 and 0 < level < 1


def _read_block(path: Path) -> Outcome:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            # Reading a member whole checks its CRC before its header is believed.
            content = io.BytesIO(archive.read(name))
            arrays[name.removesuffix(".npy")] = np.load(content, allow_pickle=False)
    return Outcome(**arrays)


def _is_block_of(cell: Description, block: int, outcome: Outcome) -> bool:
    """Say whether every array has the kind and the shape that this block of the cell should."""
    size = block_size(cell["replications"], block)
    quantities = len(cell["quantities"])
    variants = len(cell["points"])
    intervals = len(cell["intervals"])
    expected = {
        "status": ("i", (size,)),
        "points": ("f", (quantities, variants, size)),
        "limits": ("f", (quantities, intervals, 2, size)),
        "bad_refits": ("f", (size,)),
        "unfounded": ("b", (quantities, variants)),
        "realised": ("f", (quantities, size) if cell.get("predicts") else (0,)),
        "traceback": ("U", ()),
    }
    if "test" in cell:
        expected["statistics"] = ("f", (1 + cell["test"]["draws"], size))
        expected["fitted"] = ("f", (cell["test"]["parameters"], size))
    if outcome.notes.size:
        expected["notes"] = ("U", (outcome.notes.size,))
    actual = {name: (array.dtype.kind, array.shape) for name, array in outcome.arrays().items()}
    if actual != expected:
        return False
    return outcome.status.min() >= 0 and outcome.status.max() < len(STATUSES)


def _difference(stored: list[Description], current: list[Description]) -> str:
    """Say how a folder's study first differs from the one being run, or return ""."""
    if len(stored) != len(current):
        return f"it has {len(stored)} cells, and this one {len(current)}"
    for old, new in zip(stored, current, strict=True):
        for key in new:
            if not _agree_on(key, old, new):
                return f"its {key} is {old.get(key)!r:.200}, and this one's {new[key]!r:.200}"
    return ""


def _agree_on(key: str, old: Description, new: Description) -> bool:
    # A stored value of the wrong form falls through to the plain comparison, and fails that.
    with contextlib.suppress(TypeError, ValueError, KeyError):
        if key == "true":
            return _same_true_values(old["true"], new["true"], new["quantities"])
        if key == "arms":
            pairs = zip(old["arms"], new["arms"], strict=True)
            return all(_same_arm(old_arm, new_arm) for old_arm, new_arm in pairs)
    return bool(old.get(key) == new[key])


def _same_true_values(old: list[float], new: list[float], labels: list[str]) -> bool:
    slack = [_RELATIVE_SLACK_OF_MEAN if label == "mean" else _RELATIVE_SLACK for label in labels]
    return len(old) == len(new) and bool(np.isclose(old, new, rtol=slack, atol=0).all())


def _same_arm(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Compare the quartiles as numbers, and everything else exactly."""
    if old | {"quartiles": new["quartiles"]} != new:
        return False
    old_quartiles = np.float64(old["quartiles"])
    new_quartiles = np.float64(new["quartiles"])
    return np.allclose(old_quartiles, new_quartiles, rtol=_RELATIVE_SLACK, atol=0)
