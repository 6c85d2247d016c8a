"""The arithmetic behind the expression grammar, with its limits on size."""

from __future__ import annotations

import cmath
from collections.abc import Callable
from fractions import Fraction

from ..algebra.linear import combine, scale
from ..algebra.number import IMAG, ONE, ZERO, Number, recognise_root
from ..algebra.operators import Operator, multiply
from ..errors import InputError

MAX_POWER = 16
MAX_PRODUCTS = 50_000
MAX_BITS = 400
MAX_SURDS = 16
FUNCTIONS = {"sqrt": cmath.sqrt, "cos": cmath.cos, "sin": cmath.sin, "tan": cmath.tan, "exp": cmath.exp}

Value = Operator | complex  # a complex is a scalar outside the number field, such as pi


class Arithmetic:
    """Operations on the values of one expression. `error` adds the place to a message."""

    def __init__(self, error: Callable[[str], InputError]) -> None:
        self.error, self.products, self.approximated = error, 0, False

    def as_operator(self, value: Value) -> Operator:
        if isinstance(value, dict):
            return value
        value, self.approximated = self.scalar(value), True
        real, imag = (Number.of(Fraction(f"{x:.15g}")) for x in (value.real, value.imag))
        return self.checked(scale(real + IMAG * imag, {(): ONE}))

    def scalar(self, value: Value) -> complex:
        if isinstance(value, dict) and value.keys() - {()}:
            raise self.error("a number is needed here, not a spin operator")
        number = complex(value.get((), ZERO)) if isinstance(value, dict) else value
        if not (abs(number.real) < 1e150 and abs(number.imag) < 1e150):
            raise self.error("a number is too large")
        return number

    def checked(self, operator: Operator) -> Operator:
        for number in operator.values():
            sizes = [number.den, *number.terms.values(), *(key[0] for key in number.terms)]
            if len(number.terms) > MAX_SURDS or max(x.bit_length() for x in sizes) > MAX_BITS:
                raise self.error(f"a number is past the limit of {MAX_BITS} bits and {MAX_SURDS} surds")
        return operator

    def inexact(self, *values: Value) -> bool:
        scalars = all(isinstance(v, complex) or v.keys() <= {()} for v in values)
        return scalars and any(isinstance(v, complex) for v in values)

    def add(self, left: Value, right: Value) -> Value:
        if self.inexact(left, right):
            return self.scalar(left) + self.scalar(right)
        return self.checked(combine([(ONE, self.as_operator(left)), (ONE, self.as_operator(right))]))

    def multiply(self, left: Value, right: Value) -> Value:
        if self.inexact(left, right):
            return self.scalar(left) * self.scalar(right)
        left, right = self.as_operator(left), self.as_operator(right)
        self.products += len(left) * len(right)
        if self.products > MAX_PRODUCTS:
            raise self.error(f"the expression expands past the limit of {MAX_PRODUCTS} products")
        return self.checked(multiply(left, right))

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
            except (OverflowError, ZeroDivisionError):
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
        return FUNCTIONS[name](x) if result is None else self.checked(scale(result, {(): ONE}))
