"""The same bytes from every engine, however the run is cut short."""

import errno
import os
import signal
import subprocess
import sys
import time
import warnings

import psutil
import pytest
from distributed import Client, LocalCluster

import lifetest as lt
from support import Chen

FILE = """
replications = 1900
seed = 7
truth = "EE(2, 1)"
schemes = { a = "GPHCS('2, 0*7, 3', 2, 5)", b = "type1(15, 2)" }
methods.ML = { intervals = ["transformed"] }
methods.Bayes = { sampler = "mh(1, 200, 50)", intervals = ["hpd"] }
"""
SCRIPT = """
import attrs, numpy as np, lifetest as lt

@lt.register
@attrs.frozen
class Rayleigh(lt.Distribution):
    name = "rayleigh"
    rate: lt.Array = lt.positive()
    def cumulative_hazard(self, t):
        return self.rate * t**2

@lt.register
@attrs.frozen
class Flat(lt.Prior):
    name = "flat"
    def logpdf(self, x):
        return 0 * x

study = lt.Study(
    replications=300, truth="rayleigh(2)", schemes={"a": "type2(9, 6)"},
    quantities=["rate", lt.Quantity(lambda d: d.rate**0.5, "root")],
    methods={"ML": {}, "B": {"priors": {"rate": lambda sample: "flat"}}},
)
expected = study.run(workers=1).to_csv()
assert study.run(workers=2).to_csv() == expected
assert study.run(scheduler=ADDRESS).to_csv() == expected
print("same")
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("study") / "study.toml").write_text(FILE)
    return path


@pytest.fixture(scope="module")
def expected(file):
    return lt.Study.read(file).run(workers=1).to_csv().encode()


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


def blocks(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("blocks/*.npz")}


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def start(file, out):
    command = [sys.executable, "-m", "lifetest", "study", file, "--out", out, "--workers", "2"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen(
        command,
        start_new_session=True,
        **pipes,
        # A test run in the background inherits an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: len(blocks(out)) >= 4)
    return process


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_a_stopped_run_resumes_and_loses_no_block(cli, file, expected, tmp_path, how):
    process = start(file, tmp_path)
    if how == "kill":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=60)  # returns only once the workers have gone too
    if how == "ctrl-c":
        assert process.returncode == 130
        assert "same command resumes" in err
    finished = blocks(tmp_path)
    assert len(finished) < 32
    assert not (tmp_path / "results.csv").exists()
    with pytest.raises(lt.LifetestError, match="not finished"):
        lt.load(tmp_path).to_csv()

    assert cli("study", file, "--out", tmp_path, "--workers", 1)[0] == 0
    assert (tmp_path / "results.csv").read_bytes() == expected
    assert finished.items() <= blocks(tmp_path).items()


@pytest.mark.slow
def test_a_lost_local_worker_is_replaced(file, expected, tmp_path):
    process = start(file, tmp_path)
    children = psutil.Process(process.pid).children()
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()
    process.communicate(timeout=120)
    assert process.returncode == 0
    assert (tmp_path / "results.csv").read_bytes() == expected


@pytest.mark.slow
def test_a_lost_dask_worker_changes_nothing(file, expected, cluster, tmp_path):
    with Client(cluster, set_as_default=False) as client:
        victims = [min(client.run(os.getpid).values())]

        def kill_one(done):
            if done > 0.2 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        lt.Study.read(file).run(tmp_path, client=client, progress=kill_one)
    assert not victims
    assert (tmp_path / "results.csv").read_bytes() == expected


@pytest.mark.slow
def test_plugins_from_a_script_work_on_both_kinds_of_worker(cluster, tmp_path):
    (script := tmp_path / "script.py").write_text(
        f"ADDRESS = {cluster.scheduler_address!r}{SCRIPT}"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout == "same\n", done.stderr


def test_a_class_from_a_module_that_workers_lack(cluster):
    study = lt.Study(
        replications=9, truth=Chen(1, 1), schemes={"a": "complete(9)"}, methods={"ML": {}}
    )
    assert study.run(scheduler=cluster.scheduler_address).to_csv() == study.run().to_csv()


def test_a_full_disk_and_a_damaged_block(file, expected, tmp_path, monkeypatch):
    def full(descriptor):
        if len(blocks(tmp_path)) >= 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(lt.LifetestError, match=r"No space left.*resume"):
            lt.Study.read(file).run(tmp_path, workers=1)
    first, *rest = sorted((tmp_path / "blocks").iterdir())
    assert len(rest) == 2
    first.write_bytes(first.read_bytes()[:500])
    lt.Study.read(file).run(tmp_path, workers=1)
    assert (tmp_path / "results.csv").read_bytes() == expected


@pytest.mark.parametrize(
    "change", [{"seed": 2}, {"replications": 6}, {"methods": {"ML": {"fixed": {"beta": 1}}}}]
)
def test_another_study_s_folder_is_refused_untouched(tmp_path, change):
    fields = {
        "replications": 5,
        "truth": "EE(2, 1)",
        "schemes": {"a": "complete(9)"},
        "methods": {"ML": {}},
    }
    lt.Study(**fields).run(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(lt.LifetestError, match="different study"):
        lt.Study(**fields | change).run(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
    (tmp_path / "study.json").unlink()
    with pytest.raises(lt.LifetestError, match="not from this study"):
        lt.Study(**fields).run(tmp_path)


BARE_CLUSTER = """
import asyncio, sys
from distributed import Scheduler, Worker

sys.modules["lifetest"] = None  # as if it were not installed

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.to_thread(input)
        async with Worker(scheduler.address, host="127.0.0.1", dashboard_address="127.0.0.1:0"):
            await scheduler.finished()

asyncio.run(serve())
"""


@pytest.mark.slow
def test_a_cluster_with_no_workers_and_then_one_without_lifetest():
    study = lt.Study(
        replications=9, truth="EE(1, 1)", schemes={"a": "complete(9)"}, methods={"ML": {}}
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", BARE_CLUSTER], **pipes) as server:
        try:
            address = server.stdout.readline().strip()
            # The tasks get past the scheduler, which has no lifetest, and wait there.
            with pytest.raises(lt.LifetestWarning, match=f"no workers.*dask worker {address}"):
                study.run(scheduler=address)
            print(file=server.stdin, flush=True)
            with (
                warnings.catch_warnings(action="ignore"),
                pytest.raises(lt.LifetestError, match=r"A Dask worker cannot.*Install"),
            ):
                study.run(scheduler=address)
        finally:
            server.kill()
