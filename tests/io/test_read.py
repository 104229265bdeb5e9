import io
import json
import sys
import warnings

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifetest as lt
from lifetest.core import files
from lifetest.io import grid

CENSORED = lt.Sample([1.5, 12.25, 1300, 2000], [1, 0, 1, 0], [0, 1, 0, 1])
PROGRESSIVE = lt.Sample([1.5, 12.25, 1300], removed=[2, 0, 1])
COMPLETE = lt.Sample([1.5, 12.25, 30, 47, 52.5, 1300])


def read(text, *args, **options):
    return lt.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), *args, **options)


@pytest.mark.parametrize(
    "text",
    [
        "time,failed,removed\n1.5,1,0\n12.25,0,1\n1300,1,0\n2000,0,1\n",
        "TIME;Failed;Censored\r\n2000;0;1\r\n1,5;1;0\r\n\r\n12,25;0;1\r\n1.300,0;1;0",
        "Bench 7, May 2024\n\nid,Time (h),Status,notes\nA,1.5,F,\nB,12.25,S,moved\n"
        "C,1300,f,\nD,2000,s,",
        "hours\tevent\r1.5\tTRUE\r12.25\tFALSE\r1300\tTRUE\r2000\tFALSE\r",
        'state,"time to failure"\nfailed,1.5\nsuspended,12.25\nfailed,"1,300"\nsuspended,"2,000"',
        "time [h]   status\n--------   ------\n  1.5   1\n 12.25  0\n 1300   1\n 2000   0",
        '"time" "status"\n"1" 1.5 T\n"2" 12.25 F\n"3" 1300 T\n"4" 2000 F',
        "time,status\nh,\n1.5,1.0\n12.25,0.0\n1.3e3,1.0\n2 000,0.0",
        "sep=;\ntime;status;qty\n1.5;1;1\n12.25;0;1\n1300;1;1\n2000;0;1",
        "# time,status\n1.5,1\n12.25,0\n# moved to rig 2\n1300,1\n2000,0",
        "temperature,85\ntime,censored\n1.5,failed\n12.25,censored\n1300,failed\n2000,censored",
        "| time | status |\n|---|---|\n| 1.5 | 1 |\n| 12.25 | 0 |\n| 1300 | 1 |\n| 2000 | 0 |",
        "1.5, 12.25+, 1300, 2000+",
        "time\n1,5\n12,25+\n1300\n>2000",
        "```csv\ntime,status\n1.5,1\n12.25,0\n1300,1\n2000,0\n```",
        "1.5,F\n12.25,S\n1300,F\n2000,S",
    ],
)
def test_layouts_of_a_censored_sample(text):
    assert read(text) == CENSORED


@pytest.mark.parametrize(
    "text", ["x,R\n1.5,2\n12.25,0\n1300,1", "i x_i R_i\n1 1,5 2\n2 12,25 0\n3 1300 1"]
)
def test_layouts_of_a_progressive_sample(text):
    assert read(text) == PROGRESSIVE


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n12.25\n30\n47\n52.5\n1300",
        "strength\n1.5\n12.25\n30\n47\n52.5\n1300\n",
        "1.5, 12.25, 30, 47,\n52.5 and 1300.",
        "Failure times (hours):\n1.5 12.25 30 47\n52.5 1300",
        "Table 2: Lifetimes of 6 units\n1.5\t12.25\t30\n47\t52.5\t1300",
        "[1.5, 12.25, 30, 47, 52.5, 1300]",
        "1,5; 12,25; 30; 47; 52,5; 1300",
        "1,5 12,25 30 47 52,5 1300",
        "1.5, 12.25, 30, 47, 52.5, 1,300",
        "unit,batch,cycles\n1,1,1.5\n2,1,12.25\n3,2,30\n4,2,47\n5,1,52.5\n6,2,1300",
    ],
)
def test_layouts_of_a_complete_sample(text):
    assert read(text) == COMPLETE


