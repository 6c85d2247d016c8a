"""The symmetrized states, and the action table and Hamiltonian blocks in the paper's phases."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import sympy

from ...algebra.operators import ket_signs
from ...derivation import Derivation
from ..printed.notation import Tables, ket, psi
from .row import Row, same

OPERATIONS = {
    "K": r"\mathcal{K}",
    "C2y": "C_{2y}",
    "C3z": "C_{3z}",
    "I": "I",
    "σh": r"\sigma_h",
    "R(θ)": r"R_z(\theta)",
}


def state_label(name: str) -> str:
    index, _, copy = name.partition("^")
    if not index[0].isdigit():
        return rf"|{index[0]}" + (f"_{{{index[1:]}}}" if index[1:] else "") + r"\rangle"
    return rf"\Psi_{{{index}}}" + (f"^{{{copy}}}" if copy else "")


def _collected(state: sympy.Expr) -> sympy.Expr:
    """With one term for each ket."""
    return sum(state.expand().coeff(name) * name for name in state.free_symbols if not name.is_commutative)


class PaperBasis:
    """The derived basis, with each state named and rephased as the printed state that it overlaps most.

    Only names and phases are taken from the print, so a misprinted state does not spread into other rows.
    """

    def __init__(self, d: Derivation, printed: Tables) -> None:
        self.d, self.printed, self.names = d, printed, list(printed.states)
        self.kets = sympy.Matrix([ket(ket_signs(k, d.size)) for k in range(2**d.size)])
        self.derived = sympy.Matrix.hstack(*(state.vector for state in d.basis))
        self.change = sympy.zeros(len(self.kets), len(self.names))  # columns: the paper's states on the derived ones
        self.places: dict[str, int] = {}
        for column, (name, state) in enumerate(printed.states.items()):
            overlaps = (self.derived.H * self.kets.applyfunc(state.expand().coeff)).expand()
            place = self.places[name] = max(range(len(overlaps)), key=lambda k: abs(complex(overlaps[k])))
            self.change[place, column] = sympy.expand(overlaps[place] / abs(overlaps[place]))

    @cached_property
    def states(self) -> sympy.Matrix:
        """Columns in Kronecker order."""
        return (self.derived * self.change).expand()

    def _operation(self, name: str) -> sympy.Matrix:
        blocks = []
        for block in self.d.blocks:
            images = block.action[name]
            blocks.append(sympy.Matrix([[image.get(k, 0) for image in images] for k in range(len(images))]))
        source = self.change.conjugate() if name == "K" else self.change  # time reversal is antiunitary
        return (self.change.H * sympy.diag(*blocks) * source).expand()

    def _copies(self, irrep: str, partner: str) -> list[int]:
        return [k for k, name in enumerate(self.names) if name.startswith(irrep + partner)]

    def state_rows(self) -> Iterator[Row]:
        for column, (name, state) in enumerate(self.printed.states.items()):
            derived = (self.states[:, column].T * self.kets)[0]
            yield Row(f"{self.d.name}.state.{name}", f"State ${state_label(name)}$", _collected(state), derived)

    def action_rows(self) -> Iterator[Row]:
        symbols = sympy.Matrix([[psi(name.partition("^")[0]) for name in self.names]])
        operations = {name for table in self.printed.action.values() for name in table}
        images = {name: symbols * self._operation(name) for name in operations}
        for irrep, table in self.printed.action.items():
            for name, printed in table.items():
                pairs = zip(self._copies(irrep, "+"), self._copies(irrep, "-"))
                copies = [[images[name][k] for k in pair] for pair in pairs]
                derived = next((copy for copy in copies if not same(printed, copy)), copies[0])
                subject = rf"${OPERATIONS[name]}$ on $\Psi_{{{irrep}+}}$, $\Psi_{{{irrep}-}}$"
                yield Row(f"{self.d.name}.action.{irrep}.{name}", subject, list(map(_collected, printed)), derived)

    def block_rows(self) -> Iterator[Row]:
        matrix = (self.change.H * self._hamiltonian() * self.change).expand()
        for irrep, printed in self.printed.blocks.items():
            partners = [matrix.extract(k, k) for k in (self._copies(irrep, partner) for partner in "+-")]
            derived = next((block for block in partners if not same(printed, block)), partners[0])
            yield Row(f"{self.d.name}.block.{irrep}", rf"$H$ on the states $\Psi_{irrep}$", printed, derived)

    def _hamiltonian(self) -> sympy.Matrix:
        """On the derived basis, whose states run copy by copy."""
        blocks = (sympy.kronecker_product(block.matrix, sympy.eye(block.dimension)) for block in self.d.blocks)
        return sympy.diag(*blocks)
