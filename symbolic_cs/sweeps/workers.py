"""Where chunks are computed: in this process, in a pool of processes, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing.connection
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, notify
from ..numeric.inputs import whole_number
from .chunk import Chunk, evaluate, evaluate_elsewhere

MAX_WORKERS = 1024
Task = tuple[Any, ...]  # the arguments of `evaluate`
Chunks = Generator[Chunk, None, None]

# In a pool's process, held except while it computes. One that left in the middle of a reply would hang the pool.
_replying = threading.Lock()


def worker_count(workers: int | str) -> int:
    if isinstance(workers, str) and workers == "all":
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return whole_number("workers, unless it is 'all',", workers, 1, MAX_WORKERS)


def _in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], workers: Callable[[], int]) -> Chunks:
    """Only a few chunks a worker are under way at once, which keeps memory flat."""
    futures: deque[Any] = deque()
    for task in tasks:
        futures.append(submit(task))
        while len(futures) > 3 * workers():
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


def here(tasks: Iterable[Task]) -> Chunks:
    return (evaluate(*task) for task in tasks)


def _leave_with_parent(line: Any) -> None:
    """The line closes when the sweep stops, even by kill -9."""
    multiprocessing.connection.wait([line])
    parent = multiprocessing.parent_process()
    while parent and parent.is_alive() and not _replying.acquire(timeout=0.1):
        pass
    os._exit(0)


def _start_worker(line: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _replying.acquire()
    threading.Thread(target=_leave_with_parent, args=(line,), daemon=True).start()


def _work(task: Task) -> Chunk:
    _replying.release()
    try:
        return evaluate_elsewhere(*task)
    finally:
        _replying.acquire()


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Ctrl-C would otherwise leave a process half started, or reach it while it is importing, with a traceback."""
    handler, held = signal.getsignal(signal.SIGINT), []
    if not hasattr(signal, "pthread_sigmask") or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: held.append(True))  # another thread may still take the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # a new process inherits this
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        signal.signal(signal.SIGINT, handler or signal.SIG_DFL)
        if held:
            signal.raise_signal(signal.SIGINT)


def in_processes(tasks: Iterable[Task], workers: int) -> Chunks:
    context = multiprocessing.get_context("spawn")  # a fork would inherit threads, and the lock on the file
    theirs, ours = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (theirs,))

    def submit(task: Task) -> Any:
        with _interrupt_held():
            return pool.submit(_work, task)

    try:
        with pool, theirs, ours:  # the line closes first, so the pool does not wait for chunks that nobody wants
            yield from _in_order(submit, tasks, lambda: workers)
    except BrokenExecutor:
        raise BrokenExecutor(
            "a worker process died: it was killed, ran out of memory, "
            'or belongs to a script that calls sweep outside `if __name__ == "__main__":`'
        ) from None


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
        yield from _in_order(lambda task: client.submit(evaluate_elsewhere, *task, pure=False), tasks, workers)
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
