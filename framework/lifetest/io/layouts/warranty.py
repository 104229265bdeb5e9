"""A warranty table: a row for each period's shipments, and a column for each period's returns."""

import re
from itertools import pairwise, zip_longest

import attrs
import numpy as np

from lifetest.core.records.provenance import Provenance
from lifetest.core.records.sample import Sample
from lifetest.errors import DataError
from lifetest.io.doubts import Doubt, Reading
from lifetest.io.grid import Row
from lifetest.io.layouts.readouts import ask_about_totals
from lifetest.io.numerals import is_number
from lifetest.io.request import Request
from lifetest.io.vocabulary import is_remark, role_of
from lifetest.numerics.arrays import Array

_SHIPPED = re.compile(
    r"\b(ship(ped|ments?)?|sold|sales|produced|built|installed|delivered|in.service)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"\s*(totals?|sum)\b", re.IGNORECASE)
_EMPTY = ("", "*", "-", "–", "—", ".")
_HEADER_ROWS = 12


def may_be_warranty(text: str) -> bool:
    return bool(_SHIPPED.search(text[:2000].replace("_", " ")))


def warranty_sample(rows: list[Row], name: str, request: Request) -> Sample | None:
    """Ages are in periods: a return in a row's first period came in (0, 1]. None for others."""
    if not any(may_be_warranty(cell) for row in rows[:_HEADER_ROWS] for cell in row.cells):
        return None
    for arrange in (_with_one_header, list, _turned):
        if found := _with_a_row_for_each_shipment(arrange(rows), name, request):
            return found
    return None


def _with_one_header(rows: list[Row]) -> list[Row]:
    """Where a word such as "Claims" spans the periods, which are named in the row below."""
    for place, (upper, lower) in enumerate(pairwise(rows[: _HEADER_ROWS + 1])):
        pairs = list(zip_longest(upper.cells, lower.cells, fillvalue=""))
        if any(may_be_warranty(above) and not below for above, below in pairs) and not pairs[0][1]:
            return [Row(upper.line, tuple(b or a for a, b in pairs)), *rows[place + 2 :]]
    return []


def _turned(rows: list[Row]) -> list[Row]:
    """Where each shipment has a column, and each period of returns a row."""
    for place, (upper, lower) in enumerate(pairwise(rows[: _HEADER_ROWS + 1])):
        body = [row.cells for row in rows[place:] if not _TOTAL.match(row.cells[0])]
        turned = list(zip_longest(*body, fillvalue=""))
        if sum(map(may_be_warranty, upper.cells)) > max(1, len(upper.cells) - 2):
            is_bare = may_be_warranty(upper.cells[0])
            labels = map(str, range(1, len(body) - 1)) if is_bare else turned.pop(0)[2:]
            turned.insert(0, ("", "Shipped", *labels))
        elif not (may_be_warranty(lower.cells[0]) and is_number("".join(lower.cells[1:2]))):
            continue
        return [Row(lower.line, cells) for cells in turned]
    return []


def _with_a_row_for_each_shipment(rows: list[Row], name: str, request: Request) -> Sample | None:
    for place, (_, headings) in enumerate(rows[:_HEADER_ROWS]):
        kept = [
            i
            for i, heading in enumerate(headings)
            if heading and not (_TOTAL.match(heading) or is_remark(heading))
        ]
        body = [row for row in rows[place + 1 :] if any(row[1]) and not _TOTAL.match(row[1][0])]
        named = [k for k, i in enumerate(kept[:3]) if may_be_warranty(headings[i])]
        if named and len(body) > 1 and len(columns := kept[named[-1] :]) > 2:
            cells = [[_count(own[i] if i < len(own) else "") for i in columns] for _, own in body]
            counts = np.array(cells, dtype=float)
            is_dirty = np.isinf(counts)
            roles = [role_of(headings[i]) for i in columns[1:]]
            if is_dirty.mean() > 0.1 or (len(set(roles)) > 1 and any(r and r[1] for r in roles)):
                continue
            counts[is_dirty] = np.nan
            labels = [[cell.strip().lower() for cell in own[: columns[0]]] for _, own in body]
            names = [headings[i].strip().lower() for i in columns[1:]]
            if periods := _by_label(counts[:, 1:], labels, names) or _by_shape(counts[:, 1:]):
                is_dirty[:, 0] |= np.isnan(counts[:, 0])
                for row, column in np.argwhere(is_dirty):
                    raise DataError(
                        f"line {body[row].line}: under {headings[columns[column]]!r}, a warranty "
                        "table needs a whole number of units."
                    )
                returns = "each period's own returns", f"{headings[columns[1]]} onwards"
                used = ("shipments", headings[columns[0]]), returns
                source = Provenance(name, used, (), "age", "periods")
                return _record(counts, periods, [line for line, _ in body], source, request)
    return None


def _by_label(returns: Array, labels: list[list[str]], names: list[str]) -> list[range] | None:
    """Each row's columns, where the rows and the columns name the same calendar periods."""
    places = [next((names.index(cell) for cell in own if cell in names), -1) for own in labels]
    if places.count(-1) > 1 or len(set(names)) < len(names) or any(map(str.isdecimal, names)):
        return None
    # If the oldest shipment has no column of its own, returns begin a period after shipping.
    starts = [place + (-1 in places) for place in places]
    if any((row[:start] > 0).any() for row, start in zip(returns, starts, strict=True)):
        return None
    return [range(start, len(names)) for start in starts]


def _by_shape(returns: Array) -> list[range] | None:
    """With the oldest shipment first, or else last."""
    return _periods(returns) or ((found := _periods(returns[::-1])) and found[::-1])


def _count(cell: str) -> float:
    """NaN for an empty cell, and infinite for one that is no count."""
    if (text := cell.strip()) in _EMPTY:
        return np.nan
    if re.fullmatch(r"\d{1,3}([,.'\s]\d{3})+", text):
        return float(re.sub(r"\D", "", text))
    is_plain = re.fullmatch(r"\d{1,12}(\.00?)?|\d(\.\d+)?[eE]\+?(0?\d|1[01])", text)
    return float(text) if is_plain and float(text).is_integer() else np.inf


def _periods(returns: Array) -> list[range] | None:
    """Each row's columns. They are calendar periods or ages, as the empty triangle shows."""
    row, column = np.arange(len(returns))[:, None], np.arange(returns.shape[1])
    width, is_blank = returns.shape[1], np.isnan(returns)
    triangles = {"calendar": column < row, "age": column >= width - row}
    fitting = [form for form, cells in triangles.items() if not (returns[cells] > 0).any()]
    if len(fitting) > 1:
        fitting = [form for form in fitting if is_blank[triangles[form]].all()]
    if len(fitting) > 1:
        raise DataError(
            "this looks like a warranty table, but its columns could be calendar periods or ages. "
            "Write 0 for each period in service with no returns, and leave the others empty."
        )
    if not fitting:
        return None
    skipped = np.minimum(row[:, 0], width)
    if (returns[~triangles[fitting[0]]] == 0).any():
        # Zeros are written, so a blank is a period out of service, as after a month with no sales.
        edge = is_blank if fitting[0] == "calendar" else is_blank[:, ::-1]
        skipped = np.maximum(skipped, edge.cumprod(axis=1).sum(axis=1))
    return [range(k, width) if fitting[0] == "calendar" else range(width - k) for k in skipped]


def _record(
    counts: Array, periods: list[range], lines: list[int], source: Provenance, request: Request
) -> Sample:
    runs = [np.nan_to_num(row[1:][list(own)]) for row, own in zip(counts, periods, strict=True)]
    if request.inspections == "once":
        raise DataError("a warranty table is read with inspections repeated or none.")
    rows = []
    for shipped, returned, line in zip(counts[:, 0], runs, lines, strict=True):
        if request.cumulative and ((returned := np.diff(returned, prepend=0)) < 0).any():
            raise DataError(f"line {line}: the returns fall, so they are not running totals.")
        if not returned.sum() <= shipped:
            raise Doubt(
                f"line {line}: {returned.sum():g} units came back, of {shipped:g} shipped.",
                Reading("if the returns are running totals", cumulative="yes"),
            )
        rows += [(age + 1, count, 0, age) for age, count in enumerate(returned)]
        rows.append((len(returned), 0, shipped - returned.sum(), len(returned)))
    if request.cumulative is None:
        ask_about_totals("returns of each shipment", runs)
    order = slice(None, None, 1 if len(periods[0]) >= len(periods[-1]) else -1)
    waiting = zip(counts[order, 0], periods[order], strict=True)
    source = attrs.evolve(source, planned=tuple(int(units) for units, own in waiting if not own))
    time, failed, removed, since = np.array(rows).T
    since = None if request.inspections == "none" else since
    return Sample(time, failed, removed, since=since, source=source).merged()
