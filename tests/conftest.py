import os

import pytest
from hypothesis import settings

from lifetest.cli import main
from lifetest.registry import registry

# The tests run side by side, so their workers and subprocesses should not each take every core.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _forget_registrations():
    with registry().undone():
        yield


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, giving its exit status, output and error output."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
