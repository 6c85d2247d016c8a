"""The restricted grammar of coordinates and couplings. Text is parsed, never evaluated as code.

sum     = product {("+" | "-") product}
product = signed {["*" | "/" | "."] signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | "pi" | "i" | spin | function "(" sum ")" | "(" sum ")"
"""

from __future__ import annotations

import cmath
import math
import re
from dataclasses import dataclass
from fractions import Fraction

from ..algebra.linear import combine, scale
from ..algebra.number import IMAG, ONE, ZERO, Number, recognise_root
from ..algebra.operators import Operator, multiply, spin
from ..algebra.rotations import guess_number
from ..errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 40
MAX_POWER = 16
MAX_PRODUCTS = 50_000
MAX_BITS = 400
MAX_SURDS = 16

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("×∗", "*") | dict.fromkeys("·⋅•", ".")
    | {"√": " sqrt ", "π": " pi ", "²": "^2", "³": "^3", "÷": "/", "⁺": "p", "⁻": "m"}
)  # fmt: skip
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.(?!\s*s)[0-9]*|\.[0-9]+|[0-9]+)(?:e[+-]?[0-9]+)?)
    |(?P<spin>s_?(?P<site>[0-9]{1,6})_?(?P<axis>[xyzpm]|[+-](?=\s*(?:[*)+-]|$))|[+-](?=s_?[0-9]+_?[+-]))?)
    |(?P<name>[a-z_]+)|(?P<symbol>\*\*|[-+*/^().]))""",
    re.VERBOSE | re.IGNORECASE,
)
_FUNCTIONS = {"sqrt": cmath.sqrt, "cos": cmath.cos, "sin": cmath.sin, "tan": cmath.tan, "exp": cmath.exp}


def plain_text(text: str) -> str:
    """Replace the signs that word processors and PDFs substitute."""
    return text.translate(_TYPOGRAPHY)


@dataclass(frozen=True)
class Parsed:
    operator: Operator
    rounded: bool  # a decimal fraction was written
    approximated: bool  # a value outside the number field was replaced by a decimal


def parse(text: str, place: str, spins: int = 0, guess: bool = False) -> Parsed:
    """Parse `text`, naming `place` in errors. With `guess`, 0.866 is read as the surd that it rounds."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{place}: the expression is longer than the limit of {MAX_LENGTH} characters")
    parser = _Parser(plain_text(text).strip(), place, spins, guess)
    value = parser.sum()
    if parser.token:
        raise parser.error(f"unexpected {parser.token!r}")
    return Parsed(parser.as_operator(value), parser.rounded, parser.approximated)


Value = Operator | complex  # a complex is a scalar outside the number field, such as pi


