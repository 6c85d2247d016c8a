"""The three arrangements of spins, with their local axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ...report.plots import new_figure
from ..systems import derived
from .plate import Plate


class View(NamedTuple):
    axes: list[int]  # the global axes that point right, up and out of the page
    scale: float
    across: tuple[float, float]
    up: tuple[float, float]


SIDEWAYS = View([2, 0, 1], 1, (-0.6, 2.7), (-0.35, 0.7))
VIEWS = {"dimer": SIDEWAYS, "line": SIDEWAYS, "triangle": View([0, 1, 2], 0.75, (-1.4, 1.4), (-1.0, 1.4))}
COLOURS = {"x": "#0072b2", "y": "#009e73", "z": "#d55e00"}
ARROW = 0.42


def _draw_site(ax: Axes, site: int, position: np.ndarray, frame: np.ndarray) -> None:
    """`frame` holds the local x, y and z as rows, in the coordinates of the page."""
    for name, axis in zip("xyz", frame):
        colour = COLOURS[name]
        if axis[2] > 0.5:
            ax.plot(*position, "o", markersize=11, markerfacecolor="white", color=colour, zorder=3)
            ax.plot(*position, ".", markersize=5, color=colour, zorder=4)
            offset = -0.24 * frame[int(name == "x"), :2]  # opposite an arrow, where no bond runs
        else:
            style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.5}
            ax.annotate("", tuple(position + ARROW * axis[:2]), tuple(position), arrowprops=style, zorder=2)
            offset = (ARROW + 0.11) * axis[:2] + (0.15 * frame[0, :2] if name == "z" else 0)  # clear of a bond
        x, y = position + offset
        ax.text(x, y, f"${name}_{site}$", color=colour, ha="center", va="center")


def arrangements() -> Plate:
    figure = new_figure(7.0, 2.7)
    panels = figure.subplot_mosaic([["dimer", "triangle"], ["line", "triangle"]], width_ratios=[1.15, 1])
    names, numbers, rows = [], [], []
    for letter, (name, view) in zip("abc", VIEWS.items()):
        d, ax = derived(name), panels[name]
        shown = d.cluster.sites[:, view.axes[:2]] * view.scale
        ax.plot(*np.vstack([shown, shown[:1]]).T, color="0.7", linewidth=1.2, zorder=1)
        for site, (position, frame) in enumerate(zip(shown, d.local_axes), 1):
            _draw_site(ax, site, position, frame[:, view.axes])
            names.append(name)
            numbers.append(site)
            rows.append([*d.cluster.sites[site - 1], *frame.ravel()])
        ax.set(aspect="equal", xlim=view.across, ylim=view.up)
        ax.text(0, 1, f"({letter})", transform=ax.transAxes, va="top")
        ax.set_axis_off()
    header = [f"{what}_{axis}" for what in ("position", "local_x", "local_y", "local_z") for axis in "xyz"]
    return Plate(
        figure,
        r"(a) Two spins on an axis, (b) three on a line, (c) three on a triangle, with their local axes. "
        r"A dot in a circle points out of the page.",
        {"figure": "sites and local axes in global coordinates"},
        {"system": np.array(names), "site": np.array(numbers)},
        dict(zip(header, np.transpose(rows))),
    )
