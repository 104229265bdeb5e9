"""The `lifetest` command: parse, call, print."""

import os
import sys
import warnings
from typing import Any

import typer

import lifetest
from lifetest.cli import analyse, design, extend
from lifetest.cli.output import RUN, Run
from lifetest.errors import LifetestError, LifetestWarning, NoEstimateError

__all__ = ["main"]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (*analyse.COMMANDS, *design.COMMANDS, *extend.COMMANDS):
    app.command()(command)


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

    Exit status: 0 with a result, 1 when the data give no estimate, 2 for bad input.
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    RUN.get().warnings.append(str(message))
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    RUN.set(Run(list(sys.argv[1:] if arguments is None else arguments)))
    with warnings.catch_warnings(action="default", category=LifetestWarning):
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="lifetest")
        except LifetestError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(1 if isinstance(error, NoEstimateError) else 2)
        except MemoryError:
            print("Error: out of memory. Ask for fewer units, draws or samples.", file=sys.stderr)
            sys.exit(2)
        except BrokenPipeError:
            # The reader has gone, as `head` does; stop Python from complaining at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(0)
