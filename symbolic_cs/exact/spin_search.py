"""Propose, in floats, the isolated spin rotations that keep a set of couplings. The caller proves them."""

from __future__ import annotations

import math

import numpy as np

from ..algebra.operators import Operator, transform
from ..algebra.rotations import HALF_TURN_X, IDENTITY, cube_rotations

_GENERATORS = -np.cross(np.eye(3)[:, None], np.eye(3))
Tensors = dict[tuple[int, tuple[int, ...]], np.ndarray]


def _tensors(couplings: list[Operator]) -> Tensors:
    tensors: Tensors = {}
    for index, operator in enumerate(couplings):
        largest = max(abs(float(x)) for x in operator.values())
        for word, value in operator.items():
            tensor = tensors.setdefault((index, tuple(i for i, _ in word)), np.zeros([3] * len(word)))
            tensor[tuple(a for _, a in word)] = float(value) / largest
    return tensors


def _turned(stack: np.ndarray, turns: np.ndarray, generators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tensors [count, 3, ..., 3] under each rotation, flat, and their derivatives along the generators."""
    value = np.broadcast_to(stack, (len(turns), *stack.shape))
    for _ in range(stack.ndim - 1):
        value = np.moveaxis(np.einsum("sab,s...b->s...a", turns, value), -1, 2)
    slopes = np.zeros((len(generators), *value.shape))
    for axis in range(2, value.ndim):
        slopes += np.moveaxis(np.tensordot(generators, value, (2, axis)), 1, axis + 1)
    return value.reshape(len(turns), -1), slopes.reshape(len(generators), len(turns), -1)


def _solve(source: Tensors, target: Tensors, starts: np.ndarray, generators: np.ndarray) -> list[np.ndarray]:
    """Gauss-Newton from every start; the distinct rotations that take source to target."""
    from scipy.spatial.transform import Rotation

    by_rank = [[key for key in target if len(key[1]) == rank] for rank in {len(key[1]) for key in target}]
    goal = np.concatenate([target[key].ravel() for keys in by_rank for key in keys])
    stacks, turns = [np.array([source[key] for key in keys]) for keys in by_rank], starts
    for _ in range(25):
        parts = [_turned(stack, turns, generators) for stack in stacks]
        residual = goal - np.concatenate([value for value, _ in parts], axis=1)
        slopes = np.concatenate([slope for _, slope in parts], axis=2).swapaxes(0, 1)
        normal = slopes @ slopes.swapaxes(1, 2) + 1e-14 * np.eye(len(generators))
        step = np.linalg.solve(normal, slopes @ residual[..., None])[..., 0]
        step = np.pad(step, ((0, 0), (3 - len(generators), 0)))
        turns = Rotation.from_rotvec(step).as_matrix() @ turns
    distinct: list[np.ndarray] = []
    for turn in turns[np.abs(residual).max(axis=1) < 1e-12]:
        if all(np.abs(turn - other).max() > 1e-4 for other in distinct):
            distinct.append(turn)
    return distinct


def search_rotations(
    couplings: list[Operator], permutations: list[tuple[int, ...]], isotropic: bool
) -> list[tuple[tuple[int, ...], np.ndarray, bool]]:
    """(permutation, rotation, time reversal), over all rotations or only those that keep the z axis."""
    from scipy.spatial.transform import Rotation

    if isotropic:
        scattered = Rotation.from_quat(np.random.default_rng(0).normal(size=(150, 4))).as_matrix()
        starts = np.concatenate([np.array(cube_rotations()).astype(float), scattered])
    else:
        starts = Rotation.from_rotvec(np.outer(np.arange(48) * math.tau / 48, [0, 0, 1])).as_matrix()
        starts = np.concatenate([starts, starts @ HALF_TURN_X.astype(float)])
    target, found = _tensors(couplings), []
    solved: dict[bytes, list[np.ndarray]] = {}
    for reverse in (False, True):
        for sites in permutations:
            source = _tensors([transform(c, [IDENTITY] * len(sites), sites, reverse) for c in couplings])
            if source.keys() == target.keys():
                key = b"".join(source[k].tobytes() for k in target)
                if key not in solved:
                    solved[key] = _solve(source, target, starts, _GENERATORS if isotropic else _GENERATORS[2:])
                found += [(sites, turn, reverse) for turn in solved[key]]
    return found
