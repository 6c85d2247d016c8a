"""The restricted grammar of coordinates and couplings. Text is parsed, never evaluated as code.

sum     = product {("+" | "-") product}
product = signed {["*" | "/" | "."] signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | "pi" | "i" | spins | function "(" sum ")" | "(" sum ")"
spins   = "S1x" | "S1.S2" | "S1.(S2 + S3)" | "S1.(S2 x S3)"
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from ..algebra.linear import combine, scale
from ..algebra.number import IMAG, ONE, Number
from ..algebra.operators import Operator, multiply, spin
from ..algebra.recognition import guess_number
from ..errors import InputError, notify
from .arithmetic import FUNCTIONS, Arithmetic, Value

MAX_LENGTH = 10_000
MAX_DEPTH = 40

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("∗·⋅•", "*") | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789"))
    | {"√": " sqrt ", "π": " pi ", "²": "^2", "³": "^3", "÷": "/", "⁺": "p", "⁻": "m", "\u200b": ""}
)  # fmt: skip
# In S1+ the sign names a component only where it cannot begin another term.
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.(?!\s*s)[0-9]*|\.[0-9]+|[0-9]+)(?:e[+-]?[0-9]+)?)
    |(?P<spin>s_?(?P<site>[0-9]{1,6})(?:[_^]?(?P<axis>[xyzpm]|(?<=\^)[+-]
        |[+-](?=\s*(?:[*)+-]|$|s_?[0-9]+[_^]?[+-]))))?)
    |(?P<name>[a-z_]+)|(?P<symbol>\*\*|[-+*×/^().]))""",
    re.VERBOSE | re.IGNORECASE,
)
_UNCERTAIN = re.compile(r"(?<![\w.])([0-9]+\.?[0-9]*|\.[0-9]+)\([0-9]+\)")  # 3.412(2), as in a CIF


def plain_text(text: str) -> str:
    """Replace the signs that word processors and PDFs substitute."""
    return text.translate(_TYPOGRAPHY)


@dataclass(frozen=True)
class Parsed:
    operator: Operator
    last_places: list[float]  # of each decimal written: 0.001 for 0.866
    approximated: bool  # a value outside the number field was replaced by a decimal


def _without_uncertainties(text: str, place: str) -> str:
    def value(match: re.Match[str]) -> str:
        if "." not in match[1]:
            raise InputError(f"{place}: {match[0]} could be an uncertainty or a product; drop it, or write *")
        notify("uncertainties in parentheses, as in 3.412(2), were left out")
        return match[1]

    return _UNCERTAIN.sub(value, text)


