"""The textbook search for the convex roof, as a baseline. It shares no code with the package.

L-BFGS over isometries, without symmetry, with an analytic gradient and three times the rank in members.
"""

import itertools

import numpy as np
from scipy.optimize import minimize


def _antisymmetric_forms(size):
    """Matrices T with C(psi)^2 = sum |psi^T T psi|^2: products with an even number of antisymmetric factors."""
    half = np.sqrt(0.5)
    factors = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, half], [half, 0]], [[0, half], [-half, 0]]])
    forms = []
    for word in itertools.product(range(4), repeat=size):
        if word.count(3) and word.count(3) % 2 == 0:
            form = np.array([[2.0]])
            for k in word:
                form = np.kron(form, factors[k])
            forms.append(form)
    return np.array(forms)


def textbook_roof(rho, seed=0, smoothing=(1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7), iterations=2000):
    weights, vectors = np.linalg.eigh(rho)
    root = (vectors * np.sqrt(weights.clip(0)))[:, weights > 1e-13]
    rank = root.shape[1]
    forms = (root.T @ _antisymmetric_forms(len(rho).bit_length() - 1) @ root).reshape(-1, rank)

    def objective(x, eps):
        free = x.view(complex).reshape(3 * rank, rank)
        squares, axes = np.linalg.eigh(free.conj().T @ free)
        sizes = np.sqrt(squares)
        inverse_root = axes / sizes @ axes.conj().T
        isometry = free @ inverse_root
        rows = (isometry @ forms.T).reshape(3 * rank, -1, rank)
        q = (rows @ isometry[..., None])[..., 0]
        f = np.sqrt((np.abs(q) ** 2).sum(axis=1) + eps**2)
        slope = 2 * ((q / f[:, None])[:, None] @ rows.conj())[:, 0]
        inner = axes.conj().T @ free.conj().T @ slope @ axes
        inner = (inner + inner.conj().T) / (np.outer(sizes, sizes) * np.add.outer(sizes, sizes))
        return f.sum(), (slope @ inverse_root - free @ axes @ inner @ axes.conj().T).view(float).ravel()

    x = np.random.default_rng(seed).normal(size=6 * rank**2) / np.sqrt(6 * rank)
    for eps in smoothing:
        options = {"maxiter": iterations, "ftol": 1e-12, "gtol": 1e-8}
        x = minimize(objective, x, args=(eps,), jac=True, method="L-BFGS-B", options=options).x
    return objective(x, 1e-150)[0]
