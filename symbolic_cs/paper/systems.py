"""The paper's four systems, each derived once."""

from __future__ import annotations

from functools import cache
from typing import Any

from ..derivation import derive

TITLES = {
    "dimer-isotropic": "Two spins, isotropic",
    "dimer": "Two spins on a symmetry axis",
    "line": "Three spins on a line",
    "triangle": "Three spins on a triangle",
}
CURVE: dict[str, Any] = {"J1": -1, "J3": 0.5}  # the line's levels and temperature curves vary J2 from here

derived = cache(derive)
