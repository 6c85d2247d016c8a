"""Running the command line, in this process or as a real one."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from symbolic_cs.cli import main

COMMAND = [sys.executable, "-m", "symbolic_cs"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def call(capsys, line, *more):
    """The exit code, stdout and stderr."""
    with pytest.raises(SystemExit) as stop:
        main([*line.split(), *map(str, more)], prog_name="symbolic-cs")
    return stop.value.code, *capsys.readouterr()


@contextmanager
def started(line, *more, **options):
    """In a process group of its own, as a terminal would start it."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([*COMMAND, *line.split(), *map(str, more)], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def saved_rows(part):
    with suppress(FileNotFoundError, IndexError), part.open("rb") as file:
        return int(file.read(4000).split(b"rows=")[1][:9])
    return 0


def wait_for_rows(part, process=None, more_than=0):
    deadline = time.monotonic() + 120
    while saved_rows(part) <= more_than:
        assert time.monotonic() < deadline and (process is None or process.poll() is None), "no rows were saved"
        time.sleep(0.002)
