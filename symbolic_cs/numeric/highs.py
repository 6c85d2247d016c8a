"""One program at a time, by HiGHS."""

from __future__ import annotations

import numpy as np

from .columns import Program
from .simplex import Solution

_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "presolve": False}


def solve_highs(program: Program, method: str = "highs-ds") -> Solution:
    """The answer is unchecked, and all zeros if HiGHS gives up."""
    from scipy.optimize import linprog

    matrix, levels = program.matrix[..., 0], program.levels
    rows, columns = matrix.shape
    # HiGHS drops entries below 1e-9, so hand it larger rows than the check reads.
    boost = 1e3
    full = boost * np.concatenate([np.eye(rows, levels), matrix], axis=1)
    costs = -boost * np.append(np.zeros(levels), program.gains[:, 0])
    result = linprog(costs, A_eq=full, b_eq=boost * (np.arange(rows) < levels), method=method, options=_OPTIONS)
    if result.status:
        return Solution(np.zeros((levels, 1)), np.zeros((columns, 1)), np.zeros((rows, 1)))
    x, y = np.maximum(result.x, 0)[:, None], -result.eqlin.marginals[:, None]
    y[:levels] = np.maximum(y[:levels], 0)
    return Solution(x[:levels], x[levels:], y)
