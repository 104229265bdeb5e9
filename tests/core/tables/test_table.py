import csv
import io

import numpy as np
import pytest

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


def test_renamed_changes_whole_headings_and_cells_only():
    table = lt.Table([{"quantity": "a", "se": 1.0}, {"quantity": "a b", "se": 2.0}], "a", ["a"])
    found = table.renamed({"a": "first", "se": "error"})
    assert found.rows == [{"quantity": "first", "error": 1.0}, {"quantity": "a b", "error": 2.0}]
    assert (found.title, found.notes) == ("a", ("a",))
    for names, words in (({"sd": "x"}, "has no 'sd'"), ({"se": "quantity"}, "one heading")):
        with pytest.raises(lt.SpecError, match=words):
            table.renamed(names)


def test_a_label_in_the_wrong_place_is_sent_to_renamed():
    fit = lt.fit([1, 2, 4], "exponential")
    for attempt in (lambda: fit.summary({"life": "B10"}), lambda: lt.Quantity("B10", "life")):
        with pytest.raises(lt.SpecError, match="renamed"):
            attempt()


def test_a_caption_and_a_label_stay_text():
    latex = TABLE.to_latex(caption=r"\input{x} of 'A' ~ B", label="tab:a")
    assert r"\caption{\textbackslash{}input\{x\} of `A' $\sim$ B}" in latex
    assert r"\label{tab:a}" in latex
    with pytest.raises(lt.SpecError, match="label"):
        TABLE.to_latex(label=r"}\input{x")


def test_a_wide_latex_table_goes_on_in_blocks_that_lose_nothing():
    rows = [
        {"scheme": scheme, "method": method} | {f"c{k}": 10000 + 100 * i + k for k in range(30)}
        for i, (scheme, method) in enumerate([("I", "ML"), ("I", "Bayes"), ("II", "ML")])
    ]
    blocks = lt.Table(rows).to_latex().split(r"\begin{tabular}")[1:]
    found = [{} for _ in rows]
    for block in blocks:
        head, *body = (line[:-3].split(" & ") for line in block.splitlines() if " & " in line)
        assert head[:2] == ["scheme", "method"]
        for row, cells in zip(found, body, strict=True):
            row.update(zip(head, cells, strict=True))
    assert len(blocks) > 2
    assert found == [{key: str(value) for key, value in row.items()} for row in rows]


def test_a_long_latex_table_continues_and_says_a_repeated_text_once():
    truth = "a long description, " * 4
    rows = [{"truth": truth, "row": 1000 + i, "value": 0.5} for i in range(100)]
    latex = lt.Table(rows, "Title", ["A note."]).to_latex(label="tab:a")
    assert [latex.count(f"{row['row']} & 0.5") for row in rows] == [1] * 100
    assert [latex.count(text) for text in (truth, "A note.", "tab:a", "continued")] == [1, 1, 1, 2]


def test_latex_has_commands_for_symbols():
    latex = lt.Table([{"a": "1†‡"}], "Cramér–von Mises", ["x → −∞"]).to_latex()
    assert latex.isascii()
    assert r"1\dag{}\ddag{}" in latex
