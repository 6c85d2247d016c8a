"""Exact expressions and sums of kets, as plain text and as LaTeX that can break across lines."""

from __future__ import annotations

import cmath
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import sympy
from sympy.printing.latex import LatexPrinter

from ..algebra.number import ROOT_ORDER, root_of_unity
from .latex import GREEK_NAMES, escape, width

UNBROKEN = 170  # points: no fraction, root or number is wider


class Formula(NamedTuple):
    text: str
    latex: str  # for math mode


def join(*parts: Formula | str, between: str = "") -> Formula:
    """Formulas in a row. A string stands for itself in both forms."""
    texts, latexes = zip(*((part, part) if isinstance(part, str) else part for part in parts))
    return Formula(between.join(texts), between.join(latexes))


def bracketed(inner: Formula) -> Formula:
    return Formula(f"({inner.text})", rf"\bigl({inner.latex}\bigr)")


def symbol_latex(name: str) -> str:
    """J1 and Jzz get a subscript. A name that fits no such pattern stays text."""
    if match := re.fullmatch(r"(p|C|alpha|beta|phi)_([a-z0-9]+)", name):
        return f"{symbol_latex(match[1])}_{{{match[2]}}}"
    if name in GREEK_NAMES:
        return "\\" + name
    if match := re.fullmatch(r"([A-Za-z])([0-9]{0,6}(?:[xyz]|pm){0,3})('*)", name):
        subscript = match[2].replace("pm", r"\pm ").strip()
        primed = f"{{{match[1]}{match[3]}}}" if match[3] else match[1]
        return f"{primed}_{{{subscript}}}" if subscript else primed
    return r"\allowbreak ".join(
        rf"\mbox{{{escape(part)}}}" for part in re.findall(".{1,12}" if name.isascii() else ".", name)
    )


class _Printer(LatexPrinter):
    """TeX breaks a line only at the outermost level, so long fractions, roots and arguments are written flat."""

    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        return symbol_latex(expr.name)

    def _print(self, expr: Any, **options: Any) -> str:
        latex = super()._print(expr, **options)
        if len(latex) < 25 or options or not isinstance(expr, sympy.Expr) or width(latex) < UNBROKEN:
            return latex
        return self._flat(expr) or latex

    def _factor(self, expr: sympy.Expr) -> str:
        return (
            f"({self._print(expr)})" if expr.is_Add or expr.is_Rational and not expr.is_Integer else self._print(expr)
        )

    def _flat(self, expr: sympy.Expr) -> str | None:
        if expr.is_Rational:
            digits = f"{expr.p}/{expr.q}".removesuffix("/1")
            return r"\allowbreak ".join(re.findall(".{1,10}", digits))
        if expr.is_Mul and expr.as_coeff_Mul()[0] < 0:
            return "- " + self._factor(-expr)
        if expr.is_Mul:
            return r"\,\allowbreak ".join(map(self._factor, expr.as_ordered_factors()))
        if expr.is_Pow:
            return f"({self._print(expr.base)})^{{{expr.exp}}}"
        if expr.is_Function or isinstance(expr, sympy.Min):
            arguments = r",\allowbreak ".join(map(self._print, expr.args))
            return rf"\operatorname{{{type(expr).__name__.lower()}}}({arguments})"
        return None


@lru_cache(maxsize=1 << 14, typed=True)
def math(expr: sympy.Expr) -> Formula:
    """An exact expression. Its text reads back with sympy."""
    return Formula(str(expr), _Printer({"ln_notation": True}).doprint(expr))


def ket(label: Formula | str) -> Formula:
    """A string is a row of signs such as "+-+"."""
    if isinstance(label, str):
        label = Formula(label, "".join(f"{{{sign}}}" for sign in label))
    return Formula(f"|{label.text}>", rf"|{label.latex}\rangle")


def subscripted(text: str, latex: str, index: object) -> Formula:
    return Formula(f"{text}_{index}", f"{latex}_{{{index}}}")


def vector(entries: Iterable[sympy.Expr]) -> Formula:
    texts, latexes = zip(*map(math, entries))
    return Formula(f"[{', '.join(texts)}]", r"\textstyle\bigl[" + r",\allowbreak\; ".join(latexes) + r"\bigr]")


def _term(coefficient: sympy.Expr, factor: Formula) -> tuple[bool, Formula]:
    negative = not coefficient.is_Add and coefficient.could_extract_minus_sign()
    coefficient = -coefficient if negative else coefficient
    if coefficient == 1:
        return negative, factor
    shown = bracketed(math(coefficient)) if coefficient.is_Add else math(coefficient)
    return negative, join(shown, Formula(" ", r"\,"), factor)


def linear_sum(terms: Iterable[tuple[sympy.Expr, Formula]]) -> Formula:
    """The sum of coefficient * factor, in the order given."""
    parts: list[Formula | str] = []
    for negative, term in (_term(*term) for term in terms):
        parts += [(" - " if negative else " + ") if parts else "-" * negative, term]
    return join(*parts or ["0"])


@lru_cache(maxsize=1 << 14)
def _phase(value: sympy.Expr, size: sympy.Expr) -> sympy.Expr | None:
    """value / size as exp(i angle), if it is proved to be a root of unity."""
    if not (value.is_number and size.is_number):
        return None
    turn = Fraction(round(cmath.phase(complex(value) / complex(size)) / cmath.tau * ROOT_ORDER), ROOT_ORDER)
    if abs(complex(value) - complex(size) * cmath.exp(1j * cmath.tau * turn)) > 1e-9:
        return None
    if sympy.expand(root_of_unity(turn % 1).expression() * size - value) != 0:
        return None
    return sympy.exp(2 * sympy.pi * sympy.I * sympy.Rational(turn))


@lru_cache(maxsize=1 << 10)
def _modulus(value: sympy.Expr) -> sympy.Expr:
    return sympy.sqrt(sympy.expand(value * value.conjugate())) if value.has(sympy.I) else value


def superposition(terms: Sequence[tuple[sympy.Expr, Formula]]) -> Formula:
    """A sum of kets. Amplitudes of one size are written as phases behind a common factor."""
    size = _modulus(terms[0][0]) if len(terms) > 1 else sympy.S.One
    phases = [_phase(amplitude, size) for amplitude, _ in terms]
    if any(phase is None for phase in phases):
        return linear_sum(terms)
    inner = linear_sum(zip(phases, (state for _, state in terms)))
    return inner if size == 1 else linear_sum([(size, bracketed(inner))])