class _Parser:
    def __init__(self, text: str, place: str, spins: int, guess: bool) -> None:
        self.text, self.place, self.spins, self.guess = text, place, spins, guess
        self.end = self.start = self.depth = self.products = 0
        self.rounded = self.approximated = False
        self.token = self.kind = ""
        self.advance()

    def error(self, message: str) -> InputError:
        excerpt = self.text[max(self.start - 25, 0) : self.start + 25]
        return InputError(f"{self.place}: {message}, at character {self.start + 1} of {excerpt!r}")

    def advance(self) -> str:
        previous, self.start = self.token, len(self.text) - len(self.text[self.end :].lstrip())
        match = _TOKEN.match(self.text, self.end)
        if match is None and self.start < len(self.text):
            hint = " (write a decimal point)" if self.text[self.start] == "," else ""
            raise self.error(f"unexpected {self.text[self.start]!r}{hint}")
        self.token, self.kind = (match[0].strip().lower(), match.lastgroup or "") if match else ("", "")
        self.end = match.end() if match else self.end
        return previous

    def as_operator(self, value: Value) -> Operator:
        if isinstance(value, dict):
            return value
        if not cmath.isfinite(value):
            raise self.error("the value is not finite")
        self.approximated = True
        real, imag = (Number.of(Fraction(f"{x:.15g}")) for x in (value.real, value.imag))
        return self.checked(scale(real + IMAG * imag, {(): ONE}))

    def scalar(self, value: Value) -> complex:
        if isinstance(value, dict) and value.keys() - {()}:
            raise self.error("a number is needed here, not a spin operator")
        return complex(value.get((), ZERO)) if isinstance(value, dict) else value

    def checked(self, operator: Operator) -> Operator:
        for number in operator.values():
            sizes = [number.den, *number.terms.values(), *(key[0] for key in number.terms)]
            if len(number.terms) > MAX_SURDS or max(x.bit_length() for x in sizes) > MAX_BITS:
                raise self.error(f"a number is past the limit of {MAX_BITS} bits and {MAX_SURDS} surds")
        return operator

    def inexact(self, *values: Value) -> bool:
        scalars = all(isinstance(v, complex) or v.keys() <= {()} for v in values)
        return scalars and any(isinstance(v, complex) for v in values)

    def multiply(self, left: Value, right: Value) -> Value:
        if self.inexact(left, right):
            return self.scalar(left) * self.scalar(right)
        left, right = self.as_operator(left), self.as_operator(right)
        self.products += len(left) * len(right)
        if self.products > MAX_PRODUCTS:
            raise self.error(f"the expression expands past the limit of {MAX_PRODUCTS} products")
        return self.checked(multiply(left, right))

    def sum(self) -> Value:
        value = self.product()
        while self.token in ("+", "-"):
            term = self.product()  # which takes the sign
            if self.inexact(value, term):
                value = self.scalar(value) + self.scalar(term)
            else:
                value = self.checked(combine([(ONE, self.as_operator(value)), (ONE, self.as_operator(term))]))
        return value

    def product(self) -> Value:
        value = self.signed()
        while self.token in ("*", "/", "(") or self.kind in ("spin", "name"):
            divide = self.token in ("*", "/") and self.advance() == "/"
            factor = self.signed()
            value = self.multiply(value, self.power(factor, {(): -ONE}) if divide else factor)
        return value

    def signed(self) -> Value:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"the expression nests deeper than the limit of {MAX_DEPTH}")
        if self.token in ("+", "-"):
            value = self.multiply({(): ONE if self.advance() == "+" else -ONE}, self.signed())
        else:
            value = self.atom()
            if self.token in ("^", "**"):
                self.advance()
                value = self.power(value, self.signed())
        self.depth -= 1
        return value

    def power(self, base: Value, exponent: Value) -> Value:
        size = self.scalar(exponent)
        if abs(size) > MAX_POWER or size.imag:
            raise self.error(f"an exponent must be real and at most {MAX_POWER} in size")
        if size.real < 0 and not self.scalar(base):
            raise self.error("division by zero")
        if (2 * size.real) % 2 == 1:
            base, size = self.function("sqrt", base), 2 * size
        if isinstance(base, complex) or size.real % 1:
            try:
                return self.scalar(base) ** size.real
            except OverflowError:
                raise self.error("the power overflows") from None
        if size.real < 0:
            if len(base[()].terms) > 4:
                raise self.error("a divisor is past the limit of 4 surds")
            base = {(): base[()].inverse()}
        value: Value = {(): ONE}
        for _ in range(abs(int(size.real))):
            value = self.multiply(value, base)
        return value

    def function(self, name: str, argument: Value) -> Value:
        x = self.scalar(argument)
        result = None
        if name == "sqrt":
            if isinstance(argument, dict) and not x.imag and len(argument.get((), ZERO).terms) <= 4:
                root = (argument.get((), ZERO) * (-1 if x.real < 0 else 1)).sqrt()
                result = root * IMAG if root and x.real < 0 else root
        elif abs(x) > 200:
            raise self.error(f"the argument of {name} is larger than 200")
        elif isinstance(argument, complex) or not x:  # only a multiple of pi gives a root of unity
            phase = recognise_root(cmath.exp(x if name == "exp" else 1j * x))
            if phase is not None and abs(complex(phase) - cmath.exp(x if name == "exp" else 1j * x)) < 1e-14:
                if name == "tan" and not phase.real:
                    raise self.error("division by zero")
                table = {"exp": phase, "cos": phase.real, "sin": phase.imag}
                result = phase.imag / phase.real if name == "tan" else table[name]
        return _FUNCTIONS[name](x) if result is None else self.checked(scale(result, {(): ONE}))

    def atom(self) -> Value:
        if self.kind == "number":
            return self.number()
        if self.kind == "spin":
            return self.spin()
        if self.token == "(":
            self.advance()
            value = self.sum()
            if self.token != ")":
                raise self.error("a closing parenthesis is missing")
            self.advance()
            return value
        if self.token in _FUNCTIONS:
            name = self.advance()
            if self.token != "(" and self.kind != "number":
                raise self.error(f"{name} needs its argument in parentheses")
            return self.function(name, self.atom())
        if self.token in ("pi", "i"):
            return complex(math.pi) if self.advance() == "pi" else {(): IMAG}
        if self.kind == "name":
            raise self.error(f"unknown name {self.token!r} (known: pi, i, {', '.join(_FUNCTIONS)}, S1x, ...)")
        raise self.error(f"unexpected {self.token!r}" if self.token else "the expression ends too early")

    def number(self) -> Operator:
        mantissa, _, exponent = self.token.partition("e")
        if len(self.token) > 60 or abs(int(exponent or 0)) > 100:
            raise self.error("a number is past the limit of 60 characters and an exponent of 100")
        value = Fraction(self.token)
        self.advance()
        self.rounded |= value.denominator > 1
        number, places = Number.of(value), len(mantissa.partition(".")[2])
        if self.guess and places >= 3 and not exponent:
            number = guess_number(float(value), max(10.0**-places, 1e-15)) or number
        return self.checked(scale(number, {(): ONE}))

    def site(self) -> tuple[int, str]:
        match = _TOKEN.match(self.token + " ")
        if match is None or self.kind != "spin":
            raise self.error("a spin such as S2 must follow")
        if not 1 <= int(match["site"]) <= self.spins:
            known = f"the sites are 1 to {self.spins}" if self.spins else "no spin operator belongs here"
            raise self.error(f"site {int(match['site'])} is out of range: {known}")
        self.advance()
        return int(match["site"]) - 1, match["axis"] or ""

    def spin(self) -> Operator:
        site, axis = self.site()
        if axis in ("x", "y", "z"):
            return spin(site, "xyz".index(axis))
        if axis:
            return combine([(ONE, spin(site, 0)), (IMAG if axis in "p+" else -IMAG, spin(site, 1))])
        if self.token in (".", "*"):
            self.advance()
            other, axis = self.site()
            if not axis:
                return combine((ONE, multiply(spin(site, a), spin(other, a))) for a in range(3))
        raise self.error("a spin needs a component (S1x, S1y, S1z, S1p, S1m) or a dot product (S1.S2)")
