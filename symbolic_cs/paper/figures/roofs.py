"""C_s beside the convex roof that it bounds: on the paper's temperature curves, and on coarse maps."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...derivation import Derivation
from ...report.plots import QUANTITY_LABELS, curve, new_figure, point_label
from ..systems import TITLES, derived
from .curves import CURVES, stacked
from .maps import PLANES
from .plate import SAMPLE, Plate, sample_errors
from .sheet import RANGES, Sheet, axis

TEMPERATURES = 3 * np.arange(81) ** 2 / 16_000  # closer together where the roof is not yet zero
MAP_TEMPERATURE = 0.2


def _bounds(d: Derivation, inputs: dict[str, Any], lower: bool) -> tuple[dict[str, np.ndarray], list[float]]:
    """The bounds on the roof, largest first, and the errors of both forms of C_s at a sample of points."""
    results, errors = {}, []
    for name, rule in (("cs", "basis"), ("cs_least", "least")):
        results[name] = d.cs(level_cost=rule, **inputs)
        errors += sample_errors(results[name], inputs, partial(d.verify, level_cost=rule), SAMPLE // 4)
    roof = d.roof(**inputs)
    results["roof_upper"] = roof.upper
    if lower:
        results["roof_lower"] = roof.lower
    return results | {"roof_converged": roof.converged.astype(int)}, errors


def _unconverged(results: dict[str, np.ndarray]) -> str:
    count = int((results["roof_converged"] == 0).sum())
    return f" At {count} of the points the search stopped early, and the upper bound may be loose." if count else ""


def _gaps(results: dict[str, np.ndarray]) -> str:
    lower, upper, cs = (results[name] for name in ("roof_lower", "roof_upper", "cs"))
    if (cs - lower).max() < 1e-6:
        return "All four curves coincide to $10^{-6}$."
    return f"It is up to {(upper - lower).max():.4f} wide, and $C_s$ lies up to {(cs - upper).max():.3f} above it."


def roof_curves(system: str) -> Plate:
    points = CURVES[system]
    inputs = {**stacked(points), "T": TEMPERATURES}
    results, errors = _bounds(derived(system), inputs, lower=True)

    figure = new_figure(1.2 + 2.9 * len(points), 3.2)
    for k, ax in enumerate(figure.subplots(1, len(points), squeeze=False, sharey=True)[0]):
        curves = {label: results[name][k] for name, label in QUANTITY_LABELS.items()}
        band, title = (results["roof_lower"][k], results["roof_upper"][k]), point_label(points[k])
        curve(ax, TEMPERATURES, curves, xlabel="$T$", ylabel="" if k else "concurrence", title=title, band=band)
        ax.set_xticks([0, 0.25, 0.5, 0.75, 1])
        ax.legend(frameon=False, fontsize=8).set_visible(not k)
    caption = f"{TITLES[system]}: $C_s$ and the bracket on the convex roof. {_gaps(results)}{_unconverged(results)}"
    return Plate(figure, caption, {"system": system}, inputs, results, errors)


def roof_maps(system: str, points: int) -> Plate:
    steps, signs, plane = axis(system, points), (-1, 1), PLANES[0]
    inputs = {"J1": np.reshape(signs, (-1, 1, 1)), plane[0]: steps[:, None], plane[1]: steps}
    inputs |= {plane[2]: np.zeros(1), "T": np.array([MAP_TEMPERATURE])}
    results, errors = _bounds(derived(system), inputs, lower=False)

    titles = {"cs": "$C_s$", "cs_least": "least $C_s$", "roof_upper": "roof at most"}
    sheet = Sheet(system, len(signs), len(titles), side=1.65, title=point_label({plane[2]: 0, "T": MAP_TEMPERATURE}))
    for row, j1 in enumerate(signs):
        for column, (name, title) in enumerate(titles.items()):
            sheet.draw(row, column, plane, results[name][row], f"{title}, {point_label({'J1': j1})}")
    sheet.colour_bar(0, len(titles) - 1, "upper bound on the convex roof")
    excess = results["cs"] - results["roof_upper"]
    caption = (
        f"{TITLES[system]}, on {points} by {points} points: $C_s$, $C_s$ with the least level cost, and the best "
        f"decomposition found. $C_s$ exceeds the last by {excess.mean():.2f} on average, and by up to "
        f"{excess.max():.2f}. {RANGES}{_unconverged(results)}"
    )
    return Plate(sheet.figure, caption, {"system": system}, inputs, results, errors)
