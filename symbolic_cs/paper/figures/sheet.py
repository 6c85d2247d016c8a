"""A page of square heat maps with shared colour bars."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...report.plots import heat_map, symbol_label
from .plate import grid

EXTENTS = {"line": 2, "triangle": 1}
RANGES = "The ranges of the axes are our choice."
LARGEST = 1.5**0.5  # the C of a GHZ state, which no state of three spins exceeds
LEFT, BELOW, ABOVE, BAR = 0.62, 0.5, 0.3, 0.7  # inches: around each map, and for the colour bars


def axis(system: str, points: int) -> np.ndarray:
    return grid(-EXTENTS[system], EXTENTS[system], points)


class Sheet:
    """Everything is placed in inches. Automatic layout would measure each label many times, and triple the cost."""

    def __init__(self, system: str, rows: int, columns: int, side: float, title: str = "") -> None:
        self.system, self.side = system, side
        pitch = BELOW + side + ABOVE
        self.size = np.array([columns * (LEFT + side) + 0.15, BAR + rows * pitch + ABOVE * bool(title)])
        self.figure = Figure(figsize=tuple(self.size))
        self.axes = np.empty((rows, columns), object)
        for row, column in np.ndindex(rows, columns):
            self.axes[row, column] = self._place(column, column, BAR + BELOW + (rows - 1 - row) * pitch, side)
        if title:
            self.figure.suptitle(title, y=1 - 0.08 / self.size[1])

    def _place(self, first: int, last: int, bottom: float, height: float) -> Axes:
        """Axes that span some columns."""
        left, right = LEFT + first * (LEFT + self.side), (last + 1) * (LEFT + self.side)
        return self.figure.add_axes(tuple(np.array([left, bottom, right - left, height]) / np.tile(self.size, 2)))

    def draw(self, row: int, column: int, plane: Sequence[str], values: np.ndarray, title: str, **style: Any) -> None:
        """On the scale common to all maps of three spins, unless `style` says otherwise."""
        ax, steps = self.axes[row, column], axis(self.system, len(values))
        across, up = map(symbol_label, plane[:2])
        style.setdefault("vmax", LARGEST)
        heat_map(ax, steps, steps, values, xlabel=across, ylabel=up, label=None, **style)
        ax.set(xticks=axis(self.system, 3), yticks=axis(self.system, 3))
        ax.set_title(title, fontsize="medium", y=1)
        ax.xaxis.set_label_coords(0.5, -0.27 / self.side)
        ax.yaxis.set_label_coords(-0.3 / self.side, 0.5)

    def colour_bar(self, first: int, last: int, label: str) -> None:
        """Below the columns from `first` to `last`, which share a scale."""
        bar = self._place(first, last, BAR - 0.18, 0.12)
        self.figure.colorbar(self.axes[0, first].collections[0], cax=bar, orientation="horizontal", label=label)
