"""Durations, dates, faulty cells and damage in spreadsheets."""

import datetime as dt
import io
import zipfile

import numpy as np
import openpyxl
import pytest

import lifetest as lt


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def edited(content, edit):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)))
    return file.getvalue()


def read(content, **options):
    return lt.read(io.BytesIO(content), **options)


def test_durations_are_hours():
    sample = read(workbook(["Life"], [dt.timedelta(hours=130.5)], [dt.time(6, 15)]))
    assert sample == lt.Sample([6.25, 130.5])
    assert sample.source.time_label == "Life (hours)"


def test_dates_are_days():
    start, end = dt.date(2024, 1, 2), dt.datetime(2024, 1, 5, 12)
    content = workbook(["Unit", "In service", "Failed"], ["a", start, None], ["b", start, end])
    assert read(content, as_of="2024-02-01") == lt.Sample([3.5, 30], [1, 0])


@pytest.mark.parametrize(
    ("cell", "fault"), [("#REF!", "error #REF!"), ("=A2*2", "no stored value")]
)
def test_a_cell_without_a_value_is_refused_by_its_address(cell, fault):
    with pytest.raises(lt.DataError, match=f"cell A3 .*{fault}"):
        read(workbook(["time"], [4], [cell]))
    # Read as empty, this one would make a survivor of a failure.
    content = workbook(["lower", "upper"], [1, 2], [3, cell])
    with pytest.raises(lt.DataError, match=f"cell B3 .*{fault}"):
        read(content)
    assert read(workbook(["time", "note"], [4, cell]), ignore="note") == lt.Sample([4])


def test_a_stored_value_is_read_unless_it_is_a_placeholder():
    def storing(value):
        stored = b"</f><v>%d</v>" % value
        content = workbook(["time"], [4], ["=A2*2"])
        return edited(
            content, lambda xml: xml.replace(b"</f><v />", stored).replace(b"</f><v></v>", stored)
        )

    assert read(storing(8)) == lt.Sample([4, 8])
    with pytest.raises(lt.DataError, match=r"cell A3 .*no stored value"):
        read(storing(0))


def test_damage_gives_a_message_or_the_right_sample():
    content, rng = workbook(["time"], [4], [9]), np.random.default_rng(1)
    damaged = [content[:-30], edited(content, lambda xml: xml[: len(xml) // 2])]
    for place in rng.integers(4, len(content), 60):
        damaged.append(content[:place] + b"\xff\x00" + content[place + 2 :])
    refused = 0
    for each in damaged:
        try:
            assert read(each) == lt.Sample([4, 9])
        except lt.DataError:
            refused += 1
    assert refused > 10


def test_workbooks_keep_numbers_and_text_apart(tmp_path):
    data = lt.read(io.StringIO("t,g\n1.5,=1+1\n2,=1+1\n4,http://x\n9,http://x"), conditions="g")
    lt.save(data, path := tmp_path / "x.xlsx")
    assert lt.read(path, conditions="g") == data
    groups = lt.fit_by(data, "exponential", "g")
    lt.save(groups, path)
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    values = [cell.value for cell in cells]
    assert {"=1+1", "95% corrected intervals."} <= set(values)
    assert pytest.approx(groups["=1+1"].params["rate"], 1e-14) in values
    study = lt.Study(
        replications=5, truth="exponential(1)", schemes={"I": "complete(4)"}, methods={"ML": {}}
    )
    lt.save(study.run(workers=1), path)
    assert ("Intervals are at 95%.",) in [
        row[:1] for row in openpyxl.load_workbook(path).active.values
    ]
