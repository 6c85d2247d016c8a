"""The work on one run of consecutive points. It gives the same bytes in whichever process it is done."""

from __future__ import annotations

import threading
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..derivation import Derivation
from ..errors import InputError, Notice
from ..report.csv_table import csv_notes, csv_rows
from ..version import __version__
from .layout import FAILURE_NOTE

# mpmath's precision, the warning filters and the BLAS thread count belong to the process, not to a thread.
_ONE_AT_A_TIME = threading.Lock()
_last_derived: dict[str, Derivation] = {}


@dataclass(frozen=True, eq=False)
class Job:
    """What all chunks of a sweep share."""

    derivation: Derivation
    key: str  # stands for the cluster's content
    version: str
    fixed: dict[str, float]
    swept: tuple[str, ...]
    columns: tuple[str, ...]  # of results
    level_cost: str
    cut: tuple[int, ...] | None
    seed: int


class Chunk(NamedTuple):
    table: np.ndarray  # [swept variables then results, point]
    text: bytes  # its lines of the file, if asked for
    failures: list[str]
    notices: list[str]


def _solve(job: Job, part: str, coordinates: np.ndarray) -> list[np.ndarray]:
    point = job.fixed | dict(zip(job.swept, coordinates))
    point["T"] = np.broadcast_to(point["T"], coordinates.shape[1:])  # an array even if nothing is swept
    if part == "cs":
        return [job.derivation.cs(level_cost=job.level_cost, cut=job.cut, **point)]
    roof = job.derivation.roof(seed=job.seed, **point)
    return [getattr(roof, column.removeprefix("roof_")) for column in job.columns[1:]]


def _fill(job: Job, part: str, coordinates: np.ndarray, results: np.ndarray, failures: dict[int, str], at: int) -> None:
    """Halve a run that fails until the points at fault stand alone. They keep NaN."""
    count = coordinates.shape[1]
    try:
        values = np.array(_solve(job, part, coordinates), float)
        if not np.isfinite(values).all():
            raise ArithmeticError("the result is not finite")
        results[:, at : at + count] = values
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        if count == 1:
            place = " ".join(f"{name}={x!r}" for name, x in zip(job.swept, coordinates[:, 0].tolist()))
            failures.setdefault(at, f"{part} at {place or 'the one point'}: {error}")
            return
        _fill(job, part, coordinates[:, : count // 2], results, failures, at)
        _fill(job, part, coordinates[:, count // 2 :], results, failures, at + count // 2)


def evaluate(job: Job, coordinates: np.ndarray, with_text: bool) -> Chunk:
    """For coordinates[axis, point]."""
    results = np.full((len(job.columns), coordinates.shape[1]), np.nan)
    found: dict[int, str] = {}
    # One BLAS thread: more are no faster on matrices this small, and would add in another order.
    with _ONE_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        _fill(job, "cs", coordinates, results[:1], found, 0)
        if len(job.columns) > 1:
            _fill(job, "roof", coordinates, results[1:], found, 0)
    table, failures = np.concatenate([coordinates, results]), [found[k] for k in sorted(found)]
    text = csv_rows(list(table)) + csv_notes((FAILURE_NOTE, reason) for reason in failures) if with_text else b""
    return Chunk(table, text, failures, list(dict.fromkeys(str(warning.message) for warning in caught)))


def evaluate_elsewhere(job: Job, coordinates: np.ndarray, with_text: bool) -> Chunk:
    """In a worker, where each job arrives as a bare cluster: derive it once, not once a chunk."""
    if job.version != __version__:
        raise InputError(f"a worker has symbolic-cs {__version__}, but the sweep was started with {job.version}")
    with _ONE_AT_A_TIME:
        if job.key not in _last_derived:
            _last_derived.clear()
        derivation = _last_derived.setdefault(job.key, job.derivation)
    return evaluate(replace(job, derivation=derivation), coordinates, with_text)
