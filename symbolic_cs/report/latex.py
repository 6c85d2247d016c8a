"""LaTeX building blocks: escaping, widths, tables, whole documents and pdflatex."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

LINE_WIDTH = 480.0  # points, in `document`
COLUMN_GAP = 12.0
SHORT_TABLE = 16  # rows; a table that cannot break across pages is right after one run of pdflatex
PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,array,booktabs,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\emergencystretch}{3em}
"""

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
            "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
        ),
    )
)
GREEK_NAMES = frozenset(_GREEK.values())
_SIGNS = {"∞": "infty", "×": "times", "±": "pm", "≤": "le", "≥": "ge", "≈": "approx", "→": "to", "ς": "varsigma"}
_ESCAPES = {
    **{c: "\\" + c for c in "&%#_{}"},
    **{c: rf"\ensuremath{{\{name}}}" for c, name in (_GREEK | _SIGNS | {"$": "$"}).items()},
    **{c: rf"\ensuremath{{{c}}}" for c in "<>|"},
    **{c: f"{{{c}}}" for c in "[]*`"},  # they would be read as an option, a star or a ligature
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")),
    **{c: rf"\{name}{{}}" for c, name in zip("ßøØæÆłŁ", ["ss", "o", "O", "ae", "AE", "l", "L"])},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r'\texttt{"}',
    "−": r"\ensuremath{-}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "’": "'",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc"))


def _escape_character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii():
        return character if character.isprintable() else " "
    accented = re.fullmatch("([A-Za-z])(.)", unicodedata.normalize("NFD", character))
    if accented and accented[2] in _ACCENTS:
        return rf"\{_ACCENTS[accented[2]]}{{{accented[1]}}}"
    # pdflatex has no font for it, and prints its code point; XeTeX and LuaTeX get the character.
    return rf"\ifdefined\Umathchar {character}\else[U+{ord(character):04X}]\allowbreak\fi{{}}"


def escape(text: str) -> str:
    r"""Any text as LaTeX that prints it.

    >>> print(escape("50% of a_b"))
    50\% of a\_b
    """
    pieces = re.split(r"(?<=\S{24})(?=\S)", unicodedata.normalize("NFC", text))  # a very long word may break
    escaped = r"\allowbreak{}".join("".join(map(_escape_character, piece)) for piece in pieces)
    return re.sub("-(?=-)", "-{}", escaped)


_INVISIBLE = {"$", r"\!", r"\allowbreak", r"\bigl", r"\bigr", r"\left", r"\right", r"\overline", r"\ensuremath"}
_INVISIBLE |= {r"\mathrm", r"\mathcal", r"\mbox", r"\operatorname", r"\text", r"\textbf", r"\emph", " "}
_WIDTHS = {"+": 12.3, "-": 12.3, "=": 13.4, r"\sqrt": 8.5, r"\cos": 17, r"\sin": 17, r"\log": 17, "m": 9, "w": 8}
_WIDTHS |= dict.fromkeys([*"|(),.[]il", r"\rangle", r"\langle", r"\,"], 4)


def _token_width(token: str, rest: Iterator[str]) -> float:
    if token == "{":
        inside = [(t, _token_width(t, rest)) for t in iter(lambda: next(rest, "}"), "}")]
        return 7.8 if [t for t, _ in inside] in (["+"], ["-"]) else sum(w for _, w in inside)
    if token == r"\frac":
        return 2.4 + 0.85 * max(_token_width(next(rest, " "), rest) for _ in range(2))
    if token in "^_":
        return 0.8 * _token_width(next(rest, " "), rest)
    return 0 if token in _INVISIBLE else _WIDTHS.get(token, 8.5 if token.isupper() or token[0] == "\\" else 5.6)


def width(latex: str) -> float:
    """A generous estimate of the typeset width, in points at a 10 pt font."""
    return _token_width("{", iter(re.findall(r"\\[a-zA-Z]+|\\.|.", latex)))


def panels(widths: Sequence[float], room: float) -> list[list[int]]:
    """Split columns into groups that fit side by side. Each group repeats column 0, which labels the rows."""
    groups = [[0]]
    for column in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[k] for k in [*groups[-1], column]) > room:
            groups.append([0])
        groups[-1].append(column)
    return groups


def table(header: Sequence[str], rows: Sequence[Sequence[str]], widest: float = 190) -> str:
    """A table of LaTeX cells that runs over pages. Cells wrap at `widest` points, and further columns follow below."""
    natural = [max(map(width, column)) for column in zip(header, *rows)]
    wrapped = rf">{{\raggedright\arraybackslash}}p{{{widest / LINE_WIDTH:.2f}\linewidth}}"
    lines = [r"\begingroup\renewcommand{\arraystretch}{1.4}\setlength{\LTleft}{0pt}"]
    groups = panels([min(w, widest) + COLUMN_GAP for w in natural], LINE_WIDTH)
    for group in groups:
        shown = [row for row in rows if len(groups) == 1 or any(row[k] for k in group[1:])]
        head, *body = (" & ".join(row[k] for k in group) + r" \\" for row in [header, *shown])
        layout = "".join(wrapped if natural[k] > widest else "l" for k in group)
        if len(body) <= SHORT_TABLE and max(natural[k] for k in group) <= widest:
            lines += [rf"\par\medskip\noindent\begin{{tabular}}{{{layout}}}", r"\toprule", head, r"\midrule", *body]
            lines += [r"\bottomrule", r"\end{tabular}\par\medskip"]
            continue
        lines += [rf"\begin{{longtable}}{{{layout}}}", r"\toprule", head + "*", r"\midrule\endhead"]
        lines += [*(row + "*" * (n < 2 or n == len(body) - 1) for n, row in enumerate(body))]
        lines += [r"\bottomrule", r"\end{longtable}"]
    return "\n".join([*lines, r"\endgroup"])


def document(body: str, title: str = "") -> str:
    """A whole document around a fragment. `title` is plain text."""
    heading = rf"\section*{{\raggedright {escape(title)}}}" + "\n\n" if title else ""
    return f"{PREAMBLE}\\begin{{document}}\n{heading}{body.strip()}\n\n\\end{{document}}\n"


class TypesettingError(RuntimeError):
    """pdflatex failed. The message holds the end of its log."""


def compile_pdf(source: Path, log: Path | None = None) -> Path | None:
    """Typeset a document into a PDF beside it, or return None if pdflatex is not installed."""
    if (program := shutil.which("pdflatex")) is None:
        return None
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "-jobname=document"]
    with tempfile.TemporaryDirectory() as scratch:
        command = [program, *options, f"-output-directory={scratch}", os.path.join(".", source.name)]
        for _ in range(3):  # tables that run over pages settle their widths on a later pass
            run = subprocess.run(command, cwd=source.parent, stdin=subprocess.DEVNULL, capture_output=True)
            output = run.stdout.decode(errors="replace")
            if run.returncode:
                raise TypesettingError(f"pdflatex failed on {source}:\n{output[-1500:]}")
            if "Rerun" not in output:
                break
        if log is not None:
            shutil.copyfile(Path(scratch, "document.log"), log)
        return shutil.copyfile(Path(scratch, "document.pdf"), source.with_suffix(".pdf"))