def parse(text: str, place: str, spins: int = 0, guess: bool = False) -> Parsed:
    """Parse `text`, naming `place` in errors. With `guess`, 0.866 is read as the surd that it rounds."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{place}: the expression is longer than the limit of {MAX_LENGTH} characters")
    parser = _Parser(_without_uncertainties(plain_text(text).strip(), place), place, spins, guess)
    value = parser.sum()
    if parser.token:
        raise parser.error(f"unexpected {parser.token!r}")
    operator = parser.arithmetic.as_operator(value)
    return Parsed(operator, parser.last_places, parser.arithmetic.approximated)


class _Parser:
    def __init__(self, text: str, place: str, spins: int, guess: bool) -> None:
        self.text, self.place, self.spins, self.guess = text, place, spins, guess
        self.end = self.start = self.depth = 0
        self.token = self.kind = ""
        self.match: re.Match[str] | None = None
        self.last_places: list[float] = []
        self.arithmetic = Arithmetic(self.error)
        self.advance()

    def error(self, message: str) -> InputError:
        excerpt = self.text[max(self.start - 25, 0) : self.start + 25]
        return InputError(f"{self.place}: {message}, at character {self.start + 1} of {excerpt!r}")

    def advance(self) -> str:
        previous, self.start = self.token, len(self.text) - len(self.text[self.end :].lstrip())
        self.match = match = _TOKEN.match(self.text, self.end)
        if match is None and self.start < len(self.text):
            hint = " (write a decimal point)" if self.text[self.start] == "," else ""
            raise self.error(f"unexpected {self.text[self.start]!r}{hint}")
        self.token, self.kind = (match[0].strip().lower(), match.lastgroup or "") if match else ("", "")
        self.end = match.end() if match else self.end
        return previous

    def expect(self, tokens: tuple[str, ...], message: str) -> None:
        if self.token not in tokens:
            raise self.error(message)
        self.advance()

    def sum(self) -> Value:
        value = self.product()
        while self.token in ("+", "-"):
            value = self.arithmetic.add(value, self.product())  # the product takes the sign
        return value

    def product(self) -> Value:
        value, signs = self.signed(), ("*", "×", ".", "/")
        while self.token in (*signs, "(") or self.kind in ("spin", "name"):
            divide = self.token in signs and self.advance() == "/"
            factor = self.signed()
            value = self.arithmetic.multiply(value, self.arithmetic.power(factor, {(): -ONE}) if divide else factor)
        return value

    def signed(self) -> Value:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"the expression nests deeper than the limit of {MAX_DEPTH}")
        if self.token in ("+", "-"):
            value = self.arithmetic.multiply({(): ONE if self.advance() == "+" else -ONE}, self.signed())
        else:
            value = self.atom()
            if self.token in ("^", "**"):
                self.advance()
                value = self.arithmetic.power(value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> Value:
        if self.kind == "number":
            return self.number()
        if self.kind == "spin":
            return self.spin()
        if self.token == "(":
            self.advance()
            value = self.sum()
            self.expect((")",), "a closing parenthesis is missing")
            return value
        if self.token in FUNCTIONS:
            name = self.advance()
            if self.token != "(" and (name, self.kind) != ("sqrt", "number"):
                raise self.error(f"{name} needs its argument in parentheses")
            return self.arithmetic.function(name, self.atom())
        if self.token in ("pi", "i"):
            return complex(math.pi) if self.advance() == "pi" else {(): IMAG}
        if self.kind == "name":
            name = self.text[self.start : self.end]
            own = "; the coupling's name already multiplies it" if self.place == f"coupling {name}" else ""
            raise self.error(f"unknown name {name!r} (known: pi, i, {', '.join(FUNCTIONS)}, S1x, ...){own}")
        raise self.error(f"unexpected {self.token!r}" if self.token else "the expression ends too early")

    def number(self) -> Operator:
        mantissa, _, exponent = self.token.partition("e")
        if len(self.token) > 60 or abs(int(exponent or 0)) > 100:
            raise self.error("a number is past the limit of 60 characters and an exponent of 100")
        value = Fraction(self.advance())
        number, places = Number.of(value), len(mantissa.partition(".")[2])
        if "." in mantissa or exponent:
            self.last_places.append(10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2].rstrip("0"))))
        if self.guess and places >= 3 and not exponent:
            number = guess_number(float(value), max(10.0**-places, 1e-15)) or number
        return self.arithmetic.checked(scale(number, {(): ONE}))

    def site(self) -> tuple[int, str]:
        if (match := self.match) is None or self.kind != "spin":
            raise self.error("a spin such as S2 must follow")
        if not 1 <= int(match["site"]) <= self.spins:
            known = f"the sites are 1 to {self.spins}" if self.spins else "no spin operator belongs here"
            raise self.error(f"site {int(match['site'])} is out of range: {known}")
        self.advance()
        return int(match["site"]) - 1, (match["axis"] or "").lower()

    def spin(self) -> Operator:
        site, axis = self.site()
        if axis in ("x", "y", "z"):
            return spin(site, "xyz".index(axis))
        if axis:
            return combine([(ONE, spin(site, 0)), (IMAG if axis in "p+" else -IMAG, spin(site, 1))])
        if self.token in ("x", "×"):
            raise self.error("write a component of a cross product out, as in S1x*S2y - S1y*S2x for z")
        self.expect((".", "*"), "a spin needs a component (S1x, S1y, S1z, S1p, S1m) or a dot product (S1.S2)")
        other = self.vector_sum() if self.token == "(" else self.vector()
        return combine((ONE, multiply(spin(site, a), other[a])) for a in range(3))

    def vector(self) -> list[Operator]:
        if self.kind == "spin" and self.token[-1] in "+-":  # in S1.S2+-S3z the sign begins the next term
            self.end -= 1
        site, axis = self.site()
        if axis not in ("", "+", "-"):
            raise self.error("a dot or cross product is between whole spins, as in S1.S2 or S1.(S2 x S3)")
        return [spin(site, a) for a in range(3)]

    def cross(self) -> list[Operator]:
        a = self.vector()
        if self.token not in ("x", "×"):
            return a
        self.advance()
        b = self.vector()
        return [combine([(ONE, multiply(a[k - 2], b[k - 1])), (-ONE, multiply(a[k - 1], b[k - 2]))]) for k in range(3)]

    def vector_sum(self) -> list[Operator]:
        self.advance()
        terms = [(ONE, self.cross())]
        while self.token in ("+", "-"):
            terms.append((ONE if self.advance() == "+" else -ONE, self.cross()))
        self.expect((")",), "a closing parenthesis is missing, as in S1.(S2 + S3) or S1.(S2 x S3)")
        return [combine((sign, vector[a]) for sign, vector in terms) for a in range(3)]
