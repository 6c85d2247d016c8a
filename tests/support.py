"""Reference values, and naive implementations that share no code with the package."""

import itertools
import json
from functools import cache, reduce
from pathlib import Path

import numpy as np

import symbolic_cs as sc

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests/data/reference-values.json").read_text())
ROWS = [(name, row) for name, rows in REFERENCE["values"].items() for row in rows]
SPIN = {
    "x": np.array([[0, 0.5], [0.5, 0]]),
    "y": np.array([[0, -0.5j], [0.5j, 0]]),
    "z": np.diag([0.5, -0.5]),
}

derived = cache(sc.derive)


def spin(size, site, axis):
    """S_axis of a site numbered from 1."""
    return reduce(np.kron, [SPIN[axis] if k == site else np.eye(2) for k in range(1, size + 1)])


def hamiltonian(d, **couplings):
    values = {symbol: couplings.get(symbol.name, 0) for symbol in d.couplings}
    return np.array(d.hamiltonian.xreplace(values), complex)


def thermal(h, temperature):
    energies, vectors = np.linalg.eigh(h)
    gaps = energies - energies[0]
    weights = np.exp(-gaps / temperature) if temperature else 1.0 * (gaps < 1e-11)
    return (vectors * weights / weights.sum()) @ vectors.conj().T


def concurrence(state):
    """The paper's formula, from the purities of all parts."""
    size = len(state).bit_length() - 1
    tensor, total = np.reshape(state, [2] * size) / np.linalg.norm(state), 0.0
    for count in range(1, size):
        for part in itertools.combinations(range(size), count):
            matrix = np.moveaxis(tensor, part, range(count)).reshape(2**count, -1)
            weights = np.linalg.svd(matrix, compute_uv=False) ** 2
            total += 2 * np.triu(np.outer(weights, weights), 1).sum()  # 1 - purity
    return 2 ** (1 - size / 2) * np.sqrt(total)


def wootters(rho):
    weights, vectors = np.linalg.eigh(rho)
    root = vectors * np.sqrt(np.where(weights > 1e-15, weights, 0))
    values = np.linalg.svd(root.T @ np.kron(2 * SPIN["y"], 2 * SPIN["y"]) @ root, compute_uv=False)
    return max(0.0, 2 * values[0] - values.sum())
