"""Where chunks are computed, other than in a pool: in this process, or on a Dask cluster."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

from ..errors import InputError, notify
from .chunk import Chunk, evaluate, evaluate_elsewhere
from .pool import Task, in_order

Chunks = Generator[Chunk, None, None]


def here(tasks: Iterable[Task]) -> Chunks:
    return (evaluate(*task) for task in tasks)


def on_cluster(tasks: Iterable[Task], client: Any) -> Chunks:
    """Dask's scheduler gives the chunks of a lost worker to the others."""
    from distributed import KilledWorker

    count, asked = len(client.nthreads()), time.monotonic()
    if not count:
        notify("the Dask cluster has no workers yet; waiting for one")

    def workers() -> int:
        nonlocal count, asked
        if time.monotonic() > asked + 2:  # workers come and go
            count, asked = len(client.nthreads()), time.monotonic()
        return max(count, 1)

    try:
        yield from in_order(lambda task: client.submit(evaluate_elsewhere, *task, pure=False), tasks, workers)
    except (KilledWorker, CancelledError, OSError) as error:
        raise BrokenExecutor(f"the Dask cluster did not finish the sweep: {error}") from None


def connect(address: str) -> Any:
    """A client of the Dask scheduler at this address."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError("a scheduler needs Dask: install this package with its extra, symbolic-cs[dask]") from None
    try:
        if not 0 < get_address_host_port(address)[1] < 2**16:  # a Client hangs on to an address that it cannot read
            raise ValueError("the port is out of range")
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
