"""Three spins on a line, as printed."""

from __future__ import annotations

import sympy
from sympy import I, ImmutableMatrix, S, exp, sqrt

from .notation import J1, J2, J3, J4, T, Tables, alpha, beta, bonds, fractions, ket, product, psi, symbol, theta

a, b, c, d, e = sympy.symbols("a b c d e", real=True)

LINE = Tables(
    hamiltonian=J1 * bonds("zz", "12", "23")
    + J2 * (bonds("xx", "12", "23") + bonds("yy", "12", "23"))
    + J3 * bonds("zz", "13")
    + J4 * (bonds("xx", "13") + bonds("yy", "13")),
    states={
        "1+": ket("+++"),
        "1-": ket("---"),
        "2+": (ket("--+") - ket("+--")) / sqrt(2),
        "2-": (ket("++-") - ket("-++")) / sqrt(2),
        "3+^(1)": ket("-+-"),
        "3-^(1)": ket("+-+"),
        "3+^(2)": (ket("--+") + ket("+--")) / sqrt(2),
        "3-^(2)": (ket("++-") + ket("-++")) / sqrt(2),
    },
    action={
        "1": {
            "K": (psi("1-"), -psi("1+")),
            "C2y": (psi("1-"), -psi("1+")),
            "I": (psi("1+"), psi("1-")),
            "R(θ)": (exp(-3 * I * theta / 2) * psi("1+"), exp(3 * I * theta / 2) * psi("1-")),
        },
        "2": {
            "K": (psi("2-"), -psi("2+")),
            "C2y": (-psi("2-"), psi("2+")),
            "I": (-psi("2+"), -psi("2-")),
            "R(θ)": (exp(I * theta / 2) * psi("2+"), exp(-I * theta / 2) * psi("2-")),
        },
        "3": {
            "K": (psi("3-"), -psi("3+")),
            "C2y": (psi("3-"), -psi("3+")),
            "I": (psi("3+"), psi("3-")),
            "R(θ)": (exp(I * theta / 2) * psi("3+"), exp(-I * theta / 2) * psi("3-")),
        },
    },
    blocks={
        "1": ImmutableMatrix([[J1 / 2 + J3 / 4]]),
        "2": ImmutableMatrix([[-J3 / 4 - J4 / 2]]),
        "3": ImmutableMatrix([[-J1 / 2 + J3 / 4, J2 / sqrt(2)], [J2 / sqrt(2), -J3 / 4 + J4 / 2]]),
    },
    eigenvectors={"3": (alpha, beta), "4": (-beta, alpha)},
    concurrences={
        "1": S.Zero,
        "2": S.One,
        "3": sqrt(3 - (3 * alpha**4 + 2 * alpha**2 * beta**2 + 2 * beta**4)),
        "4": sqrt(3 - (3 * beta**4 + 2 * alpha**2 * beta**2 + 2 * alpha**4)),
    },
    weights={level: exp(-symbol("E", level) / T) for level in "1234"},
    density=ImmutableMatrix(
        [
            [a / 2, 0, 0, 0, 0, 0, 0, 0],
            [0, b / 4, d, e, 0, 0, 0, 0],
            [0, d, c / 2, d, 0, 0, 0, 0],
            [0, e, d, b / 4, 0, 0, 0, 0],
            [0, 0, 0, 0, b / 4, d, e, 0],
            [0, 0, 0, 0, d, c / 2, d, 0],
            [0, 0, 0, 0, e, d, b / 4, 0],
            [0, 0, 0, 0, 0, 0, 0, a / 2],
        ]
    ),
    vectors={
        "1": fractions("1 0 0 0 0"),
        "2": fractions("0 1 0 0 -1/4"),
        "3": (S.Zero, beta**2, alpha**2, alpha * beta / (2 * sqrt(2)), beta**2 / 4),
        "4": (S.Zero, alpha**2, beta**2, -alpha * beta / (2 * sqrt(2)), alpha**2 / 4),
    },
    etas={
        1: (fractions("1 0 0 0 0"), product("+++ zzz")),
        2: (fractions("0 1 0 0 0"), product("++- zzz")),
        3: (fractions("0 0 1 0 0"), product("+-+ zzz")),
        4: (fractions("1/4 1/2 1/4 1/16 0"), product("+++ zxx")),
        5: (fractions("1/4 1/2 1/4 -1/16 0"), product("++- zxx")),
        6: (fractions("1/4 1/2 1/4 0 -1/8"), product("++- xzx")),
        7: (fractions("1/4 1/2 1/4 0 1/8"), product("+++ zxz")),
        8: (fractions("1/4 1/2 1/4 1/8 1/8"), product("+++ xxx")),
        9: (fractions("1/4 1/2 1/4 -1/8 1/8"), product("+-+ xxx")),
    },
    eta_sums={1: (S.Half, [product("+++ zzz"), product("--- zzz")])},
)
