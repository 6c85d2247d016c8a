"""The package's number field against sympy's AlgebraicField, on what a five-fold ring needs."""

import time
from fractions import Fraction

import sympy

from symbolic_cs.algebra.number import Number, root_of_unity


def products(entries, zero):
    start = time.process_time()
    for _ in range(20):
        sum((a * b for a in entries for b in entries), zero)
    return (time.process_time() - start) / (20 * len(entries) ** 2)


if __name__ == "__main__":
    ours = [root_of_unity(Fraction(k, 20)) * Number.of(n).sqrt() for k in range(5) for n in (1, 2, 5)]
    start = time.process_time()
    field = sympy.QQ.algebraic_field(sympy.exp(2 * sympy.pi * sympy.I / 40))
    z = field([1, 0])
    roots = [field.one, z**5 + z**35, 1 + 2 * (z**8 + z**32)]
    theirs = [z ** (2 * k) * root for k in range(5) for root in roots]
    setup = time.process_time() - start
    own, other = products(ours, Number.of(0)), products(theirs, field.zero)
    print(
        f"multiply and add: {own * 1e6:.0f} µs; sympy takes {other / own:.1f} times that, after {setup:.2f} s of set-up"
    )
