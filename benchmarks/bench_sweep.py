"""Time and peak memory of `symbolic-cs sweep` into a file, from 10^6 to 10^7 points. Needs a POSIX system.

Each sweep is a process of its own. The time of a sweep of one point, which is all start-up, is taken off.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

SMALL, LARGE = 1000, 10_000  # values of J2, each with 1000 of J3


def measure(values, workers=1):
    """Seconds on the clock and of processor time, the peak memory in MB, and the size of the file in MB."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "sweep.csv")
        line = f"-m symbolic_cs sweep line J1=-1 T=0.2 {values} --quiet --workers {workers} --out"
        start = time.perf_counter()
        process = os.posix_spawn(sys.executable, [sys.executable, *line.split(), str(out)], os.environ)
        _, status, usage = os.wait4(process, 0)
        if status:
            sys.exit("the sweep failed")
        memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory, out.stat().st_size / 1e6


def main():
    idle_clock, idle_processor, *_ = measure("J2=1")
    print(f"start-up: {idle_clock:.1f} s")
    print("    points  workers  clock us/point  processor us/point  peak MB  file MB")
    rows = []
    for count, workers in ((SMALL, 1), (LARGE, 1), (LARGE, "all")):
        clock, processor, memory, size = measure(f"J2=-2:2:{count} J3=-2:2:1000", workers)
        clock, processor = (clock - idle_clock) * 1000 / count, (processor - idle_processor) * 1000 / count
        print(f"{count * 1000:10,} {workers:>8} {clock:15.2f} {processor:19.2f} {memory:8.0f} {size:8.0f}", flush=True)
        rows.append((clock, processor, memory))
    small, large, parallel = rows
    time_ratio, memory_ratio = large[1] / small[1], large[2] / small[2]
    print(f"10^7 against 10^6 points: {time_ratio:.2f} times the time a point, {memory_ratio:.2f} times the memory")
    print(f"all cores against one: {large[0] / parallel[0]:.2f} times as fast")
    if time_ratio > 1.5 or memory_ratio > 1.2:
        sys.exit("time is not linear, or memory is not flat")


if __name__ == "__main__":
    main()
