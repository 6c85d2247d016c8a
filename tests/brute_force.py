"""The five steps by brute force in floats, sharing no code with the package.

A Hermitian matrix is its real coefficients on the 4^N Pauli strings, where every symmetry is an orthogonal matrix.
"""

import itertools
from functools import cache, cached_property, reduce

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.optimize import linprog, minimize
from support import SPIN, concurrence, thermal

PAULI = np.array([np.eye(2), *(2 * SPIN[axis] for axis in "xyz")])


@cache
def strings(size):
    return np.array([reduce(np.kron, factors) for factors in itertools.product(PAULI, repeat=size)])


def coefficients(matrix):
    return np.einsum("sij,ji->s", strings(len(matrix).bit_length() - 1), matrix).real


def cross_matrix(axis):
    x, y, z = axis
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def turn(vector):
    """Rodrigues' formula."""
    k, angle = cross_matrix(vector), np.linalg.norm(vector) or 1
    return np.eye(3) + np.sin(angle) / angle * k + (1 - np.cos(angle)) / angle**2 * k @ k


def act(element, vectors):
    """(permutation, local rotations, time reversal) applied to coefficients [string, ...]."""
    permutation, rotations, reverse = element
    size = len(permutation)
    tensor = vectors
    for site, rotation in enumerate(rotations):
        matrix = np.eye(4)
        matrix[1:, 1:] = -rotation if reverse else rotation
        tensor = matrix @ tensor.reshape(4**site, 4, -1)
    return np.moveaxis(tensor.reshape(*[4] * size, -1), range(size), permutation).reshape(vectors.shape)


def space_symmetries(sites):
    """(permutation, rotation of a spin). A line has many rotations for each permutation, and gets only some."""
    x = sites - sites.mean(axis=0)
    distances = np.linalg.norm(x[:, None] - x, axis=2)
    for permutation in itertools.permutations(range(len(x))):
        if np.abs(distances[np.ix_(permutation, permutation)] - distances).max() < 1e-9:
            left, _, right = np.linalg.svd(x[list(permutation)].T @ x)
            for matrix in (left @ right, left * [1, 1, -1] @ right):
                if np.abs(x @ matrix.T - x[list(permutation)]).max() < 1e-9:
                    yield permutation, matrix * np.linalg.det(matrix)


