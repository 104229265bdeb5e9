"""Runs blocks in this process, on local workers, or on a Dask cluster.

Every engine keeps the linear algebra to one thread. Threads change the order of long sums, and
with it the last digits.
"""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from threadpoolctl import threadpool_limits

from lifetest.analysis.study.block import Outcome
from lifetest.analysis.study.cell import Cell
from lifetest.analysis.study.parcels import pack, run_parcel, what_provides
from lifetest.errors import LifetestError, warn

if TYPE_CHECKING:
    from distributed import Client


class Task(NamedTuple):
    """A block to run, by its cell's number and its own."""

    cell: int
    block: int


Save: TypeAlias = Callable[[Task, Outcome], None]

_MOST_CRASHES = 3  # of the pool, with no block finished between them
_BLOCKS_PER_WORKER = 3  # in flight, so that a worker need not wait while a block is saved
_FEWEST_IN_FLIGHT = 8  # on a cluster, which may have no workers yet
_RESUME = "Finished blocks are kept in the output folder, and the same command resumes."
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """Return the number of cores that this process may use, within any container's limit."""
    from loky import cpu_count

    return cpu_count()


def run_here(cells: Sequence[Cell], tasks: deque[Task], save: Save) -> None:
    """Run the tasks one by one in this process."""
    with threadpool_limits(1):
        for task in tasks:
            save(task, cells[task.cell].run(task.block))


def run_on_processes(cells: Sequence[Cell], tasks: deque[Task], save: Save, workers: int) -> None:
    """Run the tasks on a local pool, and start a new pool if a worker dies."""
    # loky's pool, unlike the standard one, does not run the user's script again in each worker.
    from loky import ProcessPoolExecutor

    parcels = pack(cells)
    crashes = 0
    while tasks:
        tasks_before = len(tasks)
        pool = ProcessPoolExecutor(
            workers, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            submit = partial(pool.submit, run_parcel)
            _feed(submit, parcels, tasks, save, _BLOCKS_PER_WORKER * workers)
        except BrokenExecutor as error:
            made_progress = len(tasks) != tasks_before
            crashes = 1 if made_progress else crashes + 1
            if crashes >= _MOST_CRASHES:
                raise LifetestError(
                    f"Worker processes keep dying, perhaps for lack of memory. {_RESUME} "
                    "With --workers 1 the cause may show."
                ) from error
        finally:
            pool.shutdown(kill_workers=True)


def run_on_dask(cells: Sequence[Cell], tasks: deque[Task], save: Save, client: Client) -> None:
    """Run the tasks on a cluster. Dask itself gives a lost worker's blocks to another."""
    from distributed import KilledWorker

    has_workers = True

    def check_cluster() -> None:
        nonlocal has_workers
        if client.status != "running":
            raise CancelledError
        had_workers = has_workers
        has_workers = bool(client.nthreads())
        if had_workers and not has_workers:
            warn(
                "The Dask cluster has no workers, so the study is waiting. Start one with: "
                f"dask worker {client.scheduler.address}"
            )

    def run_block(parcel: bytes, block_number: int) -> Outcome:
        # A local function is sent by value, so the scheduler can unpack it without lifetest.
        from lifetest.analysis.study import parcels

        return parcels.run_parcel(parcel, block_number)

    try:
        threads = sum(client.nthreads().values())
        in_flight = max(_BLOCKS_PER_WORKER * threads, _FEWEST_IN_FLIGHT)
        submit = partial(client.get_executor(pure=False).submit, run_block)
        _feed(submit, pack(cells), tasks, save, in_flight, check_cluster)
    except ImportError as error:
        raise LifetestError(
            f"A Dask worker cannot run the study: {error}. Install {what_provides(error.name)} "
            f"on every worker. {_RESUME}"
        ) from None
    except (KilledWorker, CancelledError, OSError) as error:
        raise LifetestError(
            f"The Dask cluster was lost, or its workers keep dying. {_RESUME}"
        ) from error


@contextmanager
def dask_client(address: str) -> Iterator[Client]:
    """Connect to the Dask scheduler at an address."""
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
    in_flight: int,
    while_waiting: Callable[[], None] = lambda: None,
) -> None:
    """Keep a few blocks in flight. However this ends, those unfinished are back in `tasks`."""
    running: dict[Future[Outcome], Task] = {}
    try:
        while tasks or running:
            while tasks and len(running) < in_flight:
                # The task leaves the queue only once it is submitted, since that may fail.
                future = submit(parcels[tasks[0].cell], tasks[0].block)
                running[future] = tasks.popleft()
            finished, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            # The sound blocks come first, so that they are saved before another raises.
            for future in sorted(finished, key=_went_wrong):
                save(running[future], future.result())
                del running[future]
            if not finished:
                while_waiting()
    finally:
        tasks.extendleft(reversed(running.values()))


def _went_wrong(future: Future[Outcome]) -> bool:
    return future.cancelled() or future.exception() is not None


def _follow_parent(parent: int) -> None:
    """In a new worker: leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=exit_when_orphaned, daemon=True).start()
