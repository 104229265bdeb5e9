"""Output that cannot be written, narrow code pages, and warnings from other threads."""

import errno
import io
import sys
import threading
import warnings

import pytest

import lifetest as lt
from lifetest.cli import main

SIMULATE = ["simulate", "-d", "exponential(1)", "--scheme"]


class Refusing(io.RawIOBase):
    def __init__(self, error):
        self.error = error

    def writable(self):
        return True

    def write(self, data):
        if self.error:
            raise self.error
        return len(data)


def printed(monkeypatch, encoding, work):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    work()
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("units", [5, 5000])  # within the stream's buffer, and beyond it
@pytest.mark.parametrize(("code", "status"), [(errno.ENOSPC, 2), (errno.EPIPE, 0)])
def test_unwritable_output_is_not_taken_for_no_estimate(monkeypatch, units, code, status):
    device = Refusing(OSError(code, "No space left on device"))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BufferedWriter(device)))
    monkeypatch.setattr(sys, "stderr", errors := io.StringIO())
    with pytest.raises(SystemExit) as stop:
        main([*SIMULATE, f"complete({units})"])
    device.error = None
    assert stop.value.code == status
    message = "Error: Cannot write the output: No space left on device.\n"
    assert errors.getvalue() == (message if status else "")


def test_a_fault_in_the_code_has_a_status_of_its_own(cli, monkeypatch):
    monkeypatch.setattr(lt, "scheme", lambda spec: 1 / 0)
    status, _, err = cli(*SIMULATE, "complete(3)")
    assert status == 3
    assert "ZeroDivisionError" in err


def test_a_warning_from_another_thread_is_shown(cli, monkeypatch):
    def scheme(spec, usual=lt.scheme):
        thread = threading.Thread(target=warnings.warn, args=("aside", lt.LifetestWarning))
        thread.start()
        thread.join()
        return usual(spec)

    monkeypatch.setattr(lt, "scheme", scheme)
    assert cli(*SIMULATE, "complete(3)")[::2] == (0, "Warning: aside\n")


@pytest.mark.parametrize(("encoding", "arrow"), [("cp1252", "->"), ("utf-8", "→")])
def test_a_summary_with_no_maximum_prints_in_any_code_page(monkeypatch, encoding, arrow):
    with pytest.warns(lt.NoMaximumWarning):
        fit = lt.fit([1, 2, 3, 4], "lomax")
    assert arrow in printed(monkeypatch, encoding, lambda: print(fit.summary()))


def test_commands_spell_out_what_the_code_page_lacks(monkeypatch):
    def command():
        with pytest.raises(SystemExit):
            main([*SIMULATE, "complete(3)"])
        print("x → ∞ 年")

    assert printed(monkeypatch, "ascii", command).endswith("x -> inf \\u5e74\n")