class BruteForce:
    """`axes` is [site, local axis, coordinate], and `terms` are the matrices that the group must keep."""

    def __init__(self, sites, axes, spin="locked", terms=()):
        sites, self.size = np.array(sites, float), len(sites)
        self.axes = np.array(axes if spin == "locked" else [np.eye(3)] * self.size)
        self.terms = np.array([coefficients(term) for term in terms] or [np.zeros(4**self.size)]).T
        _, extent, directions = np.linalg.svd(sites - sites.mean(axis=0))
        line = directions[:1] if extent[1] < 1e-9 else directions[:0]
        free = {"locked": line, "axial": np.eye(3)[2:], "isotropic": np.eye(3)}[spin]
        spatial = list(space_symmetries(sites))
        self.generators = []
        if len(free):
            self.free_generators = np.array([self.generator(axis) for axis in free])
            changes = (self.free_generators @ self.terms).reshape(len(free), -1).T
            _, sizes, combinations = np.linalg.svd(changes, full_matrices=False)
            self.generators = list(np.tensordot(combinations[sizes < 1e-8], self.free_generators, 1))
            found = [e for p in {p for p, _ in spatial} for k in (False, True) for e in self.search(p, k, free)]
        else:
            found = [self.element(p, rotation, k) for p, rotation in spatial for k in (False, True)]
        self.elements = [e for e in found if np.abs(act(e, self.terms) - self.terms).max() < 1e-8]

    def element(self, permutation, rotation, reverse):
        return permutation, [self.axes[j] @ rotation @ self.axes[i].T for i, j in enumerate(permutation)], reverse

    def generator(self, axis):
        turns = (block_diag(0, cross_matrix(frame @ axis)) for frame in self.axes)
        return sum(reduce(np.kron, [np.eye(4**i), t, np.eye(4 ** (self.size - 1 - i))]) for i, t in enumerate(turns))

    def search(self, permutation, reverse, free):
        """Rotations about the free axes, or followed by a half turn that reverses them, that may keep the terms."""
        rng, seen = np.random.default_rng(0), []
        flip = turn(np.pi * null_space(free[:1])[:, 0])
        for start in [np.eye(3), flip] * (3 if self.generators else 2 * len(free) + 4):
            rotation = turn(rng.uniform(-3, 3, len(free)) @ free) @ start
            for _ in range(14):  # Gauss-Newton
                image = act(self.element(permutation, rotation, reverse), self.terms)
                slopes = (self.free_generators @ image).reshape(len(free), -1).T
                step = np.linalg.pinv(slopes.T @ slopes, 1e-10, True) @ slopes.T @ (self.terms - image).ravel()
                if np.abs(step).max() < 1e-13 or np.abs(self.terms - image).max() < 1e-13:
                    break
                rotation = turn(step @ free) @ rotation
            if not any(np.abs(rotation - other).max() < 1e-6 for other in seen):
                seen.append(rotation)
                yield self.element(permutation, rotation, reverse)

    @cached_property
    def invariants(self):
        """An orthonormal basis of the invariant matrices, as [string, component]."""
        identity = np.eye(4**self.size)
        loss = sum(identity - act(e, identity) for e in self.elements) + sum(g.T @ g for g in self.generators)
        values, vectors = np.linalg.eigh(loss + loss.T)
        return vectors[:, values < 1e-8]

    def matrix(self, components):
        return np.tensordot(self.invariants @ components, strings(self.size), 1) / 2**self.size

    def components(self, matrix):
        return coefficients(matrix) @ self.invariants

    def average(self, matrix):
        return self.matrix(self.components(matrix))

    @cached_property
    def distinct_etas(self):
        bloch = np.c_[np.ones(6), np.r_[np.eye(3), -np.eye(3)]]
        etas = reduce(np.kron, [bloch] * self.size) @ self.invariants
        keys = etas @ np.random.default_rng(0).normal(size=etas.shape[1])
        order = np.argsort(keys)
        return etas[order[np.append(True, np.diff(keys[order]) > 1e-10)]]

    def extreme_etas(self):
        etas = self.distinct_etas
        sums = (linprog(np.zeros(len(etas) - 1), A_eq=np.delete(etas, k, 0).T, b_eq=x) for k, x in enumerate(etas))
        return etas[[not found.success for found in sums]]

    def levels(self, hamiltonian):
        """Each level's states as columns, or None if equal irreps are degenerate, so that levels are a choice."""
        generic = self.matrix(np.random.default_rng(1).normal(size=self.invariants.shape[1]))
        other = self.matrix(np.random.default_rng(2).normal(size=self.invariants.shape[1]))
        levels = []
        for space in eigenspaces(hamiltonian):
            first, second = (space.conj().T @ m @ space for m in (generic, other))
            if np.abs(first @ second - second @ first).max() > 1e-8:
                return None
            levels += [space @ part for part in eigenspaces(first)]
        return levels

    def least_cs(self, hamiltonian, temperature):
        if (levels := self.levels(hamiltonian)) is None:
            return None
        columns = np.array([*(self.components(v @ v.conj().T / v.shape[1]) for v in levels), *self.distinct_etas])
        costs = [*map(least_concurrence, levels), *[0] * len(self.distinct_etas)]
        return linprog(costs, A_eq=columns.T, b_eq=self.components(thermal(hamiltonian, temperature))).fun


def eigenspaces(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return np.split(vectors, np.flatnonzero(np.diff(values) > 1e-8) + 1, axis=1)


def least_concurrence(states):
    if states.shape[1] == 1:
        return concurrence(states[:, 0])
    starts = np.random.default_rng(0).normal(size=(2 * states.shape[1] - 1, 2 * states.shape[1]))
    fits = (minimize(lambda x: concurrence(states @ x.view(complex)) ** 2, start, tol=1e-7) for start in starts)
    return min(fit.fun for fit in fits) ** 0.5


def evaluate(expressions, values):
    """A sympy matrix, or a sequence, as a complex array."""
    return np.vectorize(lambda x: complex(x.xreplace(values)), otypes=[complex])(np.array(expressions, object))


def reference_for(d, terms=()):
    """Only the input is taken from the derivation: sites, frames and the kind of spin symmetry."""
    return BruteForce(d.cluster.sites, d.local_axes, d.cluster.spin, terms)
