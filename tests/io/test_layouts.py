"""The layouts that engineers keep, and the remedies that the reader's messages offer."""

import datetime as dt
import io
import json
import re
import shlex
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifetest as lt
from lifetest.io.bulk import regular_table
from lifetest.io.grid import rows_of_text
from lifetest.io.sheet import find_table
from lifetest.io.trials import as_flags
from support import FILES

S = lt.Sample
INSPECTED = S([250, 500, 750], [2, 5, 1], [0, 0, 9], since=[0, 250, 500])
COUNTED = S([110, 250, 330], [1, 2, 1], [0, 0, 6])
UNITS = S([10, 31, 45, 60], [1, 1, 0, 0])
MODES = S([10, 31, 45, 60], [1, 1, 0, 0], cause=["Seal", "Shaft", "", ""])


def read(text, **options):
    return lt.read(io.StringIO(text.replace(" / ", "\n")), **options)


def units_of(sample):
    """The units, however they are gathered into rows."""
    units = Counter()
    for row in sample.summary():
        failed, removed = row.pop("failed"), row.pop("removed")
        units[True, *row.items()] += failed
        units[False, *(item for item in row.items() if item[0] not in ("since", "cause"))] += (
            removed
        )
    return +units


LAYOUTS = [
    ("lower,upper,quantity / ,250,2 / 250,500,5 / 500,750,1 / 750,,9", INSPECTED),
    ("Start\tEnd\tFreq / *\t250\t2 / 250\t500\t5 / 500\t750\t1 / 750\t*\t9", INSPECTED),
    ("Start time,End time,Failures / *,250,2 / 250,500,5 / 500,750,1 / 750,*,9", INSPECTED),
    ("Anzahl;Von (h);Bis (h) / 9;750; / 2;0;250,0 / 5;250;500 / 1;500;750", INSPECTED),
    ("L R n / 0 250 2 / 250 500 5 / 500 750 1 / 750 Inf 9", INSPECTED),
    ("Last OK,Found failed,Qty / ,250,2 / 250,500,5 / 500,750,1 / 750,,9", INSPECTED),
    ("From,To,Failed,Removed / 0,250,2,0 / 250,500,5,0 / 500,750,1,9", INSPECTED),
    (
        "Number in State,Last Inspected,State F or S,State End Time,Subset ID / 2,0,F,250,A / "
        "5,250,F,500,A / 1,500,F,750,A / 9,750,S,750,A",
        INSPECTED,
    ),
    (
        "Last good (h),Hours,Censoring,Qty / ,250,L,2 / 250,500,I,5 / 500,750,I,1 / ,750,S,9",
        INSPECTED,
    ),
    ("Interval (h),Count / <250,2 / 250-500,5 / 500 to 750,1 / 750+,9", INSPECTED),
    ("Hours,Failed,Removed / 0-250,2,0 / 250-500,5,0 / 500-750,1,9", INSPECTED),
    ("Readout (h),Failures,Suspended / 750,1,9 / 250,2,0 / 500,5,0", INSPECTED),
    ("Read point,Fails,On test / 250,2,17 / 500,5,15 / 750,1,10", INSPECTED),
    ("Inspection,Cumulative failures,Removed / 250,2,0 / 500,7,0 / 750,8,9", INSPECTED),
    ("Inspected at,Failed,Still working / 250,2,15 / 500,5,10 / 750,1,9", INSPECTED),
    ("Time,Failures,Survivors / 110,1,9 / 250,2,7 / 330,1,6", COUNTED),
    ("Time,Failures,At risk / 110,1,10 / 250,2,9 / 330,1,7", COUNTED),
    ("Time,Failures,Units remaining / 110,1,9 / 250,2,7 / 330,1,6", COUNTED),
    ("time n.risk n.event n.censor / 110 10 1 0 / 250 9 2 0 / 330 7 1 6", COUNTED),
    ("time,n.risk,n.event / 110,10,1 / 250,7,2", S([110, 250], [1, 2], [2, 5])),
    ("Hours,Failure mode / 10,Seal / 31,Shaft / 45,Suspended / 60,none", MODES),
    ("Hours,Status / 10,Seal / 31,Shaft / 45,Suspended / 60,Suspended", MODES),
    ("Hours,Result / 10,Seal / 31,Shaft / 45,censored / 60,Still running", MODES),
    ("Hours,Status,Cause of failure / 10,F,Seal / 31,F,Shaft / 45,S, / 60,S,-", MODES),
    ("Stunden;Ausfallart / 10;Seal / 31;Shaft / 45;intakt / 60;intakt", MODES),
    ("Hours,Mode / 10,Seal / 31,Shaft / 45+, / 60+,", MODES),
    ("Failure times,Suspension times / 10,45 / 31,60", UNITS),
    ("Suspensions,Failures / 45,10 / 60,31", UNITS),
    ("Unit,Time to failure,Censored at (h) / a,10, / b,,45 / c,31, / d,,60", UNITS),
    ("Unit,Failed at,Survived to / 1,10, / 2,,45 / 3,31, / 4,,60", UNITS),
    ("Cycles,Run-out / 10, / 31, / 45,x / 60,x", UNITS),
    ("Cycles,Runout? / 10,no / 31,no / 45,yes / 60,yes", UNITS),
    ("Duration,Status / 10:00:00,F / 31:00:00,F / 45:00:00,S / 60:00:00,S", UNITS),
    (
        "Installed,Last seen,Status / 1 Jan 2024,11-Jan-24,Failed / 2024/01/01,1 février 2024,"
        'Failed / "Jan 1, 2024",15.02.2024,Running / 2024-01-01T00:00,01.03.2024,Running',
        UNITS,
    ),
    (
        "Start date,Failure date,Suspension date / 20240101,20240111, / 20240101,20240201, / "
        "20240101,,20240215 / 20240101,,20240301",
        UNITS,
    ),
    ("Start,End / 1/13/2024 6:00 AM,1/14/2024 6:00 PM", S([1.5])),
    ("Start date,End date,Hours / 2024-01-01,2024-01-02,7 / 2024-01-01,2024-01-03,9", S([7, 9])),
    ("Age at entry,Exit age,Event / 1,2,1 / ,4,0", S([2, 4], [1, 0], entry=[1, 0])),
    ("time,cutoff / 1,5 / 2,", S([1, 2], cutoff=[5, np.inf])),
]


