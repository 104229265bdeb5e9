"""A Monte Carlo study: truths × schemes × methods × quantities."""

from __future__ import annotations

import os
import tomllib
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import attrs

from lifetest.analysis.study import engines
from lifetest.analysis.study.block import Outcome, block_count
from lifetest.analysis.study.cell import Cell
from lifetest.analysis.study.definition import GRID_KEYS, cells_of
from lifetest.analysis.study.keys import as_list, as_table
from lifetest.analysis.study.methods.fitting import Fitting
from lifetest.analysis.study.results import (
    StudyResults,
    further_metrics,
    metrics_to_keep,
    stand_in_notes,
)
from lifetest.analysis.study.store import Folder, Memory, Store
from lifetest.contracts.method import MethodLike
from lifetest.contracts.metric import Metric, MetricLike
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import FamilyLike
from lifetest.core.files import decode, name_of, read_bytes, write_atomically
from lifetest.core.quantities.quantity import QuantityLike
from lifetest.core.specs.settings import as_count
from lifetest.errors import LifetestError, SpecError, warn

if TYPE_CHECKING:
    from distributed import Client

# Where these are mappings, the keys are "strength" and "stress".
TruthLike: TypeAlias = FamilyLike | Mapping[str, FamilyLike]
SchemeLike: TypeAlias = Scheme | type[Scheme] | str
SchemesLike: TypeAlias = SchemeLike | Mapping[str, SchemeLike]

_MOST_WORKERS = 4096


@attrs.frozen(kw_only=True, eq=False)
class Study:
    """A Monte Carlo study: a grid of truths, schemes, methods and quantities.

    All the fields are checked at once, before any work starts. All methods see the same samples.

    Parameters
    ----------
    replications : int, optional
        The number of simulated tests in each cell.
    seed : int, default 0
        The same seed gives the same results on any engine.
    level : float, default 0.95
        The level of the intervals.
    truth : Distribution, str, or a list of them, optional
        What the tests are simulated from. For stress and strength, it is a dict with those two
        keys.
    quantities : list or mapping, optional
        What to estimate, perhaps by label. By default these are the parameters.
    schemes : mapping, optional
        A scheme for each label.
    methods : mapping, optional
        For each label, a function of your own (see `Method`), or a dict. A fit's dict may have
        "estimator" and "intervals". A bootstrap's has "bootstrap", the number of refits. A
        posterior's has any of "sampler", "priors", "losses" and "intervals". Each may have "fixed".
        A test of fit has "statistic" and "null", and gives the metric "rejection".
    metrics : str, Metric or a list of them, optional
        Figures to give beside the usual ones, such as "rab".
    parts : mapping, optional
        Further grids, each of which replaces some of the fields above.

    Raises
    ------
    SpecError
        If a field is not valid. The message names it.

    Examples
    --------
    >>> study = lt.Study(
    ...     replications=200, seed=1, truth="exponential(2)", schemes={"I": "type2(20, 10)"},
    ...     methods={"ML": {"intervals": ["exact"]}},
    ... )
    >>> study.run(workers=1).select(metric="coverage")[0]["value"] > 0.9
    True
    """

    replications: int | None = None
    seed: int = 0
    level: float = 0.95
    truth: TruthLike | Sequence[TruthLike] | None = None
    quantities: QuantityLike | Sequence[QuantityLike] | Mapping[str, QuantityLike] | None = None
    schemes: Mapping[str, SchemesLike] | None = None
    methods: Mapping[str, MethodLike | Mapping[str, object]] | None = None
    metrics: MetricLike | Sequence[MetricLike] | None = None
    parts: Mapping[str, Mapping[str, object]] | None = None
    _metrics: dict[str, Metric] = attrs.field(init=False, repr=False, alias="_metrics")
    _cells: list[Cell] = attrs.field(init=False, repr=False)

    @_metrics.default
    def _read_metrics(self) -> dict[str, Metric]:
        try:
            return further_metrics(() if self.metrics is None else self.metrics)
        except SpecError as error:
            raise SpecError(f"metrics: {error}") from None

    @_cells.default
    def _build(self) -> list[Cell]:
        return cells_of({key: getattr(self, key) for key in GRID_KEYS}, self.parts)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        replications: int | None = None,
        metrics: Sequence[MetricLike] = (),
    ) -> Self:
        """Read a study from a TOML file.

        Parameters
        ----------
        path : str or path-like
            The file.
        replications : int, optional
            This replaces the file's number, for a trial run.
        metrics : list, optional
            These are added to the file's.

        Returns
        -------
        Study
        """
        content = read_bytes(path)
        try:
            fields = tomllib.loads(decode(content))
            as_table(fields, "", (*GRID_KEYS, "metrics", "parts"))
            if replications is not None:
                _replace_replications(fields, replications)
            if metrics:
                fields["metrics"] = [*as_list(fields.get("metrics", [])), *as_list(metrics)]
            return cls(**fields)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise SpecError(f"{name_of(path)} is not valid TOML: {error}.") from None
        except LifetestError as error:
            raise SpecError(f"{name_of(path)}: {error}") from None

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        client: Client | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> StudyResults:
        """Run the study, or resume it.

        The engine never changes the numbers.

        Parameters
        ----------
        out : str or path-like, optional
            A folder for the results. Each finished block is saved at once, so running again
            resumes.
        workers : int, optional
            The number of local processes. By default there is one for each core.
        scheduler, client : str or distributed.Client, optional
            A Dask cluster to run on, by its address or as a client.
        progress : callable, optional
            It is called now and then with the share of the work that is done.

        Returns
        -------
        StudyResults

        Raises
        ------
        LifetestError
            If the folder belongs to another study, or is in use.
        """
        if sum(engine is not None for engine in (workers, scheduler, client)) > 1:
            raise SpecError("Give only one of workers, scheduler and client.")
        if workers is not None:
            workers = as_count("workers", workers, 1, _MOST_WORKERS)
        if scheduler is not None:
            with engines.dask_client(scheduler) as connected:
                return self.run(out, client=connected, progress=progress)

        descriptions = [cell.describe() for cell in self._cells]
        if out is None:
            return _finish(
                self._cells, self._metrics, Memory(descriptions), workers, client, progress
            )
        with Folder.claim(out, descriptions) as folder:
            results = _finish(self._cells, self._metrics, folder, workers, client, progress)
            _write_outputs(results, folder)
            return results


