"""The roof of many states that share a group. Decompositions and witnesses found for one state serve the others."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...display import Summary
from .bounds import negativity_bound
from .group import Group, combined, coordinates, random_states
from .newton import concurrence_vectors, length, minimize
from .result import checked_lower
from .search import FIRST_EPS, forms_for, member_count
from .two_copy import two_copies

WARM_EPS, LAST_EPS = 4e-3, 2e-4
NEIGHBOURS = 6
GOAL = 1e-3  # for the gap


class MapSearch:
    """Members are psi = rho^(1/2) z. The constraint on z is the same for every state, so any z fits any state."""

    def __init__(self, group: Group, roots: np.ndarray, seed: int) -> None:
        """From the coordinates of each rho^(1/2) in the group's basis."""
        self.group, self.roots, self.rng = group, roots, np.random.default_rng(seed)
        self.z = np.zeros((len(roots), member_count(len(group.basis), group.dimension), group.dimension), complex)
        self.upper, self.converged = np.full(len(roots), np.inf), np.zeros(len(roots), bool)

    def members(self, point: int) -> np.ndarray:
        return self.z[point] @ combined(self.roots[point], self.group.basis).T

    def _solve(self, points: np.ndarray, starts: np.ndarray | None, again: bool = False) -> None:
        """Search from random members, or from the best of those at the points starts[point, choice]."""
        dimension = self.group.dimension
        batch = max(1, 300_000 // (dimension**3 * self.z.shape[1] // 2))
        for part in np.array_split(np.arange(len(points)), -(-len(points) // batch)):
            at = points[part]
            forms = forms_for(combined(self.roots[at], self.group.basis)).reshape(len(at), -1, dimension)
            z = random_states(self.rng, len(at), *self.z.shape[1:])
            if starts is not None:
                values = length(concurrence_vectors(forms[:, None], self.z[starts[part]])[0]).sum(axis=-1)
                # The random part revives members that had no weight at the neighbour.
                z = self.z[starts[part, values.argmin(axis=1)]] + 0.02 * z
                wanted = values.min(axis=1) < self.upper[at] - again * GOAL / 10
                at, forms, z = at[wanted], forms[wanted], z[wanted]
            if len(at):
                found = minimize(forms, self.group.basis, z, FIRST_EPS if starts is None else WARM_EPS, LAST_EPS, 80)
                better = found.value < self.upper[at]
                for whole, new in ((self.z, found.z), (self.upper, found.value), (self.converged, found.converged)):
                    whole[at[better]] = new[better]

    def _nearest(self, points: np.ndarray, among: np.ndarray, count: int) -> np.ndarray:
        from scipy.spatial import KDTree

        ranks = list(range(1, min(count, len(among)) + 1))
        return among[KDTree(self.roots[among]).query(self.roots[points], ranks)[1]]

    def run(self, points: np.ndarray) -> None:
        order = self.rng.permutation(points)
        done = min(len(order), int(2 + 1.5 * len(order) ** 0.5))
        self._solve(order[:done], None)
        while done < len(order):
            fresh = order[done : 3 * done]
            self._solve(fresh, self._nearest(fresh, order[:done], NEIGHBOURS))
            done += len(fresh)
        for _ in range(2):  # a better branch spreads to the points around it
            self._solve(order, self._nearest(order, order, 2 * NEIGHBOURS), again=True)


class RoofMap(Summary):
    """Arrays with lower <= convex roof <= upper. `lower` is proven, and computed when first read."""

    def __init__(self, group: Group, roots: np.ndarray, ceiling: np.ndarray, seed: int) -> None:
        """`ceiling` is an upper bound already known, in the shape of the map."""
        self._search, flat = MapSearch(group, roots, seed), ceiling.ravel()
        if len(open_points := np.flatnonzero(flat > 1e-9)):
            self._search.run(open_points)
        self.upper = np.minimum(self._search.upper, flat).reshape(ceiling.shape)
        self.converged = (self._search.converged | (flat <= 1e-9)).reshape(ceiling.shape)

    def _each(self, evaluate: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        group, roots = self._search.group, self._search.roots
        parts = np.array_split(roots, 1 + len(roots) * group.dimension**2 // 1_000_000)
        return np.concatenate([evaluate(root @ root) for root in (combined(part, group.basis) for part in parts)])

    @cached_property
    def lower(self) -> np.ndarray:
        """A witness holds for every state, so a few are proven where the gap is widest, and used everywhere."""
        group, upper = self._search.group, self.upper.ravel()
        if not len(upper):
            return self.upper
        lower, tried = self._each(negativity_bound), np.zeros(len(upper), bool)
        if (upper - lower).max() > GOAL and (program := two_copies(group)):
            states = self._each(lambda rho: coordinates(group.basis, rho))
            for _ in range(min(8 + int(len(upper) ** 0.5) // 2, 40) if program.count <= 200 else 4):
                gaps = np.where(tried, 0, upper - lower)
                if gaps[point := int(gaps.argmax())] <= GOAL:
                    break
                witness = program.witness(combined(states[point], group.basis), self._search.members(point))
                lower, tried[point] = np.maximum(lower, states @ coordinates(group.basis, witness)), True
        return checked_lower(lower, upper).reshape(self.upper.shape)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return f"Convex roof of the concurrence on a grid of shape {self.upper.shape}", [
            ("upper", f"upper bounds, the largest {self.upper.max(initial=0):.6f}"),
            ("lower", "proven lower bounds, computed when first read"),
            ("converged", f"{self.converged.sum()} of {self.converged.size}"),
        ]
