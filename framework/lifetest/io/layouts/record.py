"""The rows of a record, in the file's order, from columns whose roles are known."""

import attrs
import numpy as np

from lifetest.errors import DataError
from lifetest.io.layouts.bounds import read_bounds
from lifetest.io.layouts.labels import read_condition, read_labels
from lifetest.io.numerals import is_number, parse_column, parse_optional
from lifetest.io.request import Request
from lifetest.io.sheet import Column
from lifetest.io.status import read_status
from lifetest.io.vocabulary import role_of
from lifetest.numerics.arrays import Array
from lifetest.records.columns import RowError, as_counts, as_times


@attrs.define
class Record:
    time: Array
    failed: Array
    removed: Array
    since: Array | None = None
    entry: Array | None = None
    cutoff: Array | None = None
    cause: list[str] | None = None
    conditions: dict[str, list[float | str]] = attrs.Factory(dict)
    unit: str = ""  # where the reader chose it


def read_record(
    roles: dict[str, Column], conditions: dict[str, Column], request: Request
) -> Record:
    decimal, since = request.decimal, None
    if "lower" in roles and "upper" in roles:
        since, time, marked = read_bounds(roles["lower"], roles["upper"], decimal, -np.inf)
    else:
        time, marked = parse_column("time", roles["time"].cells, decimal)
        if column := roles.get("since") or roles.get("lower"):
            since = np.nan_to_num(parse_optional("since", column.cells, decimal), nan=-np.inf)
    time = as_times(time, allow_negative=True)
    record = Record(time, *_counts(roles, request, marked), since)
    for role, absent in (("entry", -np.inf), ("cutoff", np.inf)):
        if role in roles:
            values = parse_optional(role, roles[role].cells, decimal)
            setattr(record, role, np.where(np.isnan(values), absent, values))
    if "cause" in roles:
        record.cause = read_labels(roles["cause"])
    record.conditions = {name: read_condition(name, c, decimal) for name, c in conditions.items()}
    return record


def _counts(roles: dict[str, Column], request: Request, marked: Array) -> tuple[Array, Array]:
    failure_code, rows = request.failure_code, len(marked)

    def counts(role: str) -> Array:
        return as_counts(role, parse_column(role, roles[role].cells, request.decimal)[0], rows)

    flag = roles.get("status")
    if "removed" in roles:
        if extra := flag or roles.get("quantity"):
            raise DataError(
                f"the columns {roles['removed']} and {extra} belong to different layouts. "
                "List one in ignore (--ignore)."
            )
        if marked.any():
            raise RowError(int(marked.argmax()), "a time is marked + beside a column of removals.")
        return counts("failed") if "failed" in roles else np.ones(rows), counts("removed")

    units = counts("quantity") if "quantity" in roles else np.ones(rows, dtype=int)
    if "failed" in roles:
        numeric = all(map(is_number, set(roles["failed"].cells))) and failure_code is None
        if flag or (numeric and (counts("failed") > 1).any()):
            if flag or "quantity" in roles or not counts("failed").all():
                raise DataError(
                    f"the column {roles['failed']} may hold counts or a status. Add a column of "
                    "removals, set status (--status), or list a column in ignore (--ignore)."
                )
            units = counts("failed")
        else:
            flag = roles["failed"]
    if flag is None:
        if failure_code is not None:
            raise DataError("failure_code needs a status column. Set status (--status).")
        fails = ~marked
    else:
        reversible = (role_of(flag.heading) or ("",))[0] == "censor"
        fails = np.array(
            read_status(str(flag), flag.cells, failure_code, may_be_reversed=reversible)
        )
        if (clash := fails & marked).any():
            raise RowError(int(clash.argmax()), "the time is marked + but the status is a failure.")
    return units * fails, units * ~fails
