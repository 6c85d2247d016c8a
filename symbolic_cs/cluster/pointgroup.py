"""Find the point group of a set of sites, and write it exactly in its standard orientation.

Floats only propose operations. Each is replaced by an exact matrix, and the set is then proved to be a group.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..algebra import rotations as rot
from ..algebra.recognition import ROUNDING
from ..errors import InputError, notify

NEAR = 10  # a symmetry missed by less than this many tolerances gets a warning


class Motion(NamedTuple):
    """An operation of the point group: site i goes to sites[i], and space turns by parity * rotation."""

    sites: tuple[int, ...]
    rotation: np.ndarray  # the proper part, which is what turns a spin
    parity: int


@dataclass(frozen=True)
class PointGroup:
    motions: list[Motion]  # exact, in the standard orientation; for a line, only the identity and inversion
    orientation: np.ndarray  # columns: the standard axes in the user's coordinates
    positions: np.ndarray  # symmetrized and centred, in the standard orientation, with diameter 1
    linear: bool
    name: str
    shift: float  # how far the sites were moved, as a fraction of the diameter


def rotation_order(rotation: np.ndarray) -> int:
    return Fraction(rot.axis_angle(rotation)[1] / math.tau).limit_denominator(24).denominator


def schoenflies(motions: Sequence[Motion]) -> str:
    """The usual name of a finite point group."""
    proper = [rotation_order(m.rotation) for m in motions if m.parity > 0]
    improper = [rotation_order(m.rotation) for m in motions if m.parity < 0]
    n, inversion, mirrors = max(proper), 1 in improper, improper.count(2)
    if proper.count(3) > 2:
        return ("O" if n == 4 else "T") + ("h" if inversion else "d" if improper else "")
    if len(proper) > n:
        return f"D{n}" + ("h" if mirrors > n else "d" if improper else "")
    if n == 1 and improper:
        return "Ci" if inversion else "Cs"
    if improper and not mirrors:
        return f"S{2 * n}"
    return f"C{n}" + ("v" if mirrors > 1 else "h" if mirrors else "")


def _isometries(distances: np.ndarray, slack: float, start: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    k = len(start)
    if k == len(distances):
        yield start
        return
    for site in range(len(distances)):
        if site not in start and (np.abs(distances[site, list(start)] - distances[k, :k]) <= slack).all():
            yield from _isometries(distances, slack, (*start, site))


def _candidates(x: np.ndarray, reach: float, linear: bool) -> list[tuple[float, Motion]]:
    """Every motion that maps the sites to themselves within `reach`, with its error, best first."""
    found = []
    for sites in _isometries(np.linalg.norm(x[:, None] - x, axis=2), 2 * reach):
        image = x[list(sites)]
        for parity in (1, -1):
            matrix = parity * np.eye(3) if linear else rot.nearest_rotation(image.T @ x, parity)
            error = float(np.linalg.norm(x @ matrix.T - image, axis=1).max())
            if error <= reach:
                found.append((error, Motion(sites, parity * matrix, parity)))
    return sorted(found, key=lambda entry: entry[0])


def _closed(motions: Sequence[Motion]) -> bool:
    keys = {(m.sites, m.parity) for m in motions}
    return all((tuple(a[i] for i in b), p * q) in keys for a, p in keys for b, q in keys)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def _orient(z_axes: list[np.ndarray], two_folds: list[np.ndarray], guide: np.ndarray) -> np.ndarray:
    """Standard axes, as close to the columns of `guide` as the symmetry allows."""

    def closest(axes: list[np.ndarray], columns: list[int]) -> np.ndarray:
        signed = (sign * a for a in axes for sign in (1, -1))
        return max(signed, key=lambda a: (a @ guide[:, columns]).round(2).tolist())

    z = closest(z_axes, [2, 0, 1])
    across = [a for a in two_folds if abs(a @ z) < 0.2]
    # Where x is free, keep a guide axis in the xz plane, so that a field along it stays simple.
    free = guide[:, 0] if abs(guide[:, 2] @ z) > 0.9999 else guide[:, 2]
    x = closest(across, [0, 1, 2]) if across else free
    x = _unit(x - (x @ z) * z)
    return np.array([x, np.cross(z, x), z]).T


def standard_form(motions: Sequence[Motion], orders: list[int], guide: np.ndarray) -> tuple[np.ndarray, list[Motion]]:
    """The standard axes of a floating group whose rotations have these orders, and its exact form in them."""
    axes = [rot.axis_angle(m.rotation)[0] for m in motions]
    n, cubic = max(orders), orders.count(3) > 4
    if n == 1:
        return guide, [m._replace(rotation=rot.IDENTITY) for m in motions]
    main = (4 if n == 4 else 2) if cubic else n
    proper = [a for a, k, m in zip(axes, orders, motions) if k == main and m.parity > 0]
    z_axes = proper or [a for a, k in zip(axes, orders) if k == main]
    q = _orient(z_axes, z_axes if cubic else [a for a, k in zip(axes, orders) if k == 2], guide)
    exact = []
    for m in motions:
        r = q.T @ m.rotation @ q
        if cubic:
            rotation = rot.exact(r.round().astype(int).tolist())
        else:
            rotation = rot.about_z(Fraction(round(math.atan2(r[1, 0], r[0, 0]) / math.tau * n), n))
            rotation = rotation @ rot.HALF_TURN_X if r[2, 2] < 0 else rotation
        exact.append(m._replace(rotation=rotation))
    return q, exact


def _spin_order(motion: Motion) -> int:
    """The order of the proper part, read with the help of the permutation, which no rounding can blur."""
    sites, period = motion.sites, 1
    while sites != tuple(range(len(sites))):
        sites, period = tuple(motion.sites[i] for i in sites), period + 1
    angle = rot.axis_angle(motion.rotation)[1]
    return Fraction(round(angle / math.tau * 2 * period), 2 * period).denominator


def _prove_group(motions: Sequence[Motion]) -> None:
    table = {(m.sites, m.parity): m.rotation for m in motions}
    for a in motions:
        for b in motions[: len(motions) // 2 + 1]:  # more than half of a group generates it
            product = table[tuple(a.sites[i] for i in b.sites), a.parity * b.parity]
            if not rot.same(a.rotation @ b.rotation, product):
                raise InputError("the sites are too far from any exact symmetry to be rounded; lower tolerance")


def find_point_group(sites: np.ndarray, slack: float, tolerance: float, guide: np.ndarray) -> PointGroup:
    """The symmetry that holds within `slack`, as a fraction of the diameter. Near misses get a warning."""
    x = sites - sites.mean(axis=0)
    x /= np.linalg.norm(x[:, None] - x, axis=2).max()
    direction = np.linalg.svd(x)[2][0]
    bend = 2 * float(np.linalg.norm(x - np.outer(x @ direction, direction), axis=1).max())
    linear, reach = bend <= slack, min(NEAR * max(tolerance, slack), 0.1)
    candidates = _candidates(x, reach, linear)
    motions = [m for error, m in candidates if error <= slack]
    while not _closed(motions):
        motions.pop()
    misses = [error for error, _ in candidates[len(motions) :]] + [bend] * (slack < bend <= reach)
    motions.sort(key=lambda m: (-m.parity, m.sites))  # so that no later choice depends on rounding errors

    if linear:
        q, exact = _orient([direction], [], guide), [m._replace(rotation=rot.IDENTITY) for m in motions]
        name = "D∞h" if len(exact) > 1 else "C∞v"
    else:
        q, exact = standard_form(motions, [_spin_order(m) for m in motions], guide)
        _prove_group(exact)
        name = schoenflies(exact)
    for _ in range(4):  # fit the orientation to all sites, not only to the axes that fixed it
        images = [(x @ q)[list(m.sites)] @ (m.parity * m.rotation.astype(float)) for m in exact]
        positions = np.mean(images, axis=0) * ([0, 0, 1] if linear else 1)
        shift = float(np.linalg.norm(positions @ q.T - x, axis=1).max())
        if shift < 1e-13 or linear:
            break
        q = rot.nearest_rotation(x.T @ positions)

    if shift > ROUNDING:
        notify(f"sites were moved by up to {shift:.1e} of the cluster's size to make them exactly {name}")
    if misses:
        how = "write the coordinates exactly, or " + ("" if slack >= tolerance else "write them as decimals and ")
        how += f"set tolerance = {min(1.2 * max(misses), 0.05):.2g}"
        notify(
            f"the sites miss a higher symmetry than {name} by only {min(misses):.1e} of the cluster's size "
            f"(tolerance {slack:.2g}); if it is meant, {how}"
        )
    return PointGroup(exact, q, positions, linear, name, shift)
