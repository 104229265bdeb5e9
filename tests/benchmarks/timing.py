"""Timing and memory, and the plan that the benchmarks share."""

import inspect
import subprocess
import sys
import time
import warnings

import lifetest as lt

PLAN = lt.scheme("progressive('1*20, 2*20')")  # n = 100, m = 40


def seconds(work, repeats=5, *, warm=True):
    """The best of several runs, after one that pays for imports and caches."""
    times = []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(repeats + warm):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return min(times[warm:])


def side_by_side(works, repeats=5):
    """Best times of several jobs taken in turn, so that a busy spell cannot favour one."""
    rounds = [[seconds(work, 1, warm=False) for work in works] for _ in range(repeats + 1)]
    return [min(times) for times in zip(*rounds[1:], strict=True)]


def arithmetic_share(work, name):
    """The time that a family's `hazards` takes on the very arrays of `work`, over the whole."""
    calls = []

    def record(frame, event, _):
        if event == "call" and frame.f_code is hazards.__code__:
            calls.append([frame.f_locals[name] for name in frame.f_code.co_varnames[:2]])

    hazards = inspect.unwrap(lt.Distribution.named(name).hazards)
    sys.setprofile(record)
    try:
        work()
    finally:
        sys.setprofile(None)
    whole, own = side_by_side([work, lambda: all(hazards(*call) for call in calls)], 8)
    return own / whole


def peak_megabytes(code):
    """The peak resident memory of a fresh process that runs `code`. Linux only."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, check=True)
    return int(done.stdout.split()[-1]) / 1024


def row(what, value, detail="", *, at_least=None, at_most=None):
    floor = f">= {at_least}" if at_least else f"<= {at_most}" if at_most else ""
    met = value >= at_least if at_least else value <= at_most if at_most else None
    verdict = {True: "yes", False: "NO", None: ""}[met if met is None else bool(met)]
    return {"benchmark": what, "value": value, "floor": floor, "met": verdict, "detail": detail}
