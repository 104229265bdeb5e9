"""What each kind of file can hold."""

import openpyxl
import pytest

import lifetest as lt

FIT = lt.fit([1, 2, 5], "exponential")


@pytest.mark.parametrize(
    ("result", "name", "message"),
    [
        (FIT, "fit.csv", "Only a sample or a table"),
        ([FIT], "fits.json", "A list cannot be saved"),
        ([], "nothing.xlsx", "A list cannot be saved"),
    ],
    ids=["csv", "json", "xlsx"],
)
def test_what_a_file_cannot_hold_is_refused(result, name, message, tmp_path):
    with pytest.raises(lt.SpecError, match=message):
        lt.save(result, tmp_path / name)
    assert not (tmp_path / name).exists()


def test_a_workbook_takes_a_list_of_results_and_tables(tmp_path):
    lt.save([FIT, lt.Table([{"answer": 42}])], tmp_path / "both.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "both.xlsx")
    cells = {cell for sheet in sheets for row in sheet.values for cell in row}
    assert {"rate", "answer", 42} <= cells