@pytest.mark.parametrize(("text", "expected"), LAYOUTS)
def test_layouts(text, expected):
    assert units_of(read(text)) == units_of(expected)


READOUTS = "Inspection time,Failed,Removed / 10,1,4 / 20,2,3"
WATCHED = "start,stop,event / 1,4,1 / 2,2,0"
LOTS = "Hours,Sample size,Failures / 10,9,1 / 20,8,0"
LOSSES = "Time,Failures,Survivors / 10,1,9 / 20,1,5"
RIVALS = "Age,Betrieb,Status / 3,40,F / 5,70,F / 4,90,S"
DATES = "Installed,Returned / 01/02/2024,03/02/2024"
TICKS = "Hours,Flag / 12, / 31, / 90,x / 90,x"
CLOSE = "Hours,Seen / 12,11 / 23,20 / 35,33 / 47,41 / 58,55 / 70,62"
ABOVE = "Seen,Hours / 12,11 / 23,20 / 35,33 / 47,41 / 58,55 / 70,62"
LOW, HIGH = [11, 20, 33, 41, 55, 62], [12, 23, 35, 47, 58, 70]
MAKERS = "Hours,Maker / 10,a / 11,a / 12,a / 13,a / 100,b / 110,b / 120,b / 130,b"
LIVES = [10, 11, 12, 13, 100, 110, 120, 130]
EVEN = "Hours,Failed,Removed / 250,2,0 / 500,5,0 / 750,1,9"
COVARIATE = "Sold,Returned,Warranty months / 2024-01-01,2024-01-04,12"
PAIRS = "L,U,T / 1,2,7 / 3,inf,8"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (READOUTS, {"inspections": "repeated"}, S([10, 20], [1, 2], [4, 3], since=[0, 10])),
        (READOUTS, {"inspections": "once"}, S([10, 20], [1, 2], [4, 3], since=0)),
        (READOUTS, {"inspections": "none"}, S([10, 20], [1, 2], [4, 3])),
        (EVEN, {"inspections": "repeated"}, INSPECTED),
        (EVEN, {"inspections": "none"}, S([250, 500, 750], [2, 5, 1], [0, 0, 9])),
        (WATCHED, {"entry": "start"}, S([4, 2], [1, 0], entry=[1, 2])),
        (WATCHED, {"lower": "start"}, S([4, 2], [1, 0], since=[1, 2])),
        (WATCHED, {"start": "start", "end": "stop"}, S([3, 0], [1, 0])),
        (LOTS, {"at_risk": "Sample size"}, S([10, 20], [1, 0], [0, 8])),
        (LOTS, {"inspections": "once"}, S([10, 20], [1, 0], [8, 8], since=0)),
        (LOSSES, {"at_risk": "Survivors"}, S([10, 20], [1, 1], [0, 8])),
        (LOSSES, {"removed": "Survivors"}, S([10, 20], [1, 1], [9, 5])),
        (RIVALS, {"time": "Betrieb"}, S([40, 70, 90], [1, 1, 0])),
        (RIVALS, {"ignore": "Age"}, S([40, 70, 90], [1, 1, 0])),
        ("Time,Cycles / 1,30 / 2,70", {"time": "Cycles"}, S([30, 70])),
        ("Time,Cycles / 1,30 / 2,70", {"ignore": "Cycles"}, S([1, 2])),
        (PAIRS, {"lower": "L", "upper": "U"}, S([2, 3], [1, 0], since=[1, 3])),
        (PAIRS, {"ignore": ["L", "U"]}, S([7, 8])),
        ("Start age,Hours / 1,5 / 2,7", {"entry": "Start age"}, S([5, 7], entry=[1, 2])),
        ("Start age,Hours / 1,5 / 2,7", {"lower": "Start age"}, S([5, 7], since=[1, 2])),
        ("Start age,Hours / 1,5 / 2,7", {"ignore": "Start age"}, S([5, 7])),
        ("Last OK,Hours / ,5 / 5,7", {"lower": "Last OK"}, S([5, 7], since=[0, 5])),
        ("Entry,Hours / 1,5 / 2,7 / 3,9", {"ignore": "Entry"}, S([5, 7, 9])),
        (DATES, {"date_order": "dmy"}, S([2])),
        (DATES, {"date_order": "mdy"}, S([60])),
        ("Installed,Failed on / 2024-01-01,", {"as_of": dt.date(2024, 1, 9)}, S([8], [0])),
        ("Made,Seen / 2024-01-01,2024-01-04", {"start": "Made", "end": "Seen"}, S([3])),
        ("Hours,Mode / 5,Seal / 7,", {"survivor_code": ""}, S([5, 7], [1, 0], cause="Seal")),
        ("Hours,Mode / 5,Seal / 7,", {"cause": "Mode"}, S([5, 7], cause=["Seal", "?"])),
        (
            "t,status / 5,1 / 6,2 / 7,0",
            {"survivor_code": 0},
            S([5, 6, 7], [1, 1, 0], cause=[1, 2, 0]),
        ),
        ("Hours,Status / 5,F / 7,", {"survivor_code": ""}, S([5, 7], [1, 0])),
        (
            "Hours,Mode / 5,Lager / 6,Welle / 9,heil / 9,heil",
            {"survivor_code": "heil"},
            S([5, 6, 9, 9], [1, 1, 0, 0], cause=["Lager", "Welle", "", ""]),
        ),
        ("No,Failure time,Suspension time / 1,10,45 / 2,31,60", {"suspensions": 3}, UNITS),
        (TICKS, {"status": "Flag", "survivor_code": "x"}, S([12, 31, 90, 90], [1, 1, 0, 0])),
        ("Hours,Failures,Bestand / 110,1,10 / 250,2,9 / 330,1,7", {"at_risk": "Bestand"}, COUNTED),
        ("Hours,Failures,Left / 110,1,9 / 250,2,7 / 330,1,6", {"at_risk": "Left"}, COUNTED),
        (
            "a,b,Hours / 1,2,7 / 3,inf,8",
            {"lower": "a", "upper": "b"},
            S([2, 3], [1, 0], since=[1, 3]),
        ),
        ("Good at,Hours / 0,5 / 5,7 / 7,9", {"lower": "Good at"}, S([5, 7, 9], since=[0, 5, 7])),
        (COVARIATE, {"start": "Sold", "end": "Returned"}, S([3])),
        (COVARIATE, {"time": "Warranty months"}, S([12])),
        (TICKS, {"ignore": "Flag"}, S([12, 31, 90, 90])),
        (CLOSE, {"lower": "Seen"}, S(HIGH, since=LOW)),
        (CLOSE, {"entry": "Seen"}, S(HIGH, entry=LOW)),
        (ABOVE, {"cutoff": "Seen"}, S(LOW, cutoff=HIGH)),
        (ABOVE, {"lower": "Hours", "upper": "Seen"}, S(HIGH, since=LOW)),
        (MAKERS, {"conditions": ["Maker"]}, S(LIVES, conditions={"Maker": list("aaaabbbb")})),
        (MAKERS, {"ignore": "Maker"}, S(LIVES)),
        ("Serial,Hours / a,1 / a,2 / b,1 / b,3", {"ignore": "Serial"}, S([1, 1, 2, 3])),
        (
            "Hours,Status,Stuks / 1,F,2 / 2,F,3 / 3,F,2 / 4,S,40",
            {"quantity": "Stuks"},
            S([1, 2, 3, 4], [2, 3, 2, 0], [0, 0, 0, 40]),
        ),
    ],
)
def test_each_remedy_is_offered_and_works_quietly(text, options, expected):
    with pytest.raises((lt.DataError, lt.LifetestWarning)) as raised:
        read(text)
    for option in options:
        assert "--" + option.replace("_", "-").replace("conditions", "condition") in str(
            raised.value
        )
    assert units_of(read(text, **options)) == units_of(expected)


