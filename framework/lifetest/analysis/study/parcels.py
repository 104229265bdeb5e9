"""Packs a cell, with any code of the user's that it needs, and runs it on a worker.

Parcels are pickles, made only for a run's own workers. Nothing that is stored is a pickle.
"""

import pickle
import sys
import threading
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from types import ModuleType

from threadpoolctl import threadpool_limits

from lifetest.analysis.study.block import Outcome
from lifetest.analysis.study.cell import Cell
from lifetest.analysis.study.targets import OfSide
from lifetest.errors import LifetestError
from lifetest.registry import catalogue, registry

# A Dask worker may run several blocks in threads, and unpacking changes the registry.
_UNPACKING = threading.Lock()


def pack(cells: Sequence[Cell]) -> list[bytes]:
    """Return a parcel for each cell, which also holds the plugins registered at run time.

    Classes and functions from a user's own modules go by value, as workers may not have the files.
    """
    import cloudpickle

    entries = catalogue().entries()
    plugins = [entry.component for entry in entries if entry.provider.package is None]
    module_names = {plugin.__module__ for plugin in plugins}
    for cell in cells:
        module_names |= {getattr(code, "__module__", "") for code in _code_in(cell)}
    # Those that the user has registered with cloudpickle must stay so afterwards.
    modules = _users_modules(module_names - cloudpickle.list_registry_pickle_by_value())

    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [cloudpickle.dumps((cell, plugins)) for cell in cells]
    except (pickle.PicklingError, TypeError) as error:
        raise LifetestError(
            f"The study cannot be sent to workers ({error}). Use workers=1."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def run_parcel(parcel: bytes, block_number: int) -> Outcome:
    """On a worker, run one block of the cell in a parcel."""
    _use_one_thread()
    with _UNPACKING:
        cell = _unpack(parcel)
    return cell.run(block_number)


def what_provides(missing_module: str | None) -> str:
    """Say what a worker must install, if it cannot import a module that this process can."""
    for entry in catalogue().entries():
        package = entry.provider.package
        is_within = f"{entry.component.__module__}.".startswith(f"{missing_module}.")
        if is_within and package and not entry.provider.is_built_in:
            return f"the package {package}"
    return "this version of lifetest, and any plugins that the study uses,"


def _code_in(cell: Cell) -> Iterator[object]:
    """Yield everything in a cell that a user may have written."""
    yield from cell.method.code
    for quantity in cell.quantities.values():
        yield quantity.inner.function if isinstance(quantity, OfSide) else quantity.function
    for arm in cell.arms:
        yield arm.truth
        yield arm.scheme
        yield from arm.priors.values()


def _users_modules(names: set[str]) -> list[ModuleType]:
    """Return those of the named modules that are not part of Python or of an installed package."""
    on_every_worker = {"lifetest", *sys.stdlib_module_names}
    for entry in catalogue().entries():
        if entry.provider.is_built_in:
            on_every_worker.add(entry.provider.module)

    modules = []
    for name in names:
        if name not in sys.modules or name.partition(".")[0] in on_every_worker:
            continue
        path = getattr(sys.modules[name], "__file__", None) or ""
        if "-packages" not in path:  # site-packages, or Debian's dist-packages
            modules.append(sys.modules[name])
    return modules


# Cached for identity: unpickling a class that came by value sets its attributes anew, which must
# not happen at every block, while other threads are using that class.
@lru_cache(maxsize=1024)
def _unpack(parcel: bytes) -> Cell:
    cell, plugins = pickle.loads(parcel)
    present = [entry.component for entry in catalogue().entries()]
    for plugin in plugins:
        if plugin not in present:
            registry().register(plugin, replace=True)
    return cell


# Cached to run once in a process: the limit lasts, and setting it takes about 1 ms.
@cache
def _use_one_thread() -> None:
    threadpool_limits(1)
