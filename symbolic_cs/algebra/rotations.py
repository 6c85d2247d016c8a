"""Exact rotations as numpy arrays of Number, and their SU(2) forms."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from .number import IMAG, ONE, Number, root_of_unity

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def exact(entries: Any) -> np.ndarray:
    return np.frompyfunc(Number.of, 1, 1)(np.array(entries, dtype=object))


def times(factor: Number | int, array: np.ndarray) -> np.ndarray:
    return array * np.array(Number.of(factor))


IDENTITY = exact(np.eye(3, dtype=int).tolist())
HALF_TURN_X = exact([[1, 0, 0], [0, -1, 0], [0, 0, -1]])
HALF_TURN_Y = exact([[-1, 0, 0], [0, 1, 0], [0, 0, -1]])


def same(a: np.ndarray, b: np.ndarray) -> bool:
    return bool((a == b).all())


def about_z(turn: Fraction) -> np.ndarray:
    phase = root_of_unity(turn % 1)
    return exact([[phase.real, -phase.imag, 0], [phase.imag, phase.real, 0], [0, 0, 1]])


def cross(a: Any, b: Any) -> np.ndarray:
    return np.array([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def unit(vector: np.ndarray) -> np.ndarray | None:
    length = (vector @ vector).sqrt()
    return times(length.inverse(), vector) if length else None


def from_quaternion(quaternion: Any) -> np.ndarray:
    """The rotation of a quaternion (w, x, y, z) of any length."""
    w, x, y, z = q = exact(quaternion)
    rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]
    return times((q @ q).inverse(), exact(rows))


def quaternion(r: np.ndarray) -> np.ndarray:
    """A quaternion of an exact or floating rotation, not normalized, so that no root is needed."""
    table = np.array(
        [
            [r[0, 0] + r[1, 1] + r[2, 2] + 1, r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]],
            [r[2, 1] - r[1, 2], r[0, 0] - r[1, 1] - r[2, 2] + 1, r[0, 1] + r[1, 0], r[0, 2] + r[2, 0]],
            [r[0, 2] - r[2, 0], r[0, 1] + r[1, 0], r[1, 1] - r[0, 0] - r[2, 2] + 1, r[1, 2] + r[2, 1]],
            [r[1, 0] - r[0, 1], r[0, 2] + r[2, 0], r[1, 2] + r[2, 1], r[2, 2] - r[0, 0] - r[1, 1] + 1],
        ]
    )
    return table[np.argmax(np.diagonal(table).astype(float).round(9))]


def spinor(q: np.ndarray) -> np.ndarray:
    """w - i (x, y, z).sigma for an exact quaternion."""
    w, x, y, z = q
    return np.array([[w - IMAG * z, -y - IMAG * x], [y - IMAG * x, w + IMAG * z]])


@cache
def _lift(entries: tuple[Number, ...]) -> np.ndarray | None:
    q = quaternion(np.array(entries).reshape(3, 3))
    # The largest entry is 4 q_k^2, and the row is 4 q_k times the unit quaternion.
    root = (q[np.argmax(q.astype(float))] / 4).sqrt()
    return None if root is None else spinor(times((4 * root).inverse(), q))


def lift(rotation: np.ndarray) -> np.ndarray | None:
    """One of the two exact SU(2) matrices of a rotation, or None if they are outside the number field."""
    return _lift(tuple(rotation.flat))


def float_spinor(axis: np.ndarray, angle: float) -> np.ndarray:
    return math.cos(angle / 2) * np.eye(2) - 1j * math.sin(angle / 2) * np.tensordot(axis, PAULI, 1)


def axis_angle(rotation: np.ndarray) -> tuple[np.ndarray, float]:
    """The axis, with its last non-zero entry positive, and the angle about it in [0, 2 pi)."""
    q = quaternion(rotation.astype(float))
    length = np.linalg.norm(q[1:])
    if length < 1e-9:
        return np.array([0.0, 0.0, 1.0]), 0.0
    q = q * np.sign(q[1:][np.abs(q[1:]) > 1e-6 * length][-1])
    return q[1:] / length, 2 * math.atan2(length, q[0])


def nearest_rotation(matrix: np.ndarray, determinant: int = 1) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix)
    left[:, 2] *= determinant * np.sign(np.linalg.det(left @ right))
    return left @ right


@cache
def cube_rotations() -> list[np.ndarray]:
    """The 24 relabellings of the axes, the identity first."""
    signs = list(itertools.product((1, -1), repeat=3))
    signed = (np.eye(3, dtype=int)[list(p)] * s for p in itertools.permutations(range(3)) for s in signs)
    return [exact(m.tolist()) for m in signed if np.linalg.det(m) > 0]


def turning_z_to(direction: np.ndarray) -> np.ndarray:
    """An exact rotation that takes z to a unit vector."""
    x, y, z = direction
    return from_quaternion([z + 1, -y, x, 0]) if z != -ONE else HALF_TURN_X