def test_every_flag_that_a_message_names_exists(cli):
    sources = "".join(p.read_text("utf-8") for p in Path(lt.io.__file__).parent.rglob("*.py"))
    flags = set(re.findall(r"(?<=[( ])--[a-z][a-z-]+", sources))
    names = re.findall(r'Reading\((?:"[^"]*", )?(\w+)=', sources)
    flags |= {as_flags({name: True}) for name in names}
    assert len(flags) > 20
    for flag in flags:
        assert "No such option" not in cli("fit", flag)[2], flag


@pytest.mark.parametrize(
    "case", json.loads((FILES / "expected.json").read_text()), ids=lambda case: case["file"]
)
def test_files_that_users_bring(case, cli):
    with warnings.catch_warnings(action="default"):
        status, out, err = cli("fit", FILES / case["file"], "-d", "weibull", "--json")
    if case["must"] in ("flagged", "refused") or (case["must"] == "right_or_asks" and status):
        assert err
        assert case.get("column", "") in err
        assert case["must"] != "refused" or (status == 2 and "cell A3" in err)
    else:
        assert (status, err) == (0, "")
        assert json.loads(out)["params"]["shape"] == pytest.approx(case["shape"], rel=1e-5)


def test_a_sample_with_every_column_reads_back():
    conditions = {
        "volts": [lt.steps([1, 2], [3]), lt.ramp(10), 2.5, 2.5],
        "age": ["-x", "b, c", "b", "b"],
    }
    sample = S(
        [1.125, 4, 6, 9],
        [1, 2, 0, 1],
        [0, 1, 3, 0],
        since=[0, 2, 6, 9],
        entry=[0, 1, 0, 3],
        cutoff=[np.inf, np.inf, np.inf, 12],
        cause=["=a", "?", "", "Suspended"],
        conditions=conditions,
    )
    assert read(sample.summary().to_csv(), conditions=list(conditions)) == sample
    assert lt.from_pandas(lt.to_pandas(sample), conditions=list(conditions)) == sample
    logs = S([-2.5, 1, 3], since=[-np.inf, 0, 3], allow_negative=True)
    assert read(logs.summary().to_csv(), allow_negative=True) == logs


