"""Cut a cluster's symmetry down to the operations that keep its couplings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..algebra import rotations as rot
from ..algebra.linear import combine, dependencies
from ..algebra.number import ONE, Number
from ..algebra.operators import Operator, commutator, transform
from ..cluster.pointgroup import Motion
from .operation import local_rotations
from .spin_search import search_rotations

Element = tuple[Motion, bool]  # with time reversal or without
FLOAT_NOISE = 1e-10


@dataclass(frozen=True)
class Subgroup:
    """`elements` is the group, or its cosets of the rotations about the z axis of `frames`."""

    elements: list[Element]
    continuous: str  # "none", "axial" or "isotropic"
    frames: list[np.ndarray]
    couplings: list[Operator]  # in `frames`
    nearest_miss: float = math.inf
    incomplete: bool = False  # a true symmetry had no exact form, and was left out


def _image(element: Element, operator: Operator, frames: Sequence[np.ndarray]) -> Operator:
    return transform(operator, local_rotations(element[0], frames), element[0].sites, element[1])


def _distance(a: Operator, b: Operator) -> float:
    difference = combine([(ONE, a), (-ONE, b)])
    return max((abs(float(x)) for x in difference.values()), default=0) / max(abs(float(x)) for x in a.values())


def keep_invariant(
    candidates: list[Element], continuous: str, frames: list[np.ndarray], couplings: list[Operator]
) -> Subgroup:
    """Filter a group. Couplings that miss a symmetry only by the rounding of floats are averaged over it."""
    errors = [max((_distance(c, _image(e, c, frames)) for c in couplings), default=0) for e in candidates]
    kept = [element for element, error in zip(candidates, errors) if error <= FLOAT_NOISE]
    if any(0 < error <= FLOAT_NOISE for error in errors):
        share = Number.of(len(kept)).inverse()
        couplings = [combine((share, _image(e, c, frames)) for e in kept) for c in couplings]
        if any(_image(e, c, frames) != c for e in kept for c in couplings):
            kept = [e for e in kept if all(_image(e, c, frames) == c for c in couplings)]
    return Subgroup(kept, continuous, frames, couplings, min((e for e in errors if e > FLOAT_NOISE), default=math.inf))


def _conserved_spin(couplings: list[Operator], size: int, axes: Sequence[int]) -> list[list[Number]]:
    """Combinations of the total spin's components that commute with every coupling."""
    totals: list[Operator] = [{((i, axis),): ONE for i in range(size)} for axis in axes]
    return dependencies(
        [
            {(k, word): x for k, c in enumerate(couplings) for word, x in commutator(total, c).items()}
            for total in totals
        ]
    )


def cut_continuous(permutations: list[tuple[int, ...]], parent: str, couplings: list[Operator]) -> Subgroup:
    """The part of (permutations) x (common spin rotations) x (time reversal) that keeps the couplings."""
    size = len(permutations[0])
    conserved = _conserved_spin(couplings, size, [0, 1, 2] if parent == "isotropic" else [2])
    frame, continuous = rot.IDENTITY, parent if conserved else "none"
    if parent == "isotropic" and len(conserved) == 1:
        axis = rot.unit(np.array(conserved[0]))
        frame, continuous = (frame, "none") if axis is None else (rot.turning_z_to(axis), "axial")
        couplings = [transform(c, [frame.T] * size) for c in couplings]
    if continuous != "none":
        turns = [rot.IDENTITY, frame @ rot.HALF_TURN_Y @ frame.T]
        cosets = [(Motion(p, turn, 0), k) for k in (False, True) for turn in turns for p in permutations]
        return keep_invariant(cosets, continuous, [frame] * size, couplings)

    found = [] if conserved else search_rotations(couplings, permutations, parent == "isotropic")
    guesses = [(sites, rot.recognise_rotation(turn, 0), k) for sites, turn, k in found]
    elements = [(Motion(p, turn, 0), k) for p, turn, k in guesses if turn is not None and rot.lift(turn) is not None]
    subgroup = keep_invariant(elements, "none", [frame] * size, couplings)
    if found and len(subgroup.elements) == len(found):
        return subgroup
    # Relabellings of the axes are always exact, and those that survive form a group.
    turns = [r for r in rot.cube_rotations() if parent == "isotropic" or r[2, 2]]
    elements = [(Motion(p, turn, 0), k) for k in (False, True) for turn in turns for p in permutations]
    subgroup = keep_invariant(elements, "none", [frame] * size, couplings)
    return Subgroup(subgroup.elements, "none", subgroup.frames, subgroup.couplings, incomplete=True)
