"""The `lifetest` command: parse, call, print."""

import codecs
import contextlib
import os
import sys
import traceback
import warnings
from functools import partial
from typing import TextIO

import typer

import lifetest
from lifetest.cli import analyse, comparing, design, engineering, extend
from lifetest.cli.examples import epilog
from lifetest.cli.help import ListingCommand
from lifetest.cli.output import RUN, Run
from lifetest.core.tables.table import spelled_out
from lifetest.errors import LifetestError, LifetestWarning, NoEstimateError

__all__ = ["main"]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *analyse.COMMANDS,
    *comparing.COMMANDS,
    *engineering.COMMANDS,
    *design.COMMANDS,
    *extend.COMMANDS,
):
    app.command(cls=ListingCommand, epilog=epilog(command.__name__))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lifetest {lifetest.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Inference from censored life tests.

    Exit status: 0 with a result, 1 when the data give no estimate, 2 for bad input or output
    that cannot be written, 3 for a fault in lifetest or a plugin.
    """


def _show_warning(run: Run, message: Warning | str, *_: object, **__: object) -> None:
    """It is handed the run, because another thread does not see this one's context."""
    run.warnings.append(str(message))
    _tell(f"Warning: {message}")


def _tell(message: str) -> None:
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


def _abandon(stream: TextIO) -> None:
    """Python would try what is unwritten again at exit, complain, and change the status."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _status_of(arguments: list[str] | None) -> int | str | None:
    try:
        app(arguments, prog_name="lifetest")
    except SystemExit as stop:
        # Typer turns a closed pipe into status 1, which here means that there is no estimate.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        if sys.stdout:
            sys.stdout.flush()
        return stop.code
    return 0


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status."""
    codecs.register_error("lifetest", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="lifetest")
    run = Run(list(sys.argv[1:] if arguments is None else arguments))
    RUN.set(run)
    with warnings.catch_warnings(action="default", category=LifetestWarning):
        warnings.showwarning = partial(_show_warning, run)
        try:
            status = _status_of(arguments)
        except LifetestError as error:
            _tell(f"Error: {error}")
            status = 1 if isinstance(error, NoEstimateError) else 2
        except MemoryError:
            _tell("Error: out of memory. Ask for fewer units, draws or samples.")
            status = 2
        except BrokenPipeError:  # the reader has gone, as `head` does
            _abandon(sys.stdout)
            status = 0
        except OSError as error:
            _abandon(sys.stdout)
            what = f"use {error.filename}" if error.filename else "write the output"
            _tell(f"Error: Cannot {what}: {error.strerror or error}.")
            status = 2
        except Exception:
            _tell(f"{traceback.format_exc()}This is a fault in lifetest or in a plugin.")
            status = 3
    sys.exit(status)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """What to print for characters that the terminal's code page lacks."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = spelled_out(error.object[error.start : error.end], "ascii")
    return text.encode("ascii", "backslashreplace").decode(), error.end
