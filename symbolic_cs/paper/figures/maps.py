"""The paper's four sets of six heat maps, and the triangle's maps as published beside the corrected ones."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...report.plots import QUANTITY_LABELS, point_label
from ..published import PublishedTriangle
from ..systems import CURVE, TITLES, derived
from .curves import LINE_J2
from .plate import Plate, sample_errors
from .sheet import RANGES, Sheet, axis

PLANES = (("J2", "J3", "J4"), ("J2", "J4", "J3"), ("J3", "J4", "J2"))  # across, up, and held at zero
TEMPERATURES = (0.01, 0.2)


def _inputs(system: str, j1: int, points: int) -> dict[str, Any]:
    """Couplings and T that broadcast to [plane, temperature, across, up]."""
    couplings = {name: np.zeros((len(PLANES), 1, points, points)) for name in PLANES[0]}
    for k, (across, up, _) in enumerate(PLANES):
        couplings[across][k], couplings[up][k] = axis(system, points)[:, None], axis(system, points)
    return {"J1": j1, **couplings, "T": np.reshape(TEMPERATURES, (-1, 1, 1))}


@lru_cache(maxsize=2)
def _values(system: str, j1: int, points: int) -> np.ndarray:
    return derived(system).cs(**_inputs(system, j1, points))


def _mark_cuts(ax: Axes) -> None:
    """Where the line's levels and temperature curves are taken."""
    ax.axhline(CURVE["J3"], color="red", linewidth=0.8)
    ax.plot(LINE_J2, [CURVE["J3"]] * len(LINE_J2), "o", color="red", markeredgecolor="white", markersize=5)


def heat_maps(system: str, j1: int, points: int) -> Plate:
    inputs, values = _inputs(system, j1, points), _values(system, j1, points)
    sheet = Sheet(system, len(PLANES), len(TEMPERATURES), side=2.1)
    for row, column in np.ndindex(sheet.axes.shape):
        title = point_label({"J1": j1, PLANES[row][2]: 0, "T": TEMPERATURES[column]})
        sheet.draw(row, column, PLANES[row], values[row, column], title)
    sheet.colour_bar(0, 1, QUANTITY_LABELS["cs"])
    caption = f"{TITLES[system]}: $C_s$ at $J_1 = {j1}$, on {points} by {points} points. {RANGES}"
    if (system, j1) == ("line", CURVE["J1"]):
        _mark_cuts(sheet.axes[0, 0])
        caption += " The levels are plotted along the red line, and the temperature curves at the red dots."
    errors = sample_errors(values, inputs, derived(system).verify)
    return Plate(sheet.figure, caption, {"system": system}, inputs, {"cs": values}, errors)


def published_maps(j1: int, temperature: float, points: int) -> Plate:
    inputs, triangle = _inputs("triangle", j1, points) | {"T": temperature}, PublishedTriangle()
    corrected = _values("triangle", j1, points)[:, [TEMPERATURES.index(temperature)]]
    published = triangle.cs(**inputs)
    difference = corrected - published
    largest = float(np.abs(difference).max())

    sheet = Sheet("triangle", len(PLANES), 3, side=1.65, title=point_label({"J1": j1, "T": temperature}))
    for row, plane in enumerate(PLANES):
        held = point_label({plane[2]: 0})
        sheet.draw(row, 0, plane, published[row, 0], f"as published, {held}")
        sheet.draw(row, 1, plane, corrected[row, 0], f"corrected, {held}")
        sheet.draw(row, 2, plane, difference[row, 0], f"difference, {held}", cmap="RdBu_r", vmin=-largest, vmax=largest)
    sheet.colour_bar(0, 1, QUANTITY_LABELS["cs"])
    sheet.colour_bar(2, 2, "corrected − published")
    caption = (
        rf"The triangle at $J_1 = {j1}$, $T = {temperature}$: $C_s$ from the printed $\eta$ table and the printed "
        f"$C_1$ and $C_2$, from the derived ones, and their difference, which is at most {largest:.3f} in size here. "
        f"{RANGES}"
    )
    results = {"cs_published": published, "cs": corrected, "difference": difference}
    errors = sample_errors(published, inputs, triangle.verify)
    return Plate(sheet.figure, caption, {"system": "triangle"}, inputs, results, errors)
