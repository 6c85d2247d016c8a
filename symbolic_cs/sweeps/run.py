"""Running a sweep, into memory or into a file."""

from __future__ import annotations

import os
import sys
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from ..cluster.model import Cluster
from ..derivation import Derivation, derive
from ..errors import InputError, notify
from ..report.csv_table import VERSION_NOTE
from ..report.output import output_path
from .chunk import evaluate_elsewhere
from .layout import Saved
from .plan import Plan
from .pool import in_processes, worker_count
from .reader import load, reported
from .result import Sweep
from .store import open_store
from .workers import Chunks, here, on_cluster


@dataclass(frozen=True)
class Runner:
    """How a sweep is run. None of this shows in its results."""

    workers: int | str = 1
    client: Any = None
    progress: bool = False

    def __post_init__(self) -> None:
        worker_count(self.workers)
        if self.client is not None and not (hasattr(self.client, "submit") and hasattr(self.client, "nthreads")):
            raise InputError(f"client must be a distributed.Client, not {self.client!r}")
        if self.client is not None and self.workers != 1:
            raise InputError("give either a number of workers or a Dask cluster, not both")

    def _chunks(self, plan: Plan, start: int, with_text: bool) -> Chunks:
        tasks = ((plan.job, coordinates, with_text) for coordinates in plan.chunks(start))
        workers = min(worker_count(self.workers), len(range(start, plan.grid.size, plan.chunk_length)))
        if self.client is not None:
            chunks = on_cluster(tasks, self.client)
        else:
            chunks = in_processes(evaluate_elsewhere, tasks, workers) if workers > 1 else here(tasks)
        bar = tqdm(
            desc="already saved" if start == plan.grid.size else "resumed" if start else "",
            total=plan.grid.size,
            initial=start,
            unit=" points",
            mininterval=0.2 if sys.stderr and sys.stderr.isatty() else 10,  # a log file keeps every update
            disable=not (self.progress and sys.stderr),
        )
        told: set[str] = set()
        with closing(chunks), bar:
            for chunk in chunks:
                yield chunk
                bar.update(chunk.table.shape[1])
                for notice in sorted(set(chunk.notices) - told):
                    notify(notice)
                told.update(chunk.notices)

    def to_file(self, plan: Plan, out: str | os.PathLike[str], overwrite: bool = False) -> Saved:
        """Memory does not grow with the grid."""
        with open_store(plan, out, overwrite) as store, closing(self._chunks(plan, store.saved.rows, True)) as chunks:
            for chunk in chunks:
                store.add(chunk)
        return store.saved

    def to_memory(self, plan: Plan) -> Sweep:
        grid, columns = plan.grid, plan.job.columns
        table, failures, done = np.empty((len(columns), grid.size)), [], 0
        with closing(self._chunks(plan, 0, False)) as chunks:
            for chunk in chunks:
                table[:, done : done + chunk.table.shape[1]] = chunk.table[len(grid.axes) :]
                failures += chunk.failures
                done += chunk.table.shape[1]
        axes = {name: axis.take(np.arange(len(axis))) for name, axis in grid.axes.items()}
        values = {name: row.reshape(grid.shape) for name, row in zip(columns, table)}
        return Sweep(axes, values, grid.fixed, tuple(failures), plan.notes | VERSION_NOTE)


def sweep(
    system: str | os.PathLike[str] | Cluster | Derivation,
    /,
    *,
    level_cost: str = "basis",
    cut: Any = None,
    roof: bool | str = False,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | str = 1,
    client: Any = None,
    progress: bool = False,
    **values: Any,
) -> Sweep:
    """C_s on a grid. Each coupling, and T, is a number, a flat array, or a range such as "-2:2:201".

    `roof=True` adds the bracket on the convex roof, and "upper" its upper bound alone. With `out` the rows are saved
    as they come, and the same call resumes. `workers` is a number of processes or "all"; `client` is a Dask client.
    docs/sweeps.md has the details.

    >>> sweep("dimer", J1=1, J2=[0, 1], T="0.5:2:4")["cs"].round(3).tolist()
    [[0.0, 0.0, 0.0, 0.0], [0.422, 0.0, 0.0, 0.0]]
    """
    runner = Runner(workers, client, progress)
    plan = Plan(system if isinstance(system, Derivation) else derive(system), values, level_cost, cut, roof, seed)
    if out is None:
        return reported(runner.to_memory(plan))
    runner.to_file(plan, output_path(out, keep=system), overwrite)
    return load(out)
