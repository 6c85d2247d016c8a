"""The dual of the search: an operator W with <psi|W|psi> <= C(psi) in every pure state that was tried."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import sympy

from ...display import Summary
from ..least import real_hessian
from .group import combined, random_states
from .newton import LENGTHS, Expansion, as_complex, as_real, concurrence_vectors, length, whitening
from .search import State, forms_for, search


@dataclass(frozen=True, repr=False, eq=False)
class Witness(Summary):
    """Tr(matrix sigma) estimates the roof of any state sigma from below, and most closely that of rho.

    A local search set the constant in `matrix`, so this is an estimate and no proof.
    """

    matrix: np.ndarray
    estimate: float
    _density: Callable[[], tuple[sympy.Matrix, tuple[sympy.Symbol, ...]]] | None = field(default=None)

    @property
    def expression(self) -> sympy.Expr | None:
        """Tr(matrix rho) in the cluster's components a, b, c, ..., or None for a state without a cluster."""
        if self._density is None:
            return None
        density, symbols = self._density()
        totals = dict.fromkeys(symbols, 0j)
        for (row, column), entry in density.todok().items():
            for symbol in entry.free_symbols:
                totals[symbol] += complex(entry.diff(symbol)) * self.matrix[column, row]
        return sympy.Add(*(float(total.real) * symbol for symbol, total in totals.items()))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("lower estimate", f"{self.estimate:.6f} (not proven)")]
        if (expression := self.expression) is not None:
            rows.append(("Tr(W rho)", str(expression.evalf(6))))
        return "Entanglement witness", rows


def largest_excess(w: np.ndarray, starts: np.ndarray, steps: int) -> float:
    """The largest <W> - C that Newton's method on the unit sphere finds from the rows of `starts`."""
    dimension = len(w)
    forms, z = forms_for(np.eye(dimension, dtype=complex)).reshape(1, -1, dimension), starts[None]
    u, damping = np.zeros_like(concurrence_vectors(forms, z)[0]), np.ones(z.shape[:2])

    def merit(z: np.ndarray, eps: float) -> np.ndarray:
        return length(concurrence_vectors(forms, z)[0], eps) - (z.conj() * (z @ w.T)).sum(axis=-1).real

    excess = -merit(z, 0).min()
    for eps in np.geomspace(1e-2, 1e-7, steps):
        local, point = Expansion(forms, z, u, np.array(eps)), as_real(z)
        slope = local.slope - 2 * as_real(z @ w.T)
        radial = (slope * point).sum(axis=-1)[..., None, None]
        across = np.eye(2 * dimension) - point[..., :, None] * point[..., None, :]
        hessian = across @ (local.hessian - real_hessian(2 * w, np.zeros(1))) @ across - radial * across
        axes = across @ whitening(hessian, damping[..., None])
        step = -(axes @ (slope[..., None, :] @ axes).swapaxes(-1, -2))[..., 0]
        trials = z + np.append(LENGTHS, 0)[:, None, None] * as_complex(step)
        trials /= np.linalg.norm(trials, axis=-1, keepdims=True)
        best = merit(trials, eps).argmin(axis=0)
        z, u = trials[best, np.arange(len(best))][None], local.next_dual(step, np.array(0.7))
        damping = np.clip(damping * np.array([0.25, 1.5, 4, 10])[best], 1e-10, 1e6)
        excess = max(excess, -merit(z, 0).min())
    return float(excess)


def estimate_witness(state: State, seed: int) -> np.ndarray:
    """The multiplier of the search, lowered until no state found violates it.

    Where rho has almost no weight the multiplier is not fixed, so a little white noise is mixed in.
    """
    dimension, rng = state.group.dimension, np.random.default_rng(seed)
    weights, vectors = np.linalg.eigh(state.matrix)
    candidates = [np.zeros_like(state.matrix)]
    for noise in (1e-7, 1e-5) if weights[0] < 1e-5 and dimension <= 16 else (1e-7,):
        full = State((1 - noise * dimension) * weights.clip(0) + noise, vectors, state.group)
        found, inverse = search(full, seed), vectors / np.sqrt(full.weights)
        w = inverse @ combined(found.multiplier[0], full.basis) @ inverse.conj().T
        scattered = random_states(rng, 60 if dimension <= 16 else 10, dimension)
        starts = np.concatenate([found.z[0, :30] @ full.root.T, scattered, scattered @ full.root.T])
        starts /= np.linalg.norm(starts, axis=1, keepdims=True) + 1e-300
        candidates.append(w - largest_excess(w, starts, 80 if dimension <= 32 else 25) * np.eye(dimension))
    return max(candidates, key=lambda w: np.vdot(w, state.matrix).real)
