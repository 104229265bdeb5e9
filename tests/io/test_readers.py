"""Readers as plugins: which one gets a file, what it is held to, and its checks."""

import datetime
import gzip
import io
import json
import sys
from decimal import Decimal
from pathlib import Path
from types import ModuleType

import attrs
import numpy as np
import pandas as pd
import pytest

import lifetest as lt
from lifetest.testing import CheckError, check

TIMES = lt.Sample([3, 5, 8])
CENSORED = lt.Sample([120.5, 500], failed=[1, 0], removed=[0, 8])
TABLE = "Hours,Status,Qty\n120.5,F,1\n500,S,8\n"
ROWS = [["Hours", "Status", "Qty"], [120.5, "F", 1], [500, "S", 8]]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def by_bars(self, path):
    return lt.Sample([float(word) for word in path.read_text().split("|")])


def made(name="rig", suffixes=(".rig",), fields=(), **body):
    body = {"name": name, "suffixes": suffixes, **(body or {"read": by_bars})}
    return attrs.make_class(name.title(), dict(fields), (lt.Reader,), class_body=body, frozen=True)


def giving(cells):
    return made(cells=lambda self, file: cells)


def file(name="x.rig", content="3|5|8"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


@pytest.mark.parametrize("suffixes", [(".rig",), [".RIG"], ("other", "rig")])
@pytest.mark.parametrize("name", ["x.rig", "X.Rig", "x.csv.rig"])
def test_the_suffix_chooses_the_reader(suffixes, name):
    lt.register(made(suffixes=suffixes))
    assert lt.read(file(name)) == lt.read(Path(name)) == TIMES
    assert lt.read(file("x.brig", TABLE)) == CENSORED


def test_suffixes_may_be_annotated_and_a_field_may_be_called_cells():
    @lt.register
    @attrs.frozen
    class Battery(lt.Reader):
        name = "battery"
        suffixes: tuple[str, ...] = (".rig",)
        cells: int = 4
        read = by_bars

    assert lt.read(file()) == TIMES


@pytest.mark.parametrize("order", [1, -1])
def test_the_longest_suffix_wins(order):
    zipped = made("zipped", (".csv.gz",), cells=lambda self, file: gzip.decompress(file.read()))
    for reader in [made("any", (".gz",)), zipped][::order]:
        lt.register(reader)
    assert lt.read(file("x.CSV.gz", gzip.compress(TABLE.encode()))) == CENSORED
    assert lt.read(file("x.gz")) == TIMES


def test_two_claims_are_an_error_until_one_is_chosen(cli):
    lt.register(made("first"))
    lt.register(made("second", (".rig", ".two"), read=lambda self, path: CENSORED))
    with pytest.raises(lt.PluginError, match=r"first of .* and second of .*reader='first'"):
        lt.read(file())
    assert lt.read("x.rig", reader="first") == TIMES
    assert lt.read(file("x.two")) == CENSORED
    assert "9 units" in cli("read", "x.rig", "--reader", "second")[1]
    with pytest.raises(CheckError, match=r"second .* also claims \.rig"):
        check("first")


def test_a_reader_that_is_offered_last_gives_up_its_suffix():
    modest = ModuleType("modest")
    other = made("modest", read=lambda self, path: CENSORED)
    modest.lifetest_readers = lt.hookimpl(trylast=True)(lambda: [other])
    lt.register(modest)
    assert lt.read(file()) == CENSORED
    lt.register(made())
    assert lt.read(file()) == TIMES


def test_a_built_in_gives_up_its_suffix_but_not_streams(monkeypatch):
    lt.register(made(suffixes=(".csv",)))
    assert lt.read(file("x.csv")) == TIMES
    assert lt.read(file("y.csv", TABLE), reader="text") == CENSORED
    with Path("y.csv").open() as opened:
        assert lt.read(opened) == CENSORED
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode())))
    assert lt.read("-") == CENSORED


def test_a_namesake_of_a_built_in_gets_only_its_own_files():
    lt.register(made("text"))
    assert lt.read(file("x.csv", TABLE)) == CENSORED
    assert lt.read(file()) == lt.read(file("x.txt"), reader="text") == TIMES


