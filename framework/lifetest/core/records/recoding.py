"""Rewrites the rows of a batch: sorting, merging, pooling, and turning times into intervals."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from lifetest.core.records.extras import CONDITION, Extras, blank, codes_of
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

BatchRows: TypeAlias = tuple[Array, Array, Array, Extras]
"""time, failed, removed and the optional columns, each of the shape (samples, rows)."""

_FEW_ROWS = 32  # samples with no more rows than this are sorted the plain way
_MOST_PACKED_ROWS = 2**30  # two indices below this, and two flags, fit into an int64


def sorted_rows(time: Array, failed: Array, removed: Array, extras: Extras) -> BatchRows:
    """Sort and pad rows that come in any order, and of which some may have no units.

    Every column but `time` may have any shape that broadcasts to that of `time`.
    """
    is_empty = failed + removed == 0
    order = _sort_order(time, failed == 0, is_empty)

    # The empty rows are now last. Cut them off, and pad with each sample's last real row.
    lengths = (~is_empty).sum(axis=1, keepdims=True)
    width = max(lengths.max(), 1)
    is_real = np.arange(width) < lengths
    last_real = np.take_along_axis(order, np.maximum(lengths - 1, 0), axis=1)
    order = np.where(is_real, order[:, :width], last_real)
    flat_order = _flat_indices(order, time.shape[1])

    def ordered(column: Array) -> Array:
        if column.shape == time.shape[1:]:  # all the samples share it
            return column.take(order)
        return np.broadcast_to(column, time.shape).take(flat_order)

    extras = {name: ordered(column) for name, column in extras.items()}
    return ordered(time), ordered(failed) * is_real, ordered(removed) * is_real, extras


def _sort_order(time: Array, is_survivor: Array, is_empty: Array) -> Array:
    """Order each sample's rows by time, with failures first in a tie, and empty rows last."""
    if _FEW_ROWS < time.shape[1] < _MOST_PACKED_ROWS and not np.isnan(time).any():
        return _packed_sort_order(time, is_survivor, is_empty)
    return np.lexsort((is_survivor, time, is_empty))


def _packed_sort_order(time: Array, is_survivor: Array, is_empty: Array) -> Array:
    """Give the same order several times faster, by packing the keys into one integer.

    From the highest bit down, it holds: is_empty, the rank of the time, is_survivor, the row.
    """
    width = time.shape[1]
    by_time = np.argsort(time, axis=1)
    flat_by_time = _flat_indices(by_time, width)
    sorted_time = time.take(flat_by_time)
    rank = np.zeros(time.shape, dtype=np.int64)  # tied times share a rank
    np.cumsum(sorted_time[:, 1:] != sorted_time[:, :-1], axis=1, out=rank[:, 1:])

    row_bits = width.bit_length()
    key = (rank << 1) | is_survivor.take(flat_by_time)
    key <<= row_bits
    key |= by_time
    key |= is_empty.take(flat_by_time) * np.int64(1 << 62)
    key.sort(axis=1)
    row_mask = (1 << row_bits) - 1
    return key & row_mask


def _flat_indices(order: Array, width: int) -> Array:
    """Turn indices within each sample into indices of a flattened array (samples, width)."""
    return order + width * np.arange(len(order))[:, None]


def merged_rows(time: Array, failed: Array, removed: Array, extras: Extras) -> BatchRows:
    """As `sorted_rows`, with one row for all that agree in time and in every optional column."""
    keys = []
    for column in extras.values():
        sortable = column if column.dtype == float else codes_of(column)[1]
        keys.append(np.broadcast_to(sortable, time.shape))
    keys.append(time)  # lexsort sorts by its last key first
    order = np.lexsort(keys)

    def ordered(column: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(column, time.shape), order, axis=1)

    starts_run = np.ones(time.shape, dtype=bool)
    starts_run[:, 1:] = np.any([key[:, 1:] != key[:, :-1] for key in map(ordered, keys)], axis=0)
    run_starts = np.flatnonzero(starts_run)

    def totalled(counts: Array) -> Array:
        """Move the units of each run to its first row. `sorted_rows` then drops the other rows."""
        totals = np.zeros(time.shape)
        totals[starts_run] = np.add.reduceat(ordered(counts).ravel(), run_starts)
        return totals

    extras = {name: ordered(column) for name, column in extras.items()}
    return sorted_rows(ordered(time), totalled(failed), totalled(removed), extras)


def joined(parts: Sequence[BatchRows]) -> BatchRows:
    """Pool several batches sample by sample. An optional column that a part lacks is blank."""
    times, failed, removed, extras_by_part = zip(*parts, strict=True)
    extras = {}
    for name in dict.fromkeys(name for part in extras_by_part for name in part):
        if name.startswith(CONDITION) and not all(name in part for part in extras_by_part):
            raise SpecError(f"Only some of the tests state the {name}. Give it for all.")
        columns = [
            part[name] if name in part else blank(name, time)
            for time, part in zip(times, extras_by_part, strict=True)
        ]
        extras[name] = np.hstack(columns)
    return sorted_rows(np.hstack(times), np.hstack(failed), np.hstack(removed), extras)


def blurred(rows: BatchRows, since: Array, until: Array) -> BatchRows:
    """Move each row's failures into (since, until], and leave its removals where they were."""
    time, failed, removed, extras = rows
    # Each row becomes two: one for its failures, and one for its removals.
    doubled = {name: np.hstack([column, column]) for name, column in extras.items()}
    if "cause" in extras:
        doubled["cause"] = np.hstack([extras["cause"], np.full(time.shape, "")])
    doubled["since"] = np.hstack([since, time])
    no_units = np.zeros_like(failed)
    return merged_rows(
        np.hstack([until, time]),
        np.hstack([failed, no_units]),
        np.hstack([no_units, removed]),
        doubled,
    )
