"""Three spins on a triangle, as printed."""

from __future__ import annotations

import sympy
from sympy import I, ImmutableMatrix, Rational, S, exp, sqrt

from .notation import J1, J2, J3, J4, T, Tables, alpha, beta, bonds, fractions, ket, product, psi, symbol

a, b, c, d, e = sympy.symbols("a b c d e", real=True)
epsilon = (-1 + sqrt(3) * I) / 2  # exp(2 pi i / 3)
PAIRS = ("12", "23", "31")
PHI = {
    "a+": (ket("--+") + epsilon * ket("-+-") + epsilon**2 * ket("+--")) / sqrt(3),
    "a-": (ket("++-") + epsilon**2 * ket("+-+") + epsilon * ket("-++")) / sqrt(3),
    "b+": (ket("--+") + epsilon**2 * ket("-+-") + epsilon * ket("+--")) / sqrt(3),
    "b-": (ket("++-") + epsilon * ket("+-+") + epsilon**2 * ket("-++")) / sqrt(3),
}

TRIANGLE = Tables(
    hamiltonian=J1 * bonds("zz", *PAIRS)
    + J2 * bonds("xx", *PAIRS)
    + J3 * bonds("yy", *PAIRS)
    + J4 * (bonds("zy", *PAIRS, letter="J") - bonds("yz", *PAIRS, letter="J")),
    states={
        "1+^(1)": ket("+++"),
        "1-^(1)": ket("---"),
        "1+^(2)": (ket("+--") + ket("-+-") + ket("-++")) / sqrt(3),
        "1-^(2)": (ket("-++") + ket("+-+") + ket("++-")) / sqrt(3),
        "3+": (PHI["a+"] - PHI["b-"]) / sqrt(2),
        "3-": (PHI["a-"] + PHI["b+"]) / sqrt(2),
        "4+": (PHI["b+"] - PHI["a-"]) / sqrt(2),
        "4-": (PHI["b-"] + PHI["a+"]) / sqrt(2),
    },
    action={
        "1": {
            "K": (psi("1-"), -psi("1+")),
            "C3z": (-psi("1+"), -psi("1-")),
            "C2y": (I * psi("1+"), -I * psi("1-")),
            "σh": (I * psi("1+"), I * psi("1-")),
        },
        "3": {
            "K": (psi("3-"), -psi("3+")),
            "C3z": (-epsilon * psi("3+"), -(epsilon**2) * psi("3-")),
            "C2y": (I * epsilon * psi("3-"), I * epsilon**2 * psi("3+")),
            "σh": (-I * psi("3+"), I * psi("3-")),
        },
        "4": {
            "K": (psi("4-"), -psi("4+")),
            "C3z": (-(epsilon**2) * psi("4+"), -epsilon * psi("4-")),
            "C2y": (I * epsilon**2 * psi("4-"), I * epsilon * psi("4+")),
            "σh": (-I * psi("4+"), I * psi("4-")),
        },
    },
    blocks={
        "1": ImmutableMatrix(
            [[3 * J1 / 4, sqrt(3) * (J2 - J3) / 4], [sqrt(3) * (J2 - J3) / 4, -J1 / 4 + J2 / 2 + J3 / 2]]
        )
    },
    energies={"3": -(J1 + J2 + J3) / 4 + sqrt(3) * J4 / 2, "4": -(J1 + J2 + J3) / 4 - sqrt(3) * J4 / 2},
    eigenvectors={"1": (alpha, beta), "2": (-beta, alpha)},
    concurrences={
        "1": sqrt(2) * abs(beta) * sqrt(1 - beta**2 / 3),
        "2": sqrt(2) * abs(alpha) * sqrt(1 - alpha**2 / 3),
        "3": 2 / sqrt(3),
        "4": 2 / sqrt(3),
    },
    weights={level: exp(-symbol("E", level) / T) for level in "1234"},
    density=ImmutableMatrix(
        [
            [a / 2, 0, 0, 0, e, e, e, 0],
            [0, b / 6, c, c, I * d, -I * d, 0, e],
            [0, c, b / 6, c, -I * d, 0, I * d, e],
            [0, c, c, b / 6, 0, I * d, -I * d, e],
            [e, -I * d, I * d, 0, b / 6, c, c, 0],
            [e, I * d, 0, -I * d, c, b / 6, c, 0],
            [e, 0, -I * d, I * d, c, c, b / 6, 0],
            [0, e, e, e, 0, 0, 0, a / 2],
        ]
    ),
    vectors={
        "1": (alpha**2, beta**2, beta**2 / 6, S.Zero, alpha * beta / (2 * sqrt(3))),
        "2": (beta**2, alpha**2, alpha**2 / 6, S.Zero, -alpha * beta / (2 * sqrt(3))),
        "3": (S.Zero, S.One, Rational(-1, 12), 1 / (4 * sqrt(3)), S.Zero),
        "4": (S.Zero, S.One, Rational(-1, 12), -1 / (4 * sqrt(3)), S.Zero),
    },
    etas={
        1: (fractions("1 0 0 0 0"), product("+++ zzz")),
        2: (fractions("0 1 0 0 0"), product("++- zzz")),
        3: (fractions("1/4 3/4 1/8 0 1/8"), product("+++ xxx")),
        4: (fractions("1/4 3/4 1/8 0 -1/8"), product("+++ yyy")),
        5: (fractions("1/4 3/4 -1/24 0 1/24"), product("++- yyy")),
        6: (fractions("1/4 3/4 -1/24 0 -1/24"), product("++- xxx")),
        7: (fractions("1/4 3/4 0 1/24 0"), product("+++ xyz")),
        8: (fractions("1/4 3/4 0 -1/24 0"), product("+-+ xyz")),
    },
)
