"""Settings and fixtures for every test."""

import gc
import os
import sys

import pytest
from hypothesis import settings

# pytest-xdist starts its workers after it has read this file, so they inherit these settings,
# as do the processes that the tests start.
os.environ.update(
    # The tests run side by side, so no process should take every core.
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    # By default glibc hands large arrays back to the system, and pays page faults for the next.
    MALLOC_MMAP_THRESHOLD_=str(32 * 2**20),
    MALLOC_TRIM_THRESHOLD_=str(256 * 2**20),
)

# Containers often forbid bytecode files, and then each new interpreter compiles lifetest again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# The default of 700 spends a twentieth of the run in looking for garbage among live objects.
gc.set_threshold(50_000)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """What has been imported stays to the end, so the garbage collector may pass over it."""
    gc.freeze()


# The fixtures import lifetest themselves, so that the settings above come first, and so that
# the workers need not wait while pytest-xdist's controller imports it.
@pytest.fixture(autouse=True)
def _forget_registrations():
    from lifetest.registry import registry

    with registry().undone():
        yield


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, giving its exit status, output and error output."""
    from lifetest.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
