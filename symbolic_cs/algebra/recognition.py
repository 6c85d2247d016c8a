"""Exact numbers and rotations near given floats. They are guesses: callers prove what they build from them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from .number import ONE, Number, root_of_unity
from .rotations import IDENTITY, exact, from_quaternion, quaternion, same

ROUNDING = 1e-12  # what a short computation in floats may have lost
# The multiples of 30 and 45 degrees, and the angles of a cube's diagonal.
_SPECIAL_ANGLES = [math.acos(sign * math.sqrt(k / 12)) for k in (0, 3, 4, 6, 8, 9, 12) for sign in (1, -1)]


@cache
def _cosines() -> dict[float, Number]:
    turns = (Fraction(k, n) for n in (16, 20, 24, 28) for k in range(n // 4 + 1))
    return {math.cos(math.tau * turn): root_of_unity(turn).real for turn in turns}


def guess_number(value: float, tolerance: float) -> Number | None:
    """A simple surd or cosine near `value`. The tighter the tolerance, the less simple it may be."""
    sign, size = (-1 if value < 0 else 1), abs(value)
    largest = 12 if tolerance > 1e-10 else 20_000
    ratio, square = (Fraction(x).limit_denominator(largest) for x in (size, size**2))
    if abs(ratio - size) <= tolerance:
        return Number.of(sign * ratio)
    if abs(math.sqrt(square) - size) <= tolerance and (root := Number.of(square).sqrt()) is not None:
        return root * sign
    return next((cosine * sign for near, cosine in _cosines().items() if abs(near - size) <= tolerance), None)


def _guesses(rotation: np.ndarray, tolerance: float) -> Iterator[np.ndarray]:
    entries = [guess_number(x, tolerance) for x in rotation.flat]
    if all(x is not None for x in entries):
        yield np.array(entries).reshape(3, 3)
    q = quaternion(rotation)
    for scaled in (q / np.abs(q).max(), q / np.linalg.norm(q)):
        parts = [guess_number(x, tolerance / 2) for x in scaled]
        if all(x is not None for x in parts):
            yield from_quaternion(parts)


def recognise_rotation(rotation: np.ndarray, tolerance: float = ROUNDING) -> np.ndarray | None:
    """An exactly orthogonal matrix of simple numbers within `tolerance` of a floating rotation."""
    for within in sorted({ROUNDING, max(tolerance, ROUNDING)}):
        for guess in _guesses(rotation, within):
            close = np.abs(guess.astype(float) - rotation).max() <= 2 * within
            # Three unrelated surds in a quaternion come near any rotation, and are no explanation of it.
            plain = within == ROUNDING or len(set().union(*(x.terms for x in guess.flat))) <= 4
            if close and plain and same(guess @ guess.T, IDENTITY):
                return guess
    return None


def euler_rotation(rotation: np.ndarray, tolerance: float = ROUNDING) -> tuple[np.ndarray, int]:
    """An exact rotation near any floating one, and how many of its Euler angles were not recognised.

    Going by Euler angles keeps an axis exactly on a special line or plane, whatever the turn about it.
    """
    tilt = math.atan2(math.hypot(rotation[0, 2], rotation[1, 2]), rotation[2, 2])
    first = math.atan2(rotation[1, 2], rotation[0, 2]) if math.sin(tilt) > tolerance else 0.0
    turns = [_turn(first, 2, tolerance), _turn(tilt, 1, tolerance)]
    head = turns[0][0] @ turns[1][0]
    rest = head.astype(float).T @ rotation
    turns.append(_turn(math.atan2(rest[1, 0], rest[0, 0]), 2, tolerance))
    return head @ turns[2][0], sum(not recognised for _, recognised in turns)


def _turn(angle: float, axis: int, tolerance: float) -> tuple[np.ndarray, bool]:
    nearest = min((sign * x for x in _SPECIAL_ANGLES for sign in (1, -1)), key=lambda x: abs(x - angle))
    simple = _simple_angle(nearest if abs(nearest - angle) <= tolerance else angle)
    cos, sin = simple or _rational_angle(angle, max(tolerance / 20, ROUNDING))
    about_z = exact([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return np.roll(about_z, axis + 1, axis=(0, 1)), simple is not None


def _simple_angle(angle: float) -> tuple[Number, Number] | None:
    """(cos, sin), if they are simple or their ratio is."""
    point = np.array([math.cos(angle), math.sin(angle)])
    for scale in (1, np.abs(point).max()):
        cos, sin = (guess_number(x / scale, ROUNDING) for x in point)
        if cos is not None and sin is not None:
            square = cos * cos + sin * sin
            if square == ONE or (scale != 1 and square.rational()):
                length = square.sqrt() or ONE
                return cos / length, sin / length
    return None


def _rational_angle(angle: float, error: float) -> tuple[Number, Number]:
    halves = np.array([math.cos(angle / 2), math.sin(angle / 2)])
    a, b = (_shortest_fraction(x, error) for x in halves / np.abs(halves).max())
    return Number.of((a * a - b * b) / (a * a + b * b)), Number.of(2 * a * b / (a * a + b * b))


def _shortest_fraction(value: float, error: float) -> Fraction:
    candidates = (Fraction(value).limit_denominator(2**k) for k in range(60))
    return next(x for x in candidates if abs(x - value) <= error)
