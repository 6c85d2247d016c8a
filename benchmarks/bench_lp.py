"""C_s on the paper's maps against HiGHS one point at a time, and their agreement on random points.

`cs` is timed from couplings to result. The baselines get their matrices ready-made, and only their solves are timed.
"""

import time

import highspy
import numpy as np
from scipy.optimize import linprog

import symbolic_cs as sc

RANDOM_POINTS = 50_000  # for each system


def programs(d, couplings, temperature):
    """Costs, matrices and right-hand sides in the paper's components."""
    levels, costs = d.functions.level_vectors(**couplings), d.functions.costs(**couplings)
    etas = np.array([eta.vector for eta in d.etas], float)
    matrices = np.concatenate([levels, np.broadcast_to(etas, (len(levels), *etas.shape))], axis=1).swapaxes(1, 2)
    rho = np.einsum("pi,pic->pc", d.functions.weights(**couplings, T=temperature), levels)
    return np.pad(costs, ((0, 0), (0, len(etas)))), matrices, rho


def by_linprog(costs, matrices, rho):
    return np.array([linprog(c, A_eq=a, b_eq=b).fun for c, a, b in zip(costs, matrices, rho)], float)


def by_warm_highspy(costs, matrices, rho, tolerance=1e-7):
    """One model, of which only the entries that change are set again, so each solve starts from the last basis."""
    highs, (rows, columns) = highspy.Highs(), matrices.shape[1:]
    options = {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12}
    options |= {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance}
    for key, value in options.items():
        highs.setOptionValue(key, value)
    index = np.arange(columns, dtype=np.int32)
    highs.addVars(columns, np.zeros(columns), np.full(columns, np.inf))
    for row in matrices[0]:
        highs.addRow(0, 0, columns, index, row)
    changing, values = np.argwhere(np.ptp(matrices, axis=0) > 1e-14).tolist(), []
    for cost, matrix, target in zip(costs, matrices.tolist(), rho.tolist()):
        for i, j in changing:
            highs.changeCoeff(i, j, matrix[i][j])
        for i in range(rows):
            highs.changeRowBounds(i, target[i], target[i])
        highs.changeColsCost(columns, index, cost)
        highs.run()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        values.append(highs.getObjectiveValue() if solved else np.nan)
    return np.array(values)


def best_time(function, *arguments, **keywords):
    times = []
    for _ in range(3):
        start = time.process_time()
        function(*arguments, **keywords)
        times.append(time.process_time() - start)
    return min(times)


def speed(name, j1, reach, temperature):
    d, axis = sc.derive(name), np.linspace(-reach, reach, 301)
    j2, j3 = (x.ravel() for x in np.meshgrid(axis, axis))
    ours = best_time(d.cs, J1=j1, J2=axis, J3=axis[:, None], T=temperature) / len(j2)
    rows = np.concatenate([np.arange(301) + 301 * row for row in (90, 210)])
    data = programs(d, {"J1": j1, "J2": j2[rows], "J3": j3[rows]}, temperature)
    loop, warm = (best_time(solver, *data) / len(rows) for solver in (by_linprog, by_warm_highspy))
    print(
        f"| {name}, J1 = {j1} | {temperature} | {ours * 1e6:.2f} | {loop / ours:.0f} | {warm / ours:.0f} |", flush=True
    )


def agreement(name):
    """A third of the points lie on a coarse grid of couplings, where levels cross. T runs from 0.001 to 3."""
    d, rng = sc.derive(name), np.random.default_rng(0)
    values = rng.uniform(-2, 2, size=(4, RANDOM_POINTS))
    values[:, ::3] = np.round(2 * values[:, ::3]) / 2
    couplings, temperatures = dict(zip(map(str, d.couplings), values)), 10 ** rng.uniform(-3, 0.5, RANDOM_POINTS)
    ours = d.cs(**couplings, T=temperatures)
    theirs = by_warm_highspy(*programs(d, couplings, temperatures), tolerance=1e-10)
    disputed = np.flatnonzero(~(np.abs(ours - theirs) <= 1e-8))
    points = ({"T": temperatures[k], **{key: x[k] for key, x in couplings.items()}} for k in disputed)
    errors = [abs(float(d.verify(**point)) - ours[k]) for k, point in zip(disputed, points)]
    print(f"{name}: {len(disputed)} of {RANDOM_POINTS} points differ from HiGHS by over 1e-8;", end=" ")
    print(f"there `cs` is within {max(errors, default=0):.1e} of `verify`", flush=True)


if __name__ == "__main__":
    print("| 301 x 301 map | T | `cs`, µs a point | linprog / `cs` | warm highspy / `cs` |\n|---|---|---|---|---|")
    for name, reach in (("line", 2), ("triangle", 1)):
        for j1 in (-1, 1):
            for temperature in (0.01, 0.2):
                speed(name, j1, reach, temperature)
    for name in ("line", "triangle"):
        agreement(name)