def _replace_replications(fields: dict[str, Any], replications: int) -> None:
    """Make one number hold for the whole of a study's file, its parts included."""
    fields["replications"] = replications
    for name, part in as_table(fields.get("parts", {}), "parts").items():
        as_table(part, f"parts.{name}")
        part.pop("replications", None)


def _finish(
    cells: Sequence[Cell],
    metrics: dict[str, Metric],
    store: Store,
    workers: int | None,
    client: Client | None,
    progress: Callable[[float], None] | None,
) -> StudyResults:
    """Run the blocks that the store lacks, saving each as it comes."""
    tasks = _unfinished_blocks(cells, store)
    total = sum(block_count(cell.replications) for cell in cells)
    done = total - len(tasks)

    def save(task: engines.Task, outcome: Outcome) -> None:
        nonlocal done
        store.put(task.cell, task.block, outcome)
        done += 1
        if progress:
            progress(done / total)

    if client is not None:
        engines.run_on_dask(cells, tasks, save, client)
    else:
        workers = min(workers or engines.cores(), len(tasks))
        if workers > 1:
            engines.run_on_processes(cells, tasks, save, workers)
        else:
            engines.run_here(cells, tasks, save)

    results = StudyResults(store, metrics)
    # Only an author's method leaves tracebacks, and looking for them reads every block.
    if any(cell.behaviour for cell in cells):
        for method, traceback in results.tracebacks.items():
            warn(f"Replications in which {method} raised count as failed. The first:\n{traceback}")
    if any(cell.method.intervals for cell in cells):
        for note in stand_in_notes(results):
            warn(note)
    return results


def _unfinished_blocks(cells: Sequence[Cell], store: Store) -> deque[engines.Task]:
    lacking = [_blocks_lacking(cell, number, store) for number, cell in enumerate(cells)]
    # Taking each cell in turn mixes quick and slow blocks, so the time left is foreseeable.
    tasks = [engines.Task(cell, block) for cell, blocks in enumerate(lacking) for block in blocks]
    return deque(sorted(tasks, key=lambda task: task.block))


def _blocks_lacking(cell: Cell, number: int, store: Store) -> list[int]:
    """Those not run yet, and any outdated ones that would otherwise be mixed with newer ones."""
    missing = []
    outdated = []
    for block in range(block_count(cell.replications)):
        outcome = store.get(number, block)
        if outcome is None:
            missing.append(block)
        elif isinstance(cell.method, Fitting) and cell.method.is_outdated(outcome):
            outdated.append(block)
    if len(outdated) < block_count(cell.replications):
        return missing + outdated
    warn(
        f"The cell {cell.labels} was finished by an earlier release, which could give another "
        "method's limits under the name that was asked for. To renew them, use a new folder."
    )
    return []


def _write_outputs(results: StudyResults, folder: Folder) -> None:
    tables = results.tables()
    write_atomically(folder.path / "tables.txt", f"{results}\n")
    write_atomically(folder.path / "tables.md", "\n".join(table.to_markdown() for table in tables))
    write_atomically(folder.path / "tables.tex", "\n".join(table.to_latex() for table in tables))
    write_atomically(folder.path / "results.csv", results.to_csv())
    folder.keep_metrics(metrics_to_keep(results))
    folder.sweep()
