"""A Monte Carlo study: truths × schemes × methods × quantities."""

from __future__ import annotations

import os
import tomllib
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, Self

import attrs

from lifetest.analysis.study import engines
from lifetest.analysis.study.cell import Cell, block_count
from lifetest.analysis.study.definition import GRID_KEYS, cells_of, check_keys
from lifetest.analysis.study.results import StudyResults
from lifetest.analysis.study.store import Folder, Memory
from lifetest.analysis.study.work import Outcome
from lifetest.core.files import decode, name_of, read_bytes, write_atomically
from lifetest.core.specs.settings import as_count
from lifetest.errors import LifetestError, SpecError, warn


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
    truth: Any = None
    quantities: Sequence[Any] | Mapping[str, Any] | None = None
    schemes: Mapping[str, Any] | None = None
    methods: Mapping[str, Any] | None = None
    parts: Mapping[str, Mapping[str, Any]] | None = None
    _cells: list[Cell] = attrs.field(init=False, repr=False)

    @_cells.default
    def _build(self) -> list[Cell]:
        return cells_of({key: getattr(self, key) for key in GRID_KEYS}, self.parts)

    @classmethod
    def read(cls, path: str | os.PathLike[str], *, replications: int | None = None) -> Self:
        """Read a study from a TOML file.

        Parameters
        ----------
        path : str or path-like
            The file.
        replications : int, optional
            This replaces the file's number, for a trial run.

        Returns
        -------
        Study
        """
        content = read_bytes(path)
        try:
            fields = dict(check_keys(tomllib.loads(decode(content)), (*GRID_KEYS, "parts"), ""))
            if replications is not None:
                fields["replications"] = replications
                for name, part in check_keys(fields.get("parts", {}), None, "parts").items():
                    check_keys(part, None, f"parts.{name}")
                    part.pop("replications", None)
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
        client: Any = None,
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
        workers = None if workers is None else as_count("workers", workers, 1, 4096)
        if scheduler is not None:
            with engines.dask_client(scheduler) as connected:
                return self.run(out, client=connected, progress=progress)

        described = [cell.describe() for cell in self._cells]
        with (
            nullcontext(Memory(described)) if out is None else Folder.claim(out, described) as store
        ):
            return self._finish(store, workers, client, progress)

    def _finish(
        self,
        store: Memory,
        workers: int | None,
        client: Any,
        progress: Callable[[float], None] | None,
    ) -> StudyResults:
        counts = [block_count(cell.replications) for cell in self._cells]
        # Taking each cell in turn mixes quick and slow blocks, so the time left is foreseeable.
        tasks = deque(
            (cell, block)
            for block in range(max(counts))
            for cell, count in enumerate(counts)
            if block < count and store.get(cell, block) is None
        )
        done = sum(counts) - len(tasks)

        def save(task: engines.Task, outcome: Outcome) -> None:
            nonlocal done
            store.put(*task, outcome)
            done += 1
            if progress:
                progress(done / sum(counts))

        if client is not None:
            engines.run_on_dask(self._cells, tasks, save, client)
        elif (workers := min(workers or engines.cores(), len(tasks))) > 1:
            engines.run_on_processes(self._cells, tasks, save, workers)
        else:
            engines.run_here(self._cells, tasks, save)

        results = StudyResults(store)
        for name, text in (
            results.tracebacks.items() if any(c.behaviour for c in self._cells) else ()
        ):
            warn(f"Replications in which {name} raised count as failed. The first:\n{text}")
        if isinstance(store, Folder):
            tables = results.tables()
            write_atomically(store.path / "tables.txt", f"{results}\n")
            write_atomically(store.path / "tables.md", "\n".join(t.to_markdown() for t in tables))
            write_atomically(store.path / "tables.tex", "\n".join(t.to_latex() for t in tables))
            write_atomically(store.path / "results.csv", results.to_csv())
            store.sweep()
        return results
