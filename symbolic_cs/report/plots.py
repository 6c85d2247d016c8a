"""Curves and heat maps on given matplotlib axes. Nothing here imports pyplot or sets a backend."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

# Short names of the four quantities, for an axis, a legend or a colour bar.
QUANTITY_LABELS = {
    "cs": "$C_s$",
    "cs_least": "$C_s$ with least level cost",
    "roof_upper": "convex roof, upper bound",
    "roof_lower": "convex roof, proven lower bound",
}
# Without a date, the same figure is the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
FORMATS = tuple(_METADATA)
_DASHES = ("-", "--", "-.", ":")  # so that curves stay apart in grey print


def text_label(text: str) -> str:
    """A user's words, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def symbol_label(name: str) -> str:
    """A coupling's name as a physicist would set it, if it has the usual form, and otherwise as text.

    >>> symbol_label("J1"), symbol_label("T"), symbol_label("field")
    ('$J_{\\\\mathrm{1}}$', '$T$', 'field')
    """
    match = re.fullmatch(r"([A-Za-z])(?:_?([0-9]+|[xyzpm]+))?", name)
    if not match:
        return text_label(name)
    return f"${match[1]}_{{\\mathrm{{{match[2]}}}}}$" if match[2] else f"${match[1]}$"


def point_label(values: Mapping[str, float]) -> str:
    """Fixed couplings and temperature, for a title."""
    pairs = (f"{symbol_label(name)} = " + f"{value:.6g}".replace("-", "−") for name, value in values.items())
    return ", ".join(pairs)


def new_figure(width: float = 5.0, height: float = 3.75) -> Figure:
    """A figure of this size in inches that pyplot does not know of. Call its `subplots`."""
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(
    figure: Figure, target: Path | BinaryIO, kind: str | None = None, dpi: int = 200, title: str = ""
) -> None:
    """`kind` is one of FORMATS; a path's suffix gives it. `title` goes into the file's properties."""
    kind = kind or Path(str(target)).suffix[1:].lower()
    with matplotlib.rc_context({"svg.hashsalt": "symbolic-cs"}):  # or an SVG gets random ids
        figure.savefig(target, format=kind, dpi=dpi, metadata=_METADATA[kind] | ({"Title": title} if title else {}))


def _label(ax: Axes, xlabel: str, ylabel: str, title: str) -> None:
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel)
    if title:
        ax.set_title(title, fontsize="medium", usetex=False)  # a title may hold a user's words


def curve(
    ax: Axes,
    x: ArrayLike,
    curves: Mapping[str, ArrayLike],
    *,
    xlabel: str,
    ylabel: str,
    title: str = "",
    band: tuple[ArrayLike, ArrayLike] | None = None,
    **style: Any,
) -> None:
    """Draw each of `curves` (label -> values) against x, with a legend if there are several.

    `band` shades between a lower and an upper curve. `style` goes to `Axes.plot`. NaN leaves a gap.
    """
    order = np.argsort(x)
    points = np.asarray(x)[order]
    for (label, values), dashes in zip(curves.items(), itertools.cycle(_DASHES)):
        defaults: dict[str, Any] = {"label": label, "linestyle": dashes, "marker": "." if len(points) < 20 else ""}
        options = defaults | normalize_kwargs(style, Line2D)
        ax.plot(points, np.asarray(values)[order], **options)
    if band is not None:
        low, high = (np.asarray(edge)[order] for edge in band)
        ax.fill_between(points, low, high, color="0.5", alpha=0.2, linewidth=0)
    if len(curves) > 1:
        ax.legend(frameon=False, fontsize="small")
    ax.margins(x=0)
    _label(ax, xlabel, ylabel, title)


def heat_map(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    *,
    xlabel: str,
    ylabel: str,
    label: str | None,
    title: str = "",
    **style: Any,
) -> QuadMesh:
    """Draw values[i, j] at (x[i], y[j]), with a colour bar named `label`, or none if that is None.

    The scale starts at 0 unless `style`, which goes to `Axes.pcolormesh`, says otherwise. NaN is grey.
    """
    across, up = np.argsort(x), np.argsort(y)
    image = np.ma.masked_invalid(np.asarray(values, float)[np.ix_(across, up)].T)
    # Rasterized, because a PDF of one rectangle a point is huge and shows seams.
    options: dict[str, Any] = {"cmap": matplotlib.colormaps["viridis"].with_extremes(bad="0.75"), "rasterized": True}
    if "norm" not in style:
        options["vmin"] = 0
        if not (image.filled(0) > 1e-12).any():
            options["vmax"] = 1  # or rounding noise would fill the scale
    mesh = ax.pcolormesh(np.asarray(x)[across], np.asarray(y)[up], image, **(options | style))
    if label is not None:
        ax.figure.colorbar(mesh, ax=ax, label=label)
    _label(ax, xlabel, ylabel, title)
    return mesh
