"""The result of a sweep, as labelled arrays."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import Summary
from ..errors import InputError, LimitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PLOT_POINTS = 10**7
MAX_CURVES = 10


def check_plottable(shape: Sequence[int], curves: bool = False) -> None:
    swept = [length for length in shape if length > 1]
    if len(swept) not in (1, 2):
        raise InputError(f"a plot needs one swept variable (a curve) or two (a heat map), not {len(swept)}")
    if curves and len(swept) == 2 and min(swept) > MAX_CURVES:
        raise LimitError(f"a plot is limited to {MAX_CURVES} curves")
    if np.prod(shape) > MAX_PLOT_POINTS:
        raise LimitError(f"a plot is limited to {MAX_PLOT_POINTS:,} points")


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Summary):
    """`sweep["cs"][i, j]` belongs to value i of the first of `axes` and value j of the second.

    A failed point is NaN, and has a line in `failures`. `notes` states the inputs and what each quantity is.
    """

    axes: dict[str, np.ndarray]
    values: dict[str, np.ndarray]
    fixed: dict[str, float]
    failures: tuple[str, ...]
    notes: dict[str, str]

    def __getitem__(self, name: str) -> np.ndarray:
        """A quantity, or the values along an axis."""
        arrays = self.axes | self.values
        if name not in arrays:
            raise KeyError(f"{name!r} is not among {', '.join(arrays)}")
        return arrays[name]

    def to_xarray(self) -> Any:
        """An xarray.Dataset. Fixed values become scalar coordinates, and the notes attributes."""
        import xarray

        variables = {name: (tuple(self.axes), x, {"long_name": self.notes[name]}) for name, x in self.values.items()}
        return xarray.Dataset(variables, coords={**self.axes, **self.fixed}, attrs=self.notes)

    def plot(self, ax: Axes | None = None, quantity: str | None = None, curves: bool = False, **style: Any) -> Axes:
        """Curves for one swept variable, a heat map for two. Without `ax`, on a new figure outside pyplot.

        By default the curves show every bound, and a heat map the tightest upper one. `style` goes to matplotlib.
        `curves` replaces a heat map by one curve for each value of its shorter axis.
        """
        from ..report import plots

        check_plottable(self.values["cs"].shape, curves)
        if ax is not None and not hasattr(ax, "pcolormesh"):
            raise InputError(f"plot draws on matplotlib axes, not on {ax!r}; to save, use plot().figure.savefig(path)")
        labels = {name: label for name, label in plots.QUANTITY_LABELS.items() if name in self.values}
        labels["cs"] = plots.QUANTITY_LABELS["cs_least" if self.notes["level cost"] == "least" else "cs"]
        if "cut" in self.notes:
            labels["cs"] += f", cut {plots.text_label(self.notes['cut'])}"
        if quantity is not None and quantity not in labels:
            raise InputError(f"quantity must be one of {', '.join(labels)}, not {quantity!r}")
        ax = ax or plots.new_figure().add_subplot()
        values = {name: self.values[name].squeeze() for name in ([quantity] if quantity else labels)}
        (across, x), *second = ((plots.symbol_label(name), x) for name, x in self.axes.items() if len(x) > 1)
        held = {name: value for name, value in self.fixed.items() if value or name == "T"}
        held |= {name: axis[0] for name, axis in self.axes.items() if len(axis) == 1}
        lines = [plots.text_label(textwrap.fill(self.notes["system"], 50)), plots.point_label(held)]
        options: dict[str, Any] = {"xlabel": across, "title": "\n".join(filter(None, lines))}
        if second:
            (up, y), name = second[0], quantity or ("roof_upper" if "roof_upper" in values else "cs")
            if curves:
                (few, short), (across, long) = sorted([(up, y), (across, x)], key=lambda axis: len(axis[1]))
                rows = values[name].T if short is y else values[name]
                family = {f"{few} = {value:g}": row for value, row in zip(short, rows)}
                options.update(xlabel=across, ylabel=labels[name])
                plots.curve(ax, long, family, **(options | style))
            else:
                plots.heat_map(ax, x, y, values[name], **(options | {"ylabel": up, "label": labels[name]} | style))
                ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))  # or the outer cells would reach T < 0
            return ax
        band = (values["roof_lower"], values["roof_upper"]) if {"roof_lower", "roof_upper"} <= values.keys() else None
        ylabel = labels[next(iter(values))] if len(values) == 1 else "concurrence"
        options.update(ylabel=ylabel, band=band)
        plots.curve(ax, x, {labels[name]: y for name, y in values.items()}, **(options | style))
        return ax

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [(name, f"{len(x)} values from {x[0]:g} to {x[-1]:g}") for name, x in self.axes.items()]
        rows += [("fixed", ", ".join(f"{name} = {value:g}" for name, value in self.fixed.items()) or "nothing")]
        rows += [(name, self.notes[name]) for name in self.values]
        rows += [("failed points", str(len(self.failures)))] if self.failures else []
        return f"Sweep of {self.notes['system']}", rows
