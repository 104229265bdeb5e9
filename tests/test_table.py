import csv
import io

import numpy as np

import lifetest as lt

TABLE = lt.Table(
    [{"name": "=1+<b>|_x_%", "value": np.float64(-1 / 3)}, {"name": "a_b", "value": np.nan}],
    title="<i>&",
    notes=["50% $"],
)


def test_text_stays_text_in_every_format():
    assert list(csv.reader(io.StringIO(TABLE.to_csv())))[1] == ["'=1+<b>|_x_%", str(-1 / 3)]
    assert r"=1+\textless{}b\textgreater{}\textbar{}\_x\_\%" in TABLE.to_latex()
    assert r"50\% \$" in TABLE.to_latex()
    assert r"| =1+\<b\>\|\_x\_% | -0.33333 |" in TABLE.to_markdown()
    assert "<b>" not in TABLE.to_html()
    assert "<i>" not in TABLE.to_html()


def test_rows_keep_full_precision():
    assert TABLE.rows[0]["value"] == TABLE.to_pandas()["value"][0] == -1 / 3
    assert type(TABLE["value"][0]) is float


def test_columns_line_up():
    assert str(TABLE).splitlines()[4:6] == ["=1+<b>|_x_%  -0.33333", "a_b                 -"]
