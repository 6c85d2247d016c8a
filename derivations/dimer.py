"""Two spins on a symmetry axis. Writes dimer.tex beside this file."""

from pathlib import Path

import symbolic_cs as sc
from symbolic_cs.report.latex import document

dimer = sc.derive("dimer")

steps = [
    # 1. The bond is the z axis of both spins.
    dimer.latex("group"),
    # 2. The second coupling splits the triplet. Symmetry still fixes every eigenstate.
    *map(dimer.latex, ["hamiltonian", "basis", "action", "levels", "concurrences"]),
    # 3. An invariant density is [a, b, c].
    *map(dimer.latex, ["density", "level_vectors"]),
    # 4. The 36 product states leave four extreme averages.
    dimer.latex("etas"),
    # 5. C_s is positive only where one entangled level holds more than half of the weight.
    dimer.closed_form().latex(),
]
Path(__file__).with_suffix(".tex").write_text(document("\n".join(steps), "Two spins on an axis"), encoding="utf-8")