def test_a_reader_of_json_leaves_lifetests_own_alone():
    def read(self, path):
        return lt.Sample(json.loads(path.read_text())["lives"])

    lt.register(made(suffixes=(".json",), read=read))
    assert lt.read(file("theirs.json", '{"format": 1, "kind": "x", "lives": [3, 5, 8]}')) == TIMES
    for stored in (CENSORED, lt.fit(CENSORED, "exponential")):
        lt.save(stored, "ours.json")
        assert lt.read("ours.json") == CENSORED


def test_a_reader_may_hand_its_file_on():
    lt.register(made(suffixes=(".csv",), read=lambda self, path: lt.read(path, time="B")))
    sample = lt.read(file("x.csv", "B\n3\n5\n8"))
    assert sample == TIMES
    assert str(sample.source) == "Read from x.csv by the reader rig: time from 'B'."


def test_a_reader_is_chosen_by_spec_class_or_instance_for_any_source():
    def read(self, path):
        return lt.Sample(self.scale * by_bars(self, path).time)

    scaled = lt.register(made(fields={"scale": lt.number(1)}, read=read))
    assert lt.read(io.StringIO("3|5|8"), reader=scaled) == TIMES
    for reader in ("rig(scale=2)", scaled(2)):
        assert lt.read(file("x.dat"), reader=reader) == lt.Sample([6, 10, 16])
    with pytest.raises(lt.SpecError, match="Did you mean 'workbook'"):
        lt.read("x.dat", reader="workbok")


def test_the_scheme_applies_and_the_provenance_lasts(cli):
    lt.register(made())
    sample = lt.read(file(), "type2(10, 3)")
    assert sample == lt.Sample([3, 5, 8], removed=[0, 0, 7], scheme="type2(10, 3)")
    lt.save(lt.fit(sample, "weibull"), "fit.json")
    assert "Read from x.rig by the reader rig." in str(lt.load("fit.json").summary())
    status, out, _ = cli("fit", "x.rig", "-d", "exponential", "--scheme", "type2(10, 3)")
    assert status == 0
    assert f"{3 / (3 + 5 + 8 * 8):.5g}" in out
    with pytest.raises(lt.DataError, match=r"x\.rig"):
        lt.read("x.rig", "type2(10, 4)")


def test_a_finished_sample_takes_conditions():
    grouped = lt.Sample([3, 5, 8], conditions={"lot": ["a", "b", "b"]})
    lt.register(made(read=lambda self, path: grouped))
    assert lt.read(file(), conditions="lot") == grouped
    for given in ({"volts": 12}, ["volts=12", "volts", "lot"]):
        sample = lt.read("x.rig", conditions=given)
        assert sample == lt.Sample([3, 5, 8], conditions={"lot": ["a", "b", "b"], "volts": 12})
    with pytest.raises(lt.DataError, match=r"rig gives no condition 'lots'\. Did you mean 'lot'"):
        lt.read("x.rig", conditions="lots")


