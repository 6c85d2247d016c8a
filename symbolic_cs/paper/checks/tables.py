"""Every printed equation and table of one system beside its derivation, in the order of the paper's steps."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from ...algebra.operators import ket_order
from ...derivation import Derivation
from ..printed.notation import T, Tables, symbol
from .piecewise import Pieces
from .row import Row
from .separable import eta_rows, identity_rows, sum_rows
from .states import PaperBasis, state_label


def subscript(level: str) -> str:
    return {"t0": "{t_0}", "t1": r"{t_{\pm 1}}"}.get(level, level)


def _hamiltonian_rows(d: Derivation, printed: Tables) -> Iterator[Row]:
    for coupling in sorted({*d.couplings} | {s for s in printed.hamiltonian.free_symbols if s.is_real}, key=str):
        term, derived = printed.hamiltonian.diff(coupling), d.terms.get(coupling, 0)
        key, subject = f"{d.name}.hamiltonian.{coupling}", f"The ${sympy.latex(coupling)}$ term of $H$"
        yield Row(key, subject, term, derived)
        spins = {s: sympy.Symbol("S" + s.name[1:]) for s in term.free_symbols if s.name.startswith("J")}
        if spins:
            yield Row(f"{key}.with-S", f"{subject}, reading $S$ for $J$", term.xreplace(spins), derived)


def _level_rows(d: Derivation, printed: Tables, basis: PaperBasis) -> Iterator[Row]:
    levels = {level.name: level for level in d.levels}
    for name, energy in printed.energies.items():
        yield Row(f"{d.name}.energy.{name}", f"Energy $E_{subscript(name)}$", energy, levels[name].energy)
    for name, vector in printed.eigenvectors.items():
        subject = rf"Eigenstate $\Psi_{name}$ on the two copies"
        yield Row(f"{d.name}.eigenvector.{name}", subject, vector, levels[name].amplitudes)
    of_states = [value for level in d.levels for value in level.concurrences or ()]
    for name, value in printed.concurrences.items():
        if name in basis.places:
            subject, derived = f"Concurrence of ${state_label(name)}$", of_states[basis.places[name]]
        else:
            subject, derived = f"Concurrence $C_{name}$", levels[name].cost
        yield Row(f"{d.name}.concurrence.{name}", subject, value, derived)
    if printed.weights:
        weights = [levels[name].degeneracy * sympy.exp(-symbol("E", name) / T) for name in printed.weights]
        subject = "Weights " + ", ".join(f"$Z p_{subscript(name)}$" for name in printed.weights)
        yield Row(f"{d.name}.weights", subject, list(printed.weights.values()), weights)


def _density_rows(d: Derivation, printed: Tables) -> Iterator[Row]:
    if printed.density is not None:
        order = ket_order(d.size)
        yield Row(f"{d.name}.density", "The general density matrix", printed.density, d.density.extract(order, order))
    derived = {level.name: level.vector for level in d.levels}
    for name, vector in printed.vectors.items():
        yield Row(f"{d.name}.rho.{name}", rf"Level vector $\rho_{subscript(name)}$", vector, derived[name])


def _closed_form_rows(d: Derivation, printed: Tables) -> Iterator[Row]:
    if printed.cs:
        weights = tuple(level.weight for level in d.levels)
        derived = Pieces.of(d.closed_form().expression, weights)
        yield Row(f"{d.name}.cs", "The piecewise form of $C_s$", Pieces(printed.cs, weights), derived)


def table_rows(d: Derivation, printed: Tables) -> Iterator[Row]:
    basis = PaperBasis(d, printed)
    yield from _hamiltonian_rows(d, printed)
    yield from basis.state_rows()
    yield from basis.action_rows()
    yield from basis.block_rows()
    yield from _level_rows(d, printed, basis)
    yield from _density_rows(d, printed)
    yield from eta_rows(d, printed)
    yield from sum_rows(d, printed)
    yield from identity_rows(d, printed)
    yield from _closed_form_rows(d, printed)