@given(
    st.lists(st.tuples(st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 9)), min_size=1),
    st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp1251", "cp932"]
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_encoding_separator_and_line_end(rows, encoding, marks, end):
    separator, decimal = marks
    title = {"cp1251": "Испытание насосов", "cp932": "寿命試験の結果"}.get(
        encoding, "Prüfstand été"
    )
    lines = [
        f"{t / 100:.2f}".replace(".", decimal) + f"{separator}{d}{separator}{r}" for t, d, r in rows
    ]
    text = end.join([title, separator.join(["Time", "Failed", "Removed"]), *lines])
    time, failed, removed = zip(*rows, strict=True)
    assert read(text.encode(encoding)) == lt.Sample([t / 100 for t in time], failed, removed)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("time,censor\n1,1\n2,0", "--failure-code", {"failure_code": 0}, ([1, 2], [0, 1])),
        ("time,status\n1,1\n2,2", "1/2.*--failure-code", {"failure_code": 2}, ([1, 2], [0, 1])),
        ('time\n"1,234"\n"2,500"', "line 2.*--decimal", {"decimal": "."}, ([1234, 2500],)),
        ("time\n1,234\n2,500", "line 2.*--decimal", {"decimal": ","}, ([1.234, 2.5],)),
        ("t;r\n980;0\n1.250;0", "line 3.*--decimal", {"decimal": ","}, ([980, 1250],)),
        ("1,5\n7,25", "--decimal", {"decimal": ","}, ([1.5, 7.25],)),
        ("4 1\n9 0", "--time 1", {"time": 1, "status": 2}, ([4, 9], [1, 0])),
        ("4 1\n9 3", "--list", {"as_list": True}, ([1, 3, 4, 9],)),
        ("a,b\n4,7\n9,8", "--time", {"time": "B"}, ([7, 8],)),
        ("hours,cycles\n4,7\n9,8", "--time", {"time": "cycles"}, ([7, 8],)),
        ("time,flag\n4,1\n9,0", "--status", {"status": "flag"}, ([4, 9], [1, 0])),
        ("time,flag\n4,1\n9,0", "--ignore", {"ignore": "flag"}, ([4, 9],)),
        ("n,time\n1,4\n2,5\n3,6", "--quantity", {"quantity": "n"}, ([4, 5, 6], [1, 2, 3])),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(text, message, options, expected):
    with pytest.raises(lt.DataError, match=message):
        read(text)
    assert read(text, **options) == lt.Sample(*expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("time,removed\n", "no data"),
        ("time\n1\n\n-2", "line 4: time is -2"),
        ("time\nNA\n2", "line 2: time is 'NA'"),
        ("1O.5\n2\n3", "line 1: time is '1O.5'"),
        ("time,removed\n1,0\n2,0.5", "line 3: removed is 0.5"),
        ("time,removed\n1,0\n2,", "line 3: removed is empty"),
        ("time,removed\n1,0\n2,5,0", "line 3: there are 3 cells"),
        ("time,status\n1,F\n2,X", "line 3: the status 'X'"),
        ("time,status\n1+,1\n2,0", "line 2: the time is marked"),
        ("time;r\n1,5;0\n2.5;0", "line 3.*different decimal marks"),
        ('time,note\n1,"a\n2,b\n3,c', "line 2: a quotation mark"),
        ("time\n2024-01-02", "line 2.*a date"),
        ("id,time\na,1\nb,2\nTotal,3", "line 4.*summary"),
        ("time\n5-3\n7", "line 2.*ends before"),
        ("x,c\n1,0\n2,-1", "line 3.*left or interval"),
        ("x,c\n1,0\n2,1\n3,2", "line 4.*a failure mode"),
        ("left,right\n1,2\n5,4", "line 3: 'left' is 5, which is after"),
        ("lower,upper,qty\n1,2,1\n,,3", "line 3.*both empty"),
        ("lower,upper,status\n1,2,F\n3,4,S", "line 3.*survived has both"),
        ("lower,upper,status\n1,2,F\n3,,F", "line 3.*no end"),
        ("entry,time,event\n1,2,1\n5,4,0", "line 3: entry is 5"),
        ("Last OK,Hours\n250 h,500", "line 2: since is '250 h'"),
        ("time,cutoff\n1,#REF!\n2,", "line 2: cutoff is '#REF!'"),
        ("time,status\n1,F\n2,I", "line 3.*no start"),
        ("time,status,mode\n1,F,seal\n2,F,suspended", "line 3.*says that the unit failed"),
        ("time,status\n1,Failed\n2,Suspended\n3,Pending", "line 4.*'Pending'"),
        ("time,failures,at risk\n1,2,9\n2,3,8\n3,1,7", "does not fall"),
        ("Hours,Cum. failures\n1,2\n2,1", "line 3.*falls"),
        ("Hours,% failed\n1,20\n2,35", "shares"),
        ("time\n1:30\n2:45", "line 2.*minutes and seconds"),
        ("time\n1:30:00\n2.5", "line 3.*among durations"),
        ("Installed,Failed on\n2024-02-30,2024-03-01", "line 2.*not a date"),
        ("Installed,Failed on\n2024-03-30,2024-03-01", "line 2.*is after"),
        ("Installed,Failed on\n13/01/2024,02/14/2024", "line 2.*not a date in the order"),
        ("Failure time,Suspension time,Qty\n1,2,3", "line 2.*its own row"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\1\2\3\4\5\6\7", "not a text file"),
        (b"PK\3\4 broken", "cannot open the spreadsheet"),
        (json.dumps({"format": 99, "time": [1]}), "Upgrade lifetest"),
    ],
)
def test_faults_are_refused_with_their_line(text, message):
    with pytest.raises(lt.DataError, match=message):
        read(text)


