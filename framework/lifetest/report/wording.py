"""A report is for a customer: one style of numbers, one word for suspensions, and no flags."""

import re

from lifetest.analysis.comparing.compare import without_empty_columns
from lifetest.core.tables.table import Table
from lifetest.inference.results.documents import rounded

_QUOTED = r"('[^']*'|\"[^\"]*\")"
_FOR_THE_ANALYST = re.compile(
    r"(?<![\w-])--[a-z]|\b(method|fixed|unit)=|\blt\.\w|\bfit\.\w|In Python,"
)
_LOGS = ("loglik", "aic", "bic", "aicc", "hqic", "log_evidence", "dic")  # only differences count


def for_customer(text: str) -> str:
    """Without the sentences that say how to work the program. Users' quoted words are kept."""
    text = re.sub(r" \((--|lt\.)[^)]*\)", "", text.split("\n  --")[0])
    text = re.sub(r" (This reading works|These readings work):$", "", text)
    sentences = re.split(r"(?<=[.?] )(?=[A-Z])", text)
    kept = (text for text in sentences if not _FOR_THE_ANALYST.search(re.sub(_QUOTED, "", text)))
    pieces = re.split(_QUOTED, "".join(kept).strip())
    pieces[::2] = [
        re.sub(r"(?<=\d) (removed|withdrawn)\b", " suspended", piece) for piece in pieces[::2]
    ]
    return "".join(pieces)


def as_html(table: Table, skipped: list[str]) -> str:
    """Its numbers have four significant figures. Notes that repeat any of `skipped` are dropped."""
    table = without_empty_columns(table)
    notes = (
        for_customer(note) for note in table.notes if not any(text in note for text in skipped)
    )
    rows = [{"suspended" if k == "removed" else k: v for k, v in row.items()} for row in table]
    shown = _Styled(rows, for_customer(table.title), filter(None, notes), table.digits)
    return f'<div class="table{" many" * (len(table.columns) > 9)}">{shown.to_html()}</div>'


class _Styled(Table):
    def format_number(self, value: float, column: str) -> str:
        if isinstance(value, int):
            return f"{value:,}"
        if column in _LOGS:
            return f"{value:,.2f}"
        return f"{value:,.{self.digits}g}" if self.digits > 6 else rounded(value)
