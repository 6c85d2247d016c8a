"""Sparse exact vectors, as dictionaries without zero entries, and elimination on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from .number import ONE, ZERO, Number

Vector = dict[Any, Number]


def combine(terms: Iterable[tuple[Number, Vector]]) -> Vector:
    """The sum of coefficient * vector."""
    total: Vector = {}
    for coefficient, vector in terms:
        if not coefficient:
            continue
        plain = coefficient == ONE
        for key, value in vector.items():
            term = value if plain else coefficient * value
            total[key] = total[key] + term if key in total else term
    return {key: value for key, value in total.items() if value}


def scale(coefficient: Number, vector: Vector) -> Vector:
    return combine([(coefficient, vector)])


def inner(left: Vector, right: Vector) -> Number:
    """<left|right>."""
    return sum((left[key].conjugate() * right[key] for key in left.keys() & right.keys()), ZERO)


def orthogonalize(vector: Vector, basis: Sequence[Vector]) -> Vector:
    """The part of `vector` outside the span of the orthogonal `basis`."""
    overlaps = ((inner(b, vector), b) for b in basis)
    return combine([(ONE, vector), *((-x / inner(b, b), b) for x, b in overlaps if x)])


def row_reduce(rows: Iterable[Vector], order: Iterable[Any]) -> dict[Any, Vector]:
    """The reduced row echelon form, as {pivot: row}, taking pivots in the given order of columns."""
    rest = [row for row in rows if row]
    done: dict[Any, Vector] = {}
    for column in order:
        holders = [index for index, row in enumerate(rest) if column in row]
        if not holders:
            continue
        row = rest.pop(min(holders, key=lambda index: len(rest[index])))
        row = scale(row[column].inverse(), row)
        rest = [_eliminate(other, row, column) for other in rest]
        done = {pivot: _eliminate(other, row, column) for pivot, other in done.items()}
        done[column] = row
    return done


def _eliminate(row: Vector, pivot_row: Vector, column: Any) -> Vector:
    return combine([(ONE, row), (-row[column], pivot_row)]) if column in row else row


def dependencies(vectors: Sequence[Vector]) -> list[list[Number]]:
    """A basis of the coefficient lists c with sum c_k vectors_k = 0. Each has a 1 as its last non-zero entry."""
    rows: dict[Any, Vector] = {}
    for index, vector in enumerate(vectors):
        for key, value in vector.items():
            rows.setdefault(key, {})[index] = value
    columns = range(len(vectors))
    reduced = row_reduce(rows.values(), columns)
    return [
        [-reduced[k].get(free, ZERO) if k in reduced else ONE if k == free else ZERO for k in columns]
        for free in columns
        if free not in reduced
    ]
