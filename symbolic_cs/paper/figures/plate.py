"""A figure with its data and its caption, and the check of a sample of that data in mpmath."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...errors import VerificationError
from ...report.csv_table import write_csv
from ...report.plots import save_figure

SUFFIXES = ("png", "pdf", "csv")
SAMPLE = 12  # points of each quantity in each figure
TOLERANCE = 1e-8
DECIMALS = 12  # of a result in a CSV file


@dataclass(frozen=True)
class Plate:
    figure: Figure
    caption: str  # LaTeX
    notes: Mapping[str, object]  # for the head of the CSV file
    inputs: Mapping[str, Any]  # columns, which broadcast with the results
    results: Mapping[str, Any]
    errors: list[float] = field(default_factory=list)  # at the sampled points

    def write(self, stem: Path) -> None:
        save_figure(self.figure, stem.with_suffix(".png"))
        save_figure(self.figure, stem.with_suffix(".pdf"))
        rounded = {name: np.round(values, DECIMALS) for name, values in self.results.items()}
        write_csv(stem.with_suffix(".csv"), self.notes, {**self.inputs, **rounded})


def grid(low: int, high: int, count: int) -> np.ndarray:
    """Evenly spaced, each point the float nearest to its fraction, so that lines such as J3 = J2 - 1 are hit."""
    steps = np.arange(count)
    return (low * (count - 1 - steps) + high * steps) / (count - 1)


def sample_errors(
    values: np.ndarray, point: Mapping[str, Any], precise: Callable[..., Any], count: int = SAMPLE
) -> list[float]:
    """Compare with `precise` at seeded points. Zeros are easy to get right, so they are drawn less often."""
    odds = np.where(np.abs(values) > 1e-6, 1, 0.2).ravel()
    chosen = np.random.default_rng(0).choice(odds.size, min(count, odds.size), replace=False, p=odds / odds.sum())
    errors = []
    for index in zip(*np.unravel_index(chosen, values.shape)):
        at = {name: float(np.broadcast_to(array, values.shape)[index]) for name, array in point.items()}
        errors.append(abs(float(values[index]) - float(precise(**at))))
        if not errors[-1] <= TOLERANCE:
            raise VerificationError(f"a value of a figure is {errors[-1]:.1e} from that of mpmath, at {at}")
    return errors
