"""Two spins with full rotational symmetry. Writes dimer_isotropic.tex beside this file."""

from pathlib import Path

import symbolic_cs as sc
from symbolic_cs.report.latex import document

dimer = sc.derive("dimer-isotropic")

steps = [
    # 1. Every axis is as good as any other.
    dimer.latex("group"),
    # 2. Only J S1.S2 is invariant. The singlet and the triplet are its eigenstates.
    *map(dimer.latex, ["hamiltonian", "basis", "action", "levels", "concurrences"]),
    # 3. An invariant density has two components.
    *map(dimer.latex, ["density", "level_vectors"]),
    # 4. Parallel and antiparallel spins give the two separable densities.
    dimer.latex("etas"),
    # 5. C_s is p_s - p_t or 0, and vanishes at T = J/ln 3.
    dimer.closed_form().latex(),
]
Path(__file__).with_suffix(".tex").write_text(document("\n".join(steps), "Two spins, isotropic"), encoding="utf-8")
