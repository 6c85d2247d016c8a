"""Named clusters: geometry, symmetry and the paper's names for things, and nothing derived."""

from __future__ import annotations

import difflib
import os
import re
from pathlib import Path
from typing import Any

from ..errors import InputError, LimitError
from .files import read_cluster
from .model import MAX_SPINS, Cluster, Names

DESCRIPTIONS = {
    "dimer-isotropic": "two spins with full rotational symmetry (J)",
    "dimer": "two spins on a symmetry axis (J1, J2)",
    "line": "three equally spaced spins on a line (J1..J4)",
    "triangle": "three spins on a triangle, local z radial (J1..J4)",
    "tetrahedron": "a tetrahedron of quantum spin ice (Jzz, Jpm, Jpmpm, Jzpm)",
    "octahedron": "six spins on an octahedron, local z radial (J1..J6)",
    "chain-N": f"N = 2..{MAX_SPINS} equally spaced spins on the z axis",
    "ring-N": f"N = 3..{MAX_SPINS} spins on a ring, with the triangle's frames",
}


def _chain(size: int) -> dict[str, Any]:
    return {"sites": [[0, 0, k] for k in range(size)]}


def _ring(size: int) -> dict[str, Any]:
    turns = [(f"cos(2*pi*{k}/{size})", f"sin(2*pi*{k}/{size})") for k in range(size)]
    frames = [[[0, 0, 1], [cos, sin, 0], [f"-{sin}", cos, 0]] for cos, sin in turns]
    return {"sites": [frame[2] for frame in frames], "frames": frames}


def _tetrahedron() -> dict[str, Any]:
    sites = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    first = [(-2, 1, 1), (0, -1, 1), (1, 1, 1)]
    # A site's coordinates are also the diagonal of the two-fold rotation that carries site 1 to it.
    frames = [[[s * x for s, x in zip(site, axis)] for axis in first] for site in sites]
    return {"sites": sites, "frames": frames}


def _octahedron() -> dict[str, Any]:
    sites = [[sign * (k == axis) for k in range(3)] for sign in (1, -1) for axis in (2, 0, 1)]
    return {"sites": sites, "frames": "auto"}


def _entries() -> dict[str, tuple[dict[str, Any], Names]]:
    axial = {"J1": "S1z*S2z", "J2": "S1x*S2x + S1y*S2y"}
    line = axial | {"J3": "S1z*S3z", "J4": "S1x*S3x + S1y*S3y"}
    triangle = {"J1": "S1z*S2z", "J2": "S1x*S2x", "J3": "S1y*S2y", "J4": "S1z*S2y - S1y*S2z"}
    ice = {
        "Jzz": "S1z*S2z",
        "Jpm": "-(S1p*S2m + S1m*S2p)",
        "Jpmpm": "S1p*S2p + S1m*S2m",
        "Jzpm": "-2*(S1z*S2x + S1x*S2z)",
    }
    return {
        "dimer-isotropic": (_chain(2) | {"spin": "isotropic"}, Names({"J": "S1.S2"}, {2: ["s"], 1: ["t"]})),
        "dimer": (_chain(2), Names(axial, {3: ["s"], 1: ["t1"], 2: ["t0"]})),
        "line": (_chain(3), Names(line, {1: ["1"], 3: ["2"], 2: ["3", "4"]})),
        "triangle": (_ring(3), Names(triangle, {3: ["1", "2"], 1: ["3"], 2: ["4"]})),
        "tetrahedron": (_tetrahedron(), Names(ice)),
        "octahedron": (_octahedron(), Names()),
    }


def _named(name: str) -> Cluster | None:
    if name in (entries := _entries()):
        arguments, names = entries[name]
        cluster = Cluster(name=name, **arguments)
        cluster._names = names
        return cluster
    if not (match := re.fullmatch(r"(chain|ring)-([0-9]{1,9})", name)):
        return None
    size, (build, smallest) = int(match[2]), {"chain": (_chain, 2), "ring": (_ring, 3)}[match[1]]
    if size > MAX_SPINS:
        raise LimitError(f"{name} is past the limit of {MAX_SPINS} spins; the work grows as 6^N")
    if size < smallest:
        raise InputError(f"a {match[1]} needs at least {smallest} spins")
    return Cluster(name=name, **build(size))


def find_cluster(system: str | os.PathLike[str] | Cluster) -> Cluster:
    """A catalog entry, the cluster in a file, or the cluster itself."""
    if isinstance(system, Cluster):
        return system
    if not isinstance(system, str | os.PathLike):
        raise InputError(f"a system is a catalog name, the path of a cluster file or a Cluster, not {system!r}")
    if isinstance(system, str) and (cluster := _named(system.strip().lower())):
        return cluster
    path = Path(os.path.expanduser(system))
    if os.path.exists(path) or path.suffix or not isinstance(system, str):
        return read_cluster(path)
    close = difflib.get_close_matches(system, [name for name in DESCRIPTIONS if name[-1] != "N"], 1)
    close = [f"{system}.toml"] if os.path.exists(f"{path}.toml") else close
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"unknown system {system!r}: no such file, and not one of {', '.join(DESCRIPTIONS)}.{hint}")
