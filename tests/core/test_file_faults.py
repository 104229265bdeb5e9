"""What reading and writing bytes refuses, and what a table lacks."""

import io
import sys

import pytest

import lifetest as lt
from lifetest.core import files


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: files.read_bytes(3), "a path or an open file, not int"),
        (lambda: files.decode(b"\xff", "utf-8"), "cannot decode"),
        (lambda: files.parse_document("{"), "not valid JSON"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(lt.DataError, match=message):
        call()


def test_a_stream_is_held_to_the_limit(monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 3)
    assert files.read_bytes(io.BytesIO(b"123")) == b"123"
    with pytest.raises(lt.DataError, match="over the limit"):
        files.read_bytes(io.BytesIO(b"1234"))


def test_what_is_not_a_plain_file_is_never_replaced(tmp_path):
    with pytest.raises(lt.LifetestError, match="Cannot write"):
        files.write_atomically(tmp_path, "text")
    assert tmp_path.is_dir()


def test_a_table_names_what_is_missing(monkeypatch):
    table = lt.Table([{"a": 1}])
    with pytest.raises(KeyError, match="b"):
        table["b"]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(lt.LifetestError, match="needs pandas"):
        table.to_pandas()
