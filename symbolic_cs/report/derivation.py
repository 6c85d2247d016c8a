"""The report of a derivation: which parts it has, and what it leaves out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from ..errors import InputError, LimitError
from ..exact.separable import orbit_estimate
from ..exact.system import ExactSystem
from . import parts
from .content import Printable, Prose, Section

PARTS = {
    "group": ("Step 1: group and local axes", parts.group),
    "hamiltonian": ("Step 2: Hamiltonian", parts.hamiltonian),
    "basis": ("Step 2: symmetrized basis", parts.basis),
    "action": ("Step 2: action of the group", parts.action),
    "blocks": ("Step 2: blocks of the Hamiltonian", parts.blocks),
    "levels": ("Step 2: energies and eigenstates", parts.levels),
    "concurrences": ("Step 2: concurrences", parts.concurrences),
    "density": ("Step 3: invariant density matrix", parts.density),
    "level_vectors": ("Step 3: level vectors", parts.level_vectors),
    "etas": ("Step 4: separable vectors", parts.etas),
}
MAX_ENTRIES = 16_000  # of one part in a whole report
Item = TypeVar("Item")


def read_part(part: Any) -> list[str]:
    if part is not None and not (isinstance(part, str) and part in PARTS):
        raise InputError(f"unknown part {part!r}; the parts are {', '.join(PARTS)}")
    return list(PARTS) if part is None else [part]


def check_length(exact: ExactSystem, part: str) -> None:
    """Keep a whole report quick and readable: refuse a very long part before it is derived."""
    components = exact.symmetry.component_count
    if part == "etas":
        entries = orbit_estimate(exact.symmetry) * components
    else:
        entries = {"density": 4**exact.size, "blocks": components * len(exact.hamiltonian.symbols) // 2}.get(part, 0)
    if entries > MAX_ENTRIES:
        raise LimitError(
            f"it would take about {entries} entries, past the limit of {MAX_ENTRIES} in a whole report. "
            f'Ask for it alone, with part="{part}"'
        )


class Report(Printable):
    """All parts of a derivation, or one. A part past a limit says so in its place."""

    def __init__(self, exact: ExactSystem, part: str | None) -> None:
        self._exact, self._parts = exact, read_part(part)

    def _title(self) -> str:
        return f"{self._exact.cluster.name}: {self._exact.size} spins"

    def _section(self, part: str) -> Section:
        title, contents = PARTS[part]
        try:
            if len(self._parts) > 1:
                check_length(self._exact, part)
            return Section(title, list(contents(self._exact)))
        except LimitError as error:
            return Section(title, [Prose(f"Left out: {error}.")])

    def _sections(self) -> Sequence[Section]:
        return [self._section(part) for part in self._parts]


class Listing(Report, tuple[Item, ...]):
    """A tuple that shows itself as its part of the report."""

    def __new__(cls, items: Iterable[Item], exact: ExactSystem, part: str) -> Listing[Item]:
        return tuple.__new__(cls, items)

    def __init__(self, items: Iterable[Item], exact: ExactSystem, part: str) -> None:
        super().__init__(exact, part)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)