def test_the_source_says_which_column_gave_what():
    text = "Serial,Life (h),Oven Temp (°C) / a,5,80 / b,7,90"
    sample = read(text, conditions="oventemp")
    assert sample.conditions["oventemp"].tolist() == [80, 90]
    assert sample.source.time_label == "Life (h)"
    assert str(sample.source) == (
        "Read from the data: time from 'Life (h)', oventemp from 'Oven Temp (°C)'. "
        "Not used: 'Serial'."
    )
    with pytest.raises(lt.DataError, match=r"'Serial', 'Life \(h\)', 'Oven Temp"):
        read(text, conditions=["voltage"])


@pytest.mark.parametrize(
    ("text", "warning", "mended", "options"),
    [
        ("t,Mode / 1,Seal / 2,seal", "spell them alike", "t,Mode / 1,Seal / 2,Seal", {}),
        ("Readout,Failures / 5,2", "'removed'", "Readout,Failures,removed / 5,2,0", {}),
        (
            "Start,End / 2024-01-01,2024-03-01 / 2024-01-02,2024-03-01",
            "--as-of",
            "Start,End / 2024-01-01, / 2024-01-02,",
            {"as_of": "2024-03-01"},
        ),
    ],
)
def test_mending_the_file_as_advised_ends_a_warning(text, warning, mended, options):
    with pytest.warns(lt.LifetestWarning, match=warning):
        assert read(text).n == 2
    assert read(mended, **options).n == 2


