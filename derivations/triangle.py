"""Three spins on an equilateral triangle. Writes triangle.tex beside this file."""

from pathlib import Path

import symbolic_cs as sc
from symbolic_cs.report.latex import document

triangle = sc.derive("triangle")

steps = [
    # 1. Each local z axis points away from the centre, and each local x axis out of the plane.
    triangle.latex("group"),
    # 2. Four Kramers doublets: two that alpha and beta mix, and two that J4 splits.
    *map(triangle.latex, ["hamiltonian", "basis", "action", "blocks", "levels", "concurrences"]),
    # 3. Five components again, one of them imaginary in the matrix.
    *map(triangle.latex, ["density", "level_vectors"]),
    # 4. Eight extreme averages, and ten inequalities. docs/paper.md compares them with the printed table.
    triangle.latex("etas"),
    triangle.polytope.latex(),
    # 5. The exact C_s around one point, with the region in which it holds.
    triangle.closed_form(J1=1, J2=0.3, J3=-0.2, J4=0.1, T=0.2).latex(),
]
Path(__file__).with_suffix(".tex").write_text(document("\n".join(steps), "Three spins on a triangle"), encoding="utf-8")
