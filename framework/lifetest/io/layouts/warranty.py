"""A warranty table: a row for each period's shipments, and a column for each period's returns."""

import re

import numpy as np

from lifetest.errors import DataError
from lifetest.io.grid import Row
from lifetest.io.vocabulary import role_of
from lifetest.numerics.arrays import Array
from lifetest.records.provenance import Provenance
from lifetest.records.sample import Sample

_SHIPPED = re.compile(
    r"\b(ship(ped|ments?)?|sold|sales|produced|built|installed|delivered|in.service)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"\s*(totals?|sum)\b", re.IGNORECASE)
_EMPTY = ("", "*", "-", "–", "—", ".")
_HEADER_ROWS = 6


def may_be_warranty(text: str) -> bool:
    return bool(_SHIPPED.search(text[:2000].replace("_", " ")))


def warranty_sample(rows: list[Row], name: str) -> Sample | None:
    """Ages are in periods: a return in a row's first period came in (0, 1]. None for others."""
    for place, (_, headings) in enumerate(rows[:_HEADER_ROWS]):
        kept = [i for i, heading in enumerate(headings) if heading and not _TOTAL.match(heading)]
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
                return _record(counts, periods, [line for line, _ in body], source)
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
    return float(text) if re.fullmatch(r"\d{1,12}(\.00?)?", text) else np.inf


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


def _record(counts: Array, periods: list[range], lines: list[int], source: Provenance) -> Sample:
    rows = []
    for (shipped, *returns), own, line in zip(counts, periods, lines, strict=True):
        returned = np.nan_to_num([returns[column] for column in own])
        if not returned.sum() <= shipped:
            raise DataError(
                f"line {line}: {returned.sum():g} units came back, of {shipped:g} shipped. Give "
                "each period's own returns, not running totals."
            )
        rows += [(age + 1, count, 0, age) for age, count in enumerate(returned)]
        rows.append((len(own), 0, shipped - returned.sum(), len(own)))
    time, failed, removed, since = np.array(rows).T
    return Sample(time, failed, removed, since=since, source=source).merged()