def test_each_condition_has_its_own_readouts():
    text = "Readout,Failed,Removed,Temp / 10,1,0,80 / 30,1,5,80 / 20,2,0,90 / 30,1,4,90"
    assert read(text, conditions="temp").since.tolist() == [0, 0, 10, 20]


@pytest.mark.parametrize(
    "line",
    ["7.5,1", "", ",", "time,status", "7,1,1", "7", "-7,1", "7+,0", '"7",1', "---,---", "x,1"],
)
def test_the_short_cut_for_long_files_changes_nothing(line):
    rows = [f"{i}.25,{i % 2}" for i in range(600)]
    text = "\n".join(["A title", "time,status", *rows[:300], line, *rows[300:]])
    quick = regular_table(text, None, None, [])
    assert (quick is not None) == (line in ("7.5,1", "7+,0", "x,1"))
    if quick:
        careful = find_table(rows_of_text(text, None, None), [], False)
        assert (quick.columns, list(quick.lines)) == careful


HEADINGS = """time,Hours,Age,status,censor,Runout,failed,Cum failures,removed,Survivors,At risk,qty,
    lower,upper,Start,End,Last OK,entry,cutoff,Mode,Readout,Suspension times,Install date,End date,
    Serial,Temp,Weight,other,"""
CELLS = """,0,1,2,3,7,50,2.5,-1,1e308,1e999,inf,*,F,S,L,I,x,Seal,Suspended,5+,<5,1-2,2024-01-02,
    01/02/24,1:30:00,ramp(1),steps(,²,99999999999999999"""
OPTIONS = [
    *({name: 2} for name in ("conditions", "lower", "at_risk", "suspensions", "status", "cause")),
    {"inspections": "repeated"},
    {"survivor_code": ""},
    {"stack": "g"},
    {"duration": 2},
    {"failure_code": "F"},
    {"conditions": "v=steps([1, 2], times=[3])"},
    {"start": 1, "end": 2, "as_of": "2025-01-01"},
    {},
    {},
]


def follow(text, options):
    """Read, and check that each reading offered gives what it says. Returns how many there were."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            assert read(text, **options).n > 0
            messages = [str(own.message) for own in caught]
        except lt.LifetestError as error:
            messages = [str(error)]
            assert messages[0].startswith("the data")
        offers = re.findall(r"(?m)^  (--.*): (\d+) units, (\d+) failed", "\n".join(messages))
        for flags, units, failed in offers:
            more, words = dict(options), iter(shlex.split(flags))
            for word in words:
                name = {"--list": "as_list", "--condition": "conditions"}.get(
                    word, word[2:].replace("-", "_")
                )
                more[name] = True if name == "as_list" else next(words)
                if name in ("ignore", "conditions", "survivor_code"):
                    options_before = more.get(
                        "_" + name, [options[name]] if name in options else []
                    )
                    more[name] = more["_" + name] = [*options_before, more[name]]
            sample = read(text, **{name: v for name, v in more.items() if name[0] != "_"})
            assert (sample.n, sample.failures) == (int(units), int(failed)), flags
    assert "delete the line" not in "".join(messages)
    return len(offers)


@settings(max_examples=300)
@given(st.randoms(use_true_random=True))
def test_any_table_is_read_or_refused_and_every_reading_offered_works(random):
    headings = random.sample(HEADINGS.split(","), random.randint(1, 4))
    pools = [random.sample(CELLS.split(",")[: random.choice([8, 99])], 3) for _ in headings]
    rows = [[random.choice(pool) for pool in pools] for _ in range(random.randint(1, 9))]
    text = "\n".join(",".join(map(str.strip, row)) for row in [headings, *rows])
    follow(text, random.choice(OPTIONS))


def test_every_reading_offered_for_the_files_works():
    assert sum(follow(path.read_text("utf-8"), {}) for path in FILES.glob("*.csv")) > 40
