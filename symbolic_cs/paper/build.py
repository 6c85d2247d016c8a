"""Regenerate the whole paper in one folder."""

from __future__ import annotations

from pathlib import Path

from ..display import Summary


def build(outdir: Path, *, points: int = 201, roof_points: int = 21, pdf: bool = True, progress: bool = True) -> Summary:
    """`points` and `roof_points` are per axis of a C_s map and of a roof map; 0 leaves the roof out."""
    raise NotImplementedError
