"""Cold derivation of the paper's systems, and the cost of C_s from 2 to 8 spins. Each row is a fresh process."""

import itertools
import resource
import subprocess
import sys
import time

PAPER = ["dimer-isotropic", "dimer", "line", "triangle"]
LARGER = ["dimer", "triangle", "tetrahedron", "chain-5", "ring-5", "octahedron", "ring-6", "ring-7", "ring-8", "cube"]


def tables(name):
    start = time.perf_counter()
    from symbolic_cs import derive

    loaded = time.perf_counter()
    derive(name).latex()
    print(f"| {name} | {loaded - start:.2f} | {time.perf_counter() - loaded:.2f} |")


def first_point(name):
    start = time.perf_counter()
    import numpy as np

    import symbolic_cs as sc

    cube = sc.Cluster(list(itertools.product((1, -1), repeat=3)), frames="auto")
    d = sc.derive(cube if name == "cube" else name)
    rng = np.random.default_rng(0)
    d.cs(T=0.2, **{symbol.name: rng.uniform(-1, 1) for symbol in d.couplings})
    first, count = time.perf_counter() - start, {2: 10**5, 3: 10**5, 4: 5000, 5: 200, 6: 10}.get(d.size, 1)
    for _ in range(1 + (count > 1000)):  # the first large batch also prunes the eta columns
        start = time.perf_counter()
        d.cs(T=0.2, **{symbol.name: rng.uniform(-1, 1, count) for symbol in d.couplings})
    further, memory = (time.perf_counter() - start) / count, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"| {name} | {d.size} | {d.group.component_count} | {first:.1f} | {memory:.0f} | {further:.2g} |")


if __name__ == "__main__" and len(sys.argv) > 1:
    {"tables": tables, "first_point": first_point}[sys.argv[1]](sys.argv[2])
elif __name__ == "__main__":
    print("| System | import, s | every table as LaTeX, s |\n|---|---|---|", flush=True)
    for name in PAPER:
        subprocess.run([sys.executable, __file__, "tables", name], check=True)
    print(
        "\n| System | N | components | first C_s, s | peak MB | each further point, s |\n" + "|---" * 6 + "|",
        flush=True,
    )
    for name in LARGER:
        subprocess.run([sys.executable, __file__, "first_point", name], check=True)
