"""Rewrites a batch's rows: joining equal ones, and blurring failure times into intervals."""

from collections.abc import Sequence

import numpy as np

from lifetest.core.records.extras import CONDITION, Extras, blank, codes_of
from lifetest.errors import SpecError
from lifetest.numerics.arrays import Array

BatchRows = tuple[Array, Array, Array, Extras]
"""time, failed, removed and the optional columns, each with a row for every sample."""

_FEW_ROWS = 32


def in_order(time: Array, failed: Array, removed: Array, extras: Extras) -> BatchRows:
    """Sorted and padded, from rows in any order, some of them empty."""
    is_empty = failed + removed == 0
    order = _order(time, failed == 0, is_empty)
    lengths = (~is_empty).sum(axis=1, keepdims=True)
    is_real = np.arange(max(lengths.max(), 1)) < lengths
    last = np.take_along_axis(order, np.maximum(lengths - 1, 0), 1)
    order = np.where(is_real, order[:, : is_real.shape[1]], last)
    flat = _flat(order, time.shape[1])

    def taken(column: Array) -> Array:
        if column.shape == time.shape[1:]:
            return column.take(order)
        return np.broadcast_to(column, time.shape).take(flat)

    extras = {name: taken(column) for name, column in extras.items()}
    return taken(time), taken(failed) * is_real, taken(removed) * is_real, extras


def _order(time: Array, is_survivor: Array, is_empty: Array) -> Array:
    """By time with failures first, and empty rows last: a lexsort, but several times faster."""
    width = time.shape[1]
    if not _FEW_ROWS < width < 2**30 or np.isnan(time).any():
        return np.lexsort((is_survivor, time, is_empty))
    order = np.argsort(time, axis=1)
    flat = _flat(order)
    ordered = time.take(flat)
    # The rank of the time, the two flags and the row's own place fit into one integer.
    key = np.zeros(time.shape, dtype=np.int64)
    np.cumsum(ordered[:, 1:] != ordered[:, :-1], axis=1, out=key[:, 1:])
    bits = width.bit_length()
    key = (key << 1 | is_survivor.take(flat)) << bits | order
    key |= is_empty.take(flat) * np.int64(1 << 62)
    key.sort(axis=1)
    return key & (1 << bits) - 1


def _flat(order: Array, width: int | None = None) -> Array:
    return order + (width or order.shape[1]) * np.arange(len(order))[:, None]


def condensed(time: Array, failed: Array, removed: Array, extras: Extras) -> BatchRows:
    """As `in_order`, with one row for all that agree in time and in every optional column."""
    coded = (c if c.dtype == float else codes_of(c)[1] for c in extras.values())
    keys = [*(np.broadcast_to(key, time.shape) for key in coded), time]
    order = np.lexsort(keys)

    def taken(column: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(column, time.shape), order, 1)

    is_new = np.ones(time.shape, dtype=bool)
    is_new[:, 1:] = np.any([key[:, 1:] != key[:, :-1] for key in map(taken, keys)], axis=0)
    totals = np.zeros((2, *time.shape))
    for total, counts in zip(totals, (failed, removed), strict=True):
        total[is_new] = np.add.reduceat(taken(counts).ravel(), np.flatnonzero(is_new))
    return in_order(taken(time), totals[0], totals[1], {k: taken(c) for k, c in extras.items()})


def joined(parts: Sequence[BatchRows]) -> BatchRows:
    time, failed, removed = map(np.hstack, zip(*(part[:3] for part in parts), strict=True))
    extras = {}
    for name in dict.fromkeys(name for part in parts for name in part[3]):
        if name.startswith(CONDITION) and not all(name in part[3] for part in parts):
            raise SpecError(f"Only some of the tests state the {name}. Give it for all.")
        columns = [own[name] if name in own else blank(name, t) for t, _, _, own in parts]
        extras[name] = np.hstack(columns)
    return in_order(time, failed, removed, extras)


def blurred(rows: BatchRows, since: Array, until: Array) -> BatchRows:
    """With each row's failures moved into (since, until], and its removals left where they were."""
    time, failed, removed, extras = rows
    none = np.zeros_like(failed)
    twice = {name: np.hstack([column, column]) for name, column in extras.items()}
    if "cause" in extras:
        twice["cause"] = np.hstack([extras["cause"], np.full(time.shape, "")])
    twice["since"] = np.hstack([since, time])
    counts = np.hstack([failed, none]), np.hstack([none, removed])
    return condensed(np.hstack([until, time]), *counts, twice)