@pytest.mark.parametrize(
    ("reader", "option"),
    [
        *((made(), {name: 1}) for name in ("time", "sheet", "ignore", "as_list", "allow_negative")),
        (made(), {"failure_code": 0}),
        (made(), {"survivor_code": ""}),
        (made(), {"cumulative": False}),
        (giving(ROWS), {"sheet": 1}),
        (giving(ROWS), {"separator": ";"}),
        (giving({"A": ROWS}), {"encoding": "utf-8"}),
        (giving(TABLE), {"encoding": "utf-8"}),
        (giving(TABLE.encode()), {"sheet": 1}),
        (giving(json.dumps(TIMES.to_dict())), {"time": 1}),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(reader, option):
    with pytest.raises(lt.SpecError, match=f"reader rig cannot honour {next(iter(option))} "):
        lt.read(file(), reader=reader, **option)


def test_where_the_content_chose_the_reader_a_useless_option_is_warned_of():
    with pytest.warns(lt.LifetestWarning, match="text has no use for sheet"):
        assert lt.read(file("x.xlsx", TABLE), sheet=1) == CENSORED


@pytest.mark.parametrize(
    "cells",
    [
        ROWS,
        [["A title"], [], *map(tuple, ROWS), [None, np.nan, pd.NA]],
        [ROWS[0], [np.float32(120.5), "F", np.int64(1)], [Decimal(500), "S", 8.0]],
        [ROWS[0], [datetime.timedelta(hours=120.5), "F", 1], [np.timedelta64(500, "h"), "S", 8]],
        np.array(ROWS, dtype=object),
        [(frame := pd.read_csv(io.StringIO(TABLE))).columns, *frame.itertuples(index=False)],
        iter(map(iter, ROWS)),
        {"Notes": [["None yet"]], "Lives": ROWS},
        "\ufeff" + TABLE.replace("\n", "\r"),
        TABLE.encode("utf-16"),
    ],
)
def test_every_form_of_cells(cells):
    assert lt.read(file(), reader=giving(cells)) == CENSORED


def test_cells_get_advice_from_one_pass_over_them():
    reader = giving({"A": iter(ROWS), "B": iter([["time"], [3], [5], [8]])})
    with pytest.raises(lt.DataError, match=r"(?s)--sheet A: 9 units.*--sheet B: 3 units"):
        lt.read(file(), reader=reader)


def test_a_faulty_cell_is_refused_unless_it_is_ignored():
    reader = giving([["time", "load"], [3, (0, lt.DataError("B2 is stale."))], [5, 1], [8, 1]])
    with pytest.raises(lt.DataError, match=r"x\.rig: B2 is stale"):
        lt.read(file(), reader=reader)
    assert lt.read("x.rig", reader=reader, ignore="load") == TIMES


@pytest.mark.parametrize(
    "reader",
    [
        made(read=lambda self, path: None),
        made(read=lambda self, path: [3, 5, 8]),
        *map(giving, [None, TIMES, [3, 5], ["35", "58"], [{"time": 3}], {"time": [3, 5]}]),
        giving(pd.DataFrame({"time": [3, 5]})),
    ],
)
def test_a_malformed_answer_is_shown_the_right_form(reader):
    with pytest.raises(lt.PluginError, match=r"The reader rig .* must return .*as in"):
        lt.read(file(), reader=reader)


def test_what_a_reader_raises_carries_its_name():
    with pytest.raises(lt.DataError, match=r"x\.rig: the reader rig .*ValueError") as caught:
        lt.read(file(content="3|five"), reader=made())
    assert isinstance(caught.value.__cause__, ValueError)
    with pytest.raises(lt.PluginError, match="The reader rig raised KeyError"):
        lt.read("x.rig", reader=giving({}[row] for row in "a"))
    with pytest.raises(lt.DataError, match=r"Cannot read none\.rig: No such file"):
        lt.read("none.rig", reader=made())


@pytest.mark.parametrize("suffixes", [".rig", None, ("",), ("*.rig",), (1,)])
def test_suffixes_must_be_a_tuple_of_endings(suffixes):
    with pytest.raises(lt.PluginError, match=r'suffixes = \(".rig",\)'):
        lt.register(made(suffixes=suffixes))


def test_a_reader_must_read():
    with pytest.raises(lt.PluginError, match="must define read or cells"):
        lt.register(made(unrelated=1))


@pytest.mark.parametrize("name", ["text", "workbook"])
def test_a_built_in_reads_by_itself_and_can_be_subclassed(name):
    base = lt.Reader.named(name)
    path = Path("x" + base.suffixes[0])
    lt.save(CENSORED, path)
    assert base().read(path) == CENSORED

    class Failures(base):
        def read(self, path):
            return lt.Sample(super().read(path).failure_times)

    assert lt.read(path, reader=Failures) == lt.Sample([120.5])


def write_bars(self, path):
    path.write_text("3|5|8")
    return TIMES


def test_the_checks_say_what_they_could_not_try(cli):
    assert "its example is read" in check(made(read=by_bars, write_example=write_bars))["check"]
    lt.register(made())
    status, out, _ = cli("check", "rig")
    assert status == 0
    assert "Not checked for rig: whether it reads a file rightly" in out
    assert "its example is read" not in out


def read_all_but_one(self, path):
    return lt.Sample(by_bars(self, path).time[1:])


def read_and_delete(self, path):
    sample = by_bars(self, path)
    path.unlink()
    return sample


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"read": lambda self, path: TIMES}, "3 units in an empty file"),
        ({"read": lambda self, path: path.read_text().split()}, "must return a Sample"),
        ({"read": by_bars, "write_example": lambda self, path: TIMES}, "must write a file"),
        ({"read": read_and_delete, "write_example": write_bars}, "No such file"),
        (
            {
                "read": read_all_but_one,
                "write_example": write_bars,
            },
            "first reading gives\n2 units",
        ),
    ],
)
def test_a_wrong_reader_fails_its_checks(body, message):
    with pytest.raises(CheckError, match=message):
        check(made(**body))