@given(st.text('timeRFS0123.,;+- \n\t"#', max_size=40))
def test_any_text_is_a_sample_or_a_data_error(text):
    with warnings.catch_warnings(action="ignore", category=lt.LifetestWarning):
        try:
            assert read(text).n > 0
        except lt.DataError as error:
            assert str(error).startswith("the data")


def test_a_closing_note_is_skipped_openly():
    with pytest.warns(lt.LifetestWarning, match="Line 4"):
        assert read("time\n1\n2\nSource: the test bench") == lt.Sample([1, 2])


def test_a_scheme_supplies_or_checks_the_removals():
    assert read("1.5 12.25 1300", "progressive('2, 0, 1')").removed.tolist() == [2, 0, 1]
    with pytest.raises(lt.DataError, match="withdraws 0 units"):
        read("x,R\n1.5,2\n12.25,0\n1300,1", "type2(6, 3)")


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Pumps")
    for row in [
        ["Trial"],
        [],
        [None, "Time (h)", "Failed"],
        [None, 1.234, True],
        [None, 980, False],
    ]:
        sheet.append(row)
    book.save(path := tmp_path / "bench.xlsx")
    assert lt.read(path) == lt.Sample([1.234, 980], [1, 0])

    book.create_sheet("Valves").append([3, -4, 5])
    book.save(path)
    with pytest.raises(lt.DataError, match=r"Pumps, Valves.*--sheet"):
        lt.read(path)
    with pytest.raises(lt.DataError, match="line 1: time is -4"):
        lt.read(path, sheet="valves")

    sheet["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(lt.DataError, match="over the limit"):
        lt.read(path)


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"t,c\n1,0\n2,0\n4,1")))
    status, out, _ = cli("fit", "-", "-d", "exponential", "--failure-code", 0)
    assert status == 0
    assert "3 units: 2 failed, 1 removed" in out


def test_limits_are_enforced_at_once(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(lt.DataError, match="limit of 256 MiB"):
        lt.read(path)
    with pytest.raises(lt.DataError, match="limit of 5,000,000 rows"):
        read("1\n" * (grid.MAX_ROWS + 1))


@pytest.mark.parametrize("heading", ["No. of units", "# of units", "Number of items", "Pcs"])
def test_headings_that_count_units(heading):
    sample = read(f"Hours,Status,{heading}\n100,F,1\n250,F,2\n300,S,13")
    assert (sample.n, sample.failures) == (16, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Status,Units\n100,F,1\n250,F,2\n300,S,13", "may count the units"),
        ("Hours,Status,Number\n100,F,1\n250,F,2\n300,S,13", "may count the units"),
        ("Hours,Notes\n100,F\n250,F\n500,S", "which units failed"),
        ("Hours,Comment\n100,seal\n250,\n500,still running", "which units failed"),
    ],
)
def test_a_column_that_would_change_the_sample_is_not_passed_over(text, message):
    with pytest.raises(lt.DataError, match=message):
        read(text)


def test_an_unknown_column_of_small_counts_is_warned_of():
    with pytest.warns(lt.LifetestWarning, match="might count units"):
        assert read("Hours,Status,Aantal\n100,F,1\n250,F,1\n300,S,13").n == 3


@pytest.mark.parametrize(
    "text",
    [
        "Number,Hours,Status\n3,100,F\n1,250,F\n2,300,S",
        "Hours,Status,Units,Volts\n100,F,h,230\n250,F,h,230\n300,S,h,110",
        "Time,Failures,Survivors\n100,1,0\n250,1,0\n300,0,1",
    ],
)
def test_harmless_columns_are_not_suspected(text):
    assert read(text) == lt.Sample([100, 250, 300], [1, 1, 0])
