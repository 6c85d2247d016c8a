"""The audit: every printed value and claim of the paper beside the derived one."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Mapping

from .checks import claims
from .checks.row import Row, markdown_table
from .checks.tables import table_rows
from .checks.typeset import plain, prose
from .printed.claims import CLAIMS
from .printed.dimers import AXIAL, ISOTROPIC
from .printed.line import LINE
from .printed.triangle import TRIANGLE
from .systems import TITLES, derived

TABLES = {"dimer-isotropic": ISOTROPIC, "dimer": AXIAL, "line": LINE, "triangle": TRIANGLE}
CLAIM_CHECKS = (claims.method_rows, claims.dimer_rows, claims.line_rows, claims.triangle_rows, claims.closing_rows)
PARTS = {"method": "The method", **TITLES, "figures": "The heat maps", "conclusion": "The conclusion"}


class Audit(Mapping[str, Row]):
    """Rows by key, such as "triangle.concurrence.1". Each has `printed`, `derived`, `agrees` and `reason`."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = {row.key: row for row in sorted(rows, key=lambda row: list(PARTS).index(_part(row)))}

    def __getitem__(self, key: str) -> Row:
        return self._rows[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def differences(self) -> list[Row]:
        return [row for row in self.values() if not row.agrees]

    def _headline(self) -> str:
        return f"Of {len(self)} comparisons with the paper, {len(self.differences)} show a difference."

    def __repr__(self) -> str:
        return "\n\n".join([self._headline(), *map(repr, self.differences)])

    def _repr_markdown_(self) -> str:
        return f"{self._headline()}\n\n{markdown_table(self.differences)}"


def _part(row: Row) -> str:
    return row.key.partition(".")[0]


def audit() -> Audit:
    """Derive the four systems and compare. It takes a few seconds."""
    rows = [row for name, printed in TABLES.items() for row in table_rows(derived(name), printed)]
    return Audit([*rows, *(row for check in CLAIM_CHECKS for row in check(CLAIMS))])


def audit_csv(result: Audit) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["key", "subject", "verdict", "method", "printed", "derived", "reason"])
    for row in result.values():
        # The space keeps a spreadsheet from reading -J1/4 as a formula, or 1/4 as a date.
        values = [f" {plain(value)}" for value in (row.printed, row.derived)]
        writer.writerow([row.key, prose(row.subject), row.verdict, row.method, *values, prose(row.reason)])
    return text.getvalue()


def _longtable(rows: list[Row], columns: dict[str, float], cells: list[list[str]]) -> str:
    widths = "".join(rf">{{\raggedright\arraybackslash}}p{{{width}\linewidth}}" for width in columns.values())
    lines = [rf"\begin{{longtable}}{{@{{}}{widths}@{{}}}}", r"\toprule", " & ".join(columns) + r"\\ \midrule \endhead"]
    for k, (row, entries) in enumerate(zip(rows, cells)):
        if not k or _part(row) != _part(rows[k - 1]):
            lines.append(
                rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\rule{{0pt}}{{3.5ex}}\bfseries {PARTS[_part(row)]}}}\\*"
            )
        lines.append(" & ".join(entries) + r"\\ \addlinespace[4pt]")
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}", ""])


def differences_latex(result: Audit) -> str:
    """A longtable, which needs the packages array, booktabs and amsmath too."""
    rows = result.differences
    cells = [[*row.cells(), row.reason] for row in rows]
    return _longtable(rows, {"Item": 0.22, "Printed": 0.17, "Found": 0.19, "Reason": 0.34}, cells)


def agreements_latex(result: Audit) -> str:
    rows = [row for row in result.values() if row.agrees]
    cells = [[*row.cells(), row.method] for row in rows]
    return _longtable(rows, {"Item": 0.25, "Printed": 0.3, "Found": 0.3, "Check": 0.07}, cells)
