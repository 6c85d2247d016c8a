"""The paper's curves: C_s against temperature, and the line's levels."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import sympy

from ...report.plots import curve, new_figure, point_label
from ..systems import CURVE, TITLES, derived
from .plate import SAMPLE, Plate, grid, sample_errors

LINE_J2 = (0.5, 0.8)
CURVES: dict[str, list[dict[str, Any]]] = {
    "dimer": [{"J1": 1, "J2": 1}],
    "line": [{"J1": CURVE["J1"], "J2": value, "J3": CURVE["J3"], "J4": 0} for value in LINE_J2],
}
TEMPERATURES = np.arange(601) / 500
SIZE = (4.6, 3.1)


def stacked(points: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """The couplings as [curve, 1], to broadcast with the temperatures."""
    return {name: np.array([[point[name]] for point in points]) for name in points[0]}


def temperature_curves(system: str) -> Plate:
    d, points, figure = derived(system), CURVES[system], new_figure(*SIZE)
    inputs: dict[str, Any] = {**stacked(points), "T": TEMPERATURES}
    values = d.cs(**inputs)
    shared = {name: value for name, value in points[0].items() if value == points[-1][name]}
    curves = {point_label({"J2": point["J2"]}): row for point, row in zip(points, values)}
    ax = figure.subplots()
    ax.set_prop_cycle(color=["tab:blue", "tab:red"])
    curve(ax, TEMPERATURES, curves, xlabel="$T$", ylabel="$C_s$", title=point_label(shared))
    zeros = " and ".join(f"$T = {float(d.thresholds(**point)[-1]):.6f}$" for point in points)
    caption = f"{TITLES[system]}: $C_s$ against temperature. It reaches zero at {zeros}."
    return Plate(figure, caption, {"system": system}, inputs, {"cs": values}, sample_errors(values, inputs, d.verify))


def _exact_energy(energy: sympy.Expr, **couplings: float) -> Any:
    return energy.evalf(30, {s: sympy.Rational(str(couplings[str(s)])) for s in energy.free_symbols})


def line_levels() -> Plate:
    d, figure, fixed = derived("line"), new_figure(*SIZE), {**CURVE, "J4": 0}
    inputs = {**fixed, "J2": grid(-2, 2, 401)}
    energies, errors = d.functions.energies(**inputs).T, []
    for level, values in zip(d.levels, energies):
        errors += sample_errors(values, inputs, partial(_exact_energy, level.energy), SAMPLE // len(energies))
    curves = {f"$E_{level.name}$": values for level, values in zip(d.levels, energies)}
    ax = figure.subplots()
    curve(ax, inputs["J2"], curves, xlabel="$J_2$", ylabel="energy", title=point_label(fixed))
    ax.legend(frameon=False, ncols=2, loc="upper center", fontsize="small")
    caption = "The four doubly degenerate levels of the line. The entangled level $E_4$ crosses the separable $E_1$."
    results = {f"E{level.name}": values for level, values in zip(d.levels, energies)}
    return Plate(figure, caption, {"system": "line"}, inputs, results, errors)
