"""The exact stage of one cluster. Each step is derived when it is first needed."""

from __future__ import annotations

from functools import cached_property

from ..cluster.model import Cluster
from .basis import symmetrized_basis
from .blocks import Block
from .density import Density
from .hamiltonian import Hamiltonian
from .levels import Level
from .separable import Separable
from .symmetry import Symmetry


class ExactSystem:
    def __init__(self, cluster: Cluster) -> None:
        self.cluster, self.size, self.symmetry = cluster, cluster.size, Symmetry(cluster)

    @cached_property
    def hamiltonian(self) -> Hamiltonian:
        return Hamiltonian(self.symmetry, self.cluster._names.bonds)

    @cached_property
    def blocks(self) -> list[Block]:
        bases = dict(enumerate(symmetrized_basis(self.symmetry), 1))
        names = dict(self.cluster._names.levels)
        if not names:
            used = 0
            for number, basis in bases.items():
                names[number] = [str(used + j + 1) for j in range(basis.copies)]
                used += basis.copies
        return [Block(number, bases[number], names[number], self.symmetry, self.hamiltonian) for number in names]

    @cached_property
    def density(self) -> Density:
        return Density(self.blocks, self.size)

    @cached_property
    def levels(self) -> list[Level]:
        several = sum(block.copies == block._basis.width == 2 for block in self.blocks) > 1
        several |= not {"alpha", "beta", "phi"}.isdisjoint(self.cluster.couplings)
        return [
            Level(block, index, self.density, f"_{block.level_names[0]}" if several else "")
            for block in self.blocks
            for index in range(block.copies)
        ]

    @cached_property
    def separable(self) -> Separable:
        return Separable(self.symmetry, self.density)
