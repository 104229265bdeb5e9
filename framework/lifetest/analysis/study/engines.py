"""Runs blocks in this process, on local workers, or on a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

from lifetest.analysis.study.cell import Cell
from lifetest.analysis.study.work import Outcome
from lifetest.errors import LifetestError, warn
from lifetest.registry import catalogue, registry

Task: TypeAlias = tuple[int, int]  # a cell's number and a block's
Save: TypeAlias = Callable[[Task, Outcome], None]

_RESTARTS = 3
_RESUME = "Finished blocks are kept in the output folder, and the same command resumes."
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """Those that this process may use, within any container's limit."""
    from loky import cpu_count

    return cpu_count()


def run_here(cells: Sequence[Cell], tasks: deque[Task], save: Save) -> None:
    # Threads change the order of long sums, and with it the last digits.
    with threadpool_limits(1):
        for cell, block in tasks:
            save((cell, block), cells[cell].run(block))


def run_on_processes(cells: Sequence[Cell], tasks: deque[Task], save: Save, workers: int) -> None:
    """loky's pool, unlike the standard one, does not run the user's script again in each worker."""
    from loky import ProcessPoolExecutor

    parcels, setbacks = _pack(cells), 0
    while tasks:
        left = len(tasks)
        pool = ProcessPoolExecutor(
            workers, initializer=_settle_in, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            _feed(partial(pool.submit, _run_parcel), parcels, tasks, save, 3 * workers)
        except BrokenExecutor as error:
            setbacks = setbacks + 1 if len(tasks) == left else 1
            if setbacks >= _RESTARTS:
                raise LifetestError(
                    f"Worker processes keep dying, perhaps for lack of memory. {_RESUME} "
                    "With --workers 1 the cause may show."
                ) from error
        finally:
            pool.shutdown(kill_workers=True)


def run_on_dask(cells: Sequence[Cell], tasks: deque[Task], save: Save, client: Any) -> None:
    """Dask itself gives a lost worker's blocks to another."""
    from distributed import KilledWorker

    is_staffed = True

    def while_waiting() -> None:
        nonlocal is_staffed
        if client.status != "running":
            raise CancelledError
        was_staffed, is_staffed = is_staffed, bool(client.nthreads())
        if was_staffed and not is_staffed:
            warn(
                "The Dask cluster has no workers, so the study is waiting. Start one with: "
                f"dask worker {client.scheduler.address}"
            )

    def run_parcel(parcel: bytes, block: int) -> Any:
        # A local function is sent by value, so the scheduler can unpack it without lifetest.
        from lifetest.analysis.study.engines import _run_parcel

        return _run_parcel(parcel, block)

    try:
        window = max(3 * sum(client.nthreads().values()), 8)
        submit = partial(client.get_executor(pure=False).submit, run_parcel)
        _feed(submit, _pack(cells), tasks, save, window, while_waiting)
    except ImportError as error:
        raise LifetestError(
            f"A Dask worker cannot run the study: {error}. Install this version of lifetest, and "
            f"any plugins that the study uses, on every worker. {_RESUME}"
        ) from None
    except (KilledWorker, CancelledError, OSError) as error:
        raise LifetestError(
            f"The Dask cluster was lost, or its workers keep dying. {_RESUME}"
        ) from error


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise LifetestError('A scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise LifetestError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def _feed(
    submit: Callable[[bytes, int], Future[Outcome]],
    parcels: list[bytes],
    tasks: deque[Task],
    save: Save,
    window: int,
    while_waiting: Callable[[], None] = lambda: None,
) -> None:
    """Keep a few blocks in flight. However this ends, those unfinished are back in `tasks`."""
    running: dict[Future[Outcome], Task] = {}
    try:
        while tasks or running:
            while tasks and len(running) < window:
                cell, block = tasks[0]
                future = submit(parcels[cell], block)
                running[future] = tasks.popleft()
            done, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                save(running[future], future.result())
                del running[future]
            if not done:
                while_waiting()
    finally:
        tasks.extendleft(reversed(running.values()))


def _pack(cells: Sequence[Cell]) -> list[bytes]:
    """Each cell with the plugins registered at run time, for this run's own workers only.

    Classes and functions from a user's own modules go by value, as workers may not have the files.
    """
    import cloudpickle

    entries = catalogue().entries()
    plugins = [entry.component for entry in entries if entry.provider.package is None]
    modules = {plugin.__module__ for plugin in plugins}
    everywhere = {"lifetest", *sys.stdlib_module_names}
    everywhere |= {entry.provider.module for entry in entries if entry.provider.is_built_in}
    for cell in cells:
        parts = [getattr(cell.method, name, None) for name in ("estimator", "sampler")]
        own = getattr(parts[0], "estimate", None)
        parts += [own, getattr(own, "func", None)]
        parts += [*getattr(cell.method, "losses", {}).values()]
        parts += [getattr(q, "inner", q).function for q in cell.quantities.values()]
        parts += [p for arm in cell.arms for p in (arm.truth, arm.scheme, *arm.priors.values())]
        modules |= {getattr(part, "__module__", "") for part in parts}
    by_value = [
        sys.modules[name]
        for name in modules - cloudpickle.list_registry_pickle_by_value()
        if name in sys.modules
        and name.partition(".")[0] not in everywhere
        and "-packages" not in (getattr(sys.modules[name], "__file__", None) or "")
    ]
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [cloudpickle.dumps((cell, plugins)) for cell in cells]
    except (pickle.PicklingError, TypeError) as error:
        raise LifetestError(
            f"The study cannot be sent to workers ({error}). Use workers=1."
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _run_parcel(parcel: bytes, block: int) -> Outcome:
    _use_one_thread()
    with _UNPACKING:
        cell = _unpack(parcel)
    return cell.run(block)


_UNPACKING = threading.Lock()


@lru_cache(maxsize=1024)
def _unpack(parcel: bytes) -> Cell:
    cell, plugins = pickle.loads(parcel)
    present = [entry.component for entry in catalogue().entries()]
    for plugin in plugins:
        if plugin not in present:
            registry().register(plugin, replace=True)
    return cell


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)


def _settle_in(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
