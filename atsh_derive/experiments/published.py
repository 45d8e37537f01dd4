"""What the paper prints, misprints included. Nothing is derived from these values.

The source is H. Van de Vyver, "Two-step hybrid methods adapted to the numerical integration of
perturbed oscillators". `reproduce` only compares its own results with what stands here, and takes
from here the steps at which to run the methods.
"""

from typing import NamedTuple

import sympy as sp
from sympy import Rational as R

from atsh_derive.analysis.symbols import epsilon, omega
from atsh_derive.phi_functions import nu, phi

phi2, phi4, phi6 = phi(2, nu), phi(4, nu), phi(6, nu)
c3, S1, S2, S3 = sp.symbols("c3 S1 S2 S3")


class Row(NamedTuple):
    """A row of Table 1. The left side is summed over all its indices."""

    rho: int
    lhs: str
    rhs: sp.Expr | int


TABLE_1 = {
    "t21": Row(2, "b_i", 2 * phi2),
    "t31": Row(3, "b_i c_i", 0),
    "t41": Row(4, "b_i c_i^2", 4 * phi4),
    "t42": Row(4, "b_i a_ij", 2 * phi4),
    "t51": Row(5, "b_i c_i^3", 0),
    "t52": Row(5, "b_i c_i a_ij", 2 * phi4),
    "t53": Row(5, "b_i a_ij c_j", 0),
    "t61": Row(6, "b_i c_i^4", 48 * phi6),
    "t62": Row(6, "b_i c_i^2 a_ij", 24 * phi6),
    "t63": Row(6, "b_i c_i a_ij c_j", -R(2, 3) * phi4 + 8 * phi6),
    "t64": Row(6, "b_i a_ij a_ik", phi4 + 12 * phi6),
    "t65": Row(6, "b_i a_ij c_j^2", 4 * phi6),
    "t66": Row(6, "b_i a_ij a_jk", 2 * phi6),
    "t71": Row(7, "b_i c_i^5", 0),
    "t72": Row(7, "b_i c_i^3 a_ij", 24 * phi6),
    "t73": Row(7, "b_i c_i^2 a_ij c_j", 0),
    "t74": Row(7, "b_i c_i a_ij a_ik", 24 * phi6),
    "t75": Row(7, "b_i c_i a_ij a_jk", -R(1, 6) * phi4 + 4 * phi6),
    "t76": Row(7, "b_i c_i a_ij c_j^2", R(1, 3) * phi4),
    "t77": Row(7, "b_i a_ij a_ik c_k", -R(1, 3) * phi4 + 4 * phi6),
    "t78": Row(7, "b_i a_ij c_j^3", 0),
    "t79": Row(7, "b_i a_ij c_j a_jk", 2 * phi6),
    "t7,10": Row(7, "b_i a_ij a_jk c_k", 0),
}


ABBREVIATIONS = {
    "atsh5-6": {
        S1: 600 * phi6 - 13 * phi4,
        S2: 400 * phi6 - 21 * phi4,
        S3: 40000 * phi6 - 2877 * phi4,
    },
    "atsh5-8": {
        S1: 336 * phi6 - 25 * phi4,
        S2: 168 * phi6 - 11 * phi4,
        S3: 9408 * phi6 - 775 * phi4,
    },
}

COEFFICIENTS: dict[str, dict[str, sp.Expr]] = {
    "adapted-numerov": {
        "c3": R(1),
        "a31": R(0),
        "a32": R(1),
        "b1": 2 * phi4,
        "b2": -4 * phi4 + 2 * phi2,
        "b3": 2 * phi4,
    },
    "atsh5-6": {
        "c3": sp.Mul(6, sp.Pow(100, -1, evaluate=False), evaluate=False),
        "c4": 3 * S2 / (37 * phi4),
        "a31": R(126651, 2000000),
        "a32": R(900249, 2000000),
        "a41": S1
        * S2
        * (720000 * phi6**2 - 124158 * phi6 * phi4 + 6031 * phi4**2)
        * 100
        / (305488243 * phi4**4),
        "a42": S1
        * S2
        * (-8000000 * phi6**2 + 886200 * phi6 * phi4 + 2849 * phi4**2)
        / (13119127 * phi4**4),
        "a43": S1 * S2 * S3 * 20000 * phi6 / (2138417701 * phi4**4),
        "b1": (40000 * phi6 - 1323 * phi4) * phi4 / S1 * R(6, 163),
        "b2": (15338 * phi4**2 - 240000 * phi6 * phi4 - 3969 * phi4 * phi2 + 75600 * phi2 * phi6)
        / S2
        * R(2, 189),
        "b3": (12 * phi6 - phi4) * phi4 / S3 * R(400000000, 30807),
        "b4": 3748322 * phi4**4 / (S1 * S2 * S3 * 9),
    },
    "atsh5-8": {
        "c3": R(25, 28),
        "c4": S1 / (3 * phi4),
        "a31": R(1325, 43904),
        "a32": R(35775, 43904),
        "a41": S1
        * S2
        * (18816 * phi6**2 - 2186 * phi6 * phi4 + 53 * phi4**2)
        * 28
        / (4293 * phi4**4),
        "a42": S1
        * S2
        * (526848 * phi6**2 - 51800 * phi6 * phi4 + 475 * phi4**2)
        / (-2025 * phi4**4),
        "a43": S1 * S2 * S3 * 1568 * phi6 / (107325 * phi4**4),
        "b1": (9408 * phi6 - 625 * phi4) * phi4 / S2 * R(2, 53),
        "b2": (1418 * phi4**2 - 625 * phi4 * phi2 - 18816 * phi6 * phi4 + 8400 * phi2 * phi6)
        / S1
        * R(2, 25),
        "b3": (12 * phi6 - phi4) * phi4 / S3 * R(2458624, 1325),
        "b4": 162 * phi4**4 / (S1 * S2 * S3),
    },
    "atsh4-6": {
        "c3": R(13, 20),
        "c4": R(-5, 7),
        "a31": R(0),
        "a32": R(429, 800),
        "a41": 38200 * phi6 / (79233 * phi4),
        "a42": (7640 * phi6 + 637 * phi4) / phi4 * R(-5, 31213),
        "a43": 764000 * phi6 / (1030029 * phi4),
        "b1": -6 * phi4 / 11,
        "b2": -596 * phi4 / 65 + 2 * phi2,
        "b3": 128000 * phi4 / 27313,
        "b4": 4802 * phi4 / 955,
    },
}
"""The printed coefficients of the four methods, by catalogue name."""

LABELS = {
    "adapted-numerov": "adapted Numerov",
    "atsh5-6": "ATSH5(6,5)",
    "atsh5-8": "ATSH5(8,5)",
    "atsh4-6": "ATSH4(6,∞)",
    "fra5-8": "FRA5(8,5)",
    "chara6-8-reconstructed": "CHARA6(8,∞), reconstruction",
    "ftsh5-6-reconstructed": "FTSH5(6,5), reconstruction",
}
"""The names under which the methods appear. The paper gives no coefficients for the last two."""

ORDERS = {
    "atsh5-6": (5, 6, 5),
    "atsh5-8": (5, 8, 5),
    "atsh4-6": (4, 6, None),
    "fra5-8": (5, 8, 5),
    "chara6-8-reconstructed": (6, 8, None),
    "ftsh5-6-reconstructed": (5, 6, 5),
}
"""The algebraic, phase-lag and dissipation orders in each name; None stands for ∞."""

ALGEBRAIC_ORDERS = {"adapted-numerov": 4, "atsh5-6": 5, "atsh5-8": 5, "atsh4-6": 4}
EVALUATIONS = {"adapted-numerov": 2, "atsh5-6": 3, "atsh5-8": 3, "atsh4-6": 3}

SIMPLIFIED = {
    4: ["t21", "t31", "t41", "t51", "t53"],
    5: ["t21", "t31", "t41", "t51", "t53", "t61", "t63", "t65"],
}
"""The rows of Table 1 that §7 keeps for each order, given Ae = (c² + c)/2."""

DERIVATIVES_OF_G = {
    0: {"g": 1},
    1: {"g'(y')": 1},
    2: {"g''(y',y')": 1, "g'(f)": 1},
    3: {"g'''(y',y',y')": 1, "g''(y',f)": 3, "g'(f'(y'))": 1},
}
"""The terms of the first derivatives of g(y(x)), with their multiples."""

CHAWLA_WEIGHTS = (R(1, 12), R(5, 6), R(1, 12))
"""The weights of Numerov's method, which Chawla's explicit form keeps."""

PHASE_LAGS = {
    "atsh5-6": (7, 23 * epsilon / (omega**2 + epsilon) / 378000),
    "atsh5-8": (
        9,
        (199 * omega**2 + 182 * epsilon) * epsilon / (omega**2 + epsilon) ** 2 / -101606400,
    ),
    "atsh4-6": (7, -epsilon / (omega**2 + epsilon) / 40320),
}
"""The leading term of each phase-lag: the power of H, and its coefficient."""

DISSIPATIONS = {
    "atsh5-6": (6, -37 * epsilon / (omega**2 + epsilon) / 216000),
    "atsh5-8": (6, -epsilon / (omega**2 + epsilon) / 20160),
}
"""The leading term of each dissipation: the power of H, and its coefficient."""

C3_LEAST_ERROR = R(63, 100)
C3_LEAST_ERROR_DISTANCE = R(1, 1000)
C3_PHASE_LAG_EIGHT = R(25, 28)
C3_ZERO_DISSIPATION = R(1)
C3_LINEAR = R(13, 20)
C3_LINEAR_CLASSICAL = R(33, 50)
C4_LEAST_ERROR = (5 * c3 - 2) / (5 * c3 - 5)
LINEAR_ORDER = 5
CUBIC_FREQUENCY_SLOPE = R(3, 4)
PROBLEM_COUNT = 5

BASE_STEPS = {1: 100, 2: 1000, 3: 100, 4: 5}
"""The number of steps across each problem at j = 0. It doubles with each j."""

_ADAPTED = ("atsh5-6", "atsh5-8", "atsh4-6")
_FRA, _CHARA, _FTSH = "fra5-8", "chara6-8-reconstructed", "ftsh5-6-reconstructed"
FIRST_EXPONENTS = {
    1: dict.fromkeys(_ADAPTED, 1) | {_FRA: 3, _CHARA: 2, _FTSH: 2},
    2: {"atsh5-6": -2, "atsh5-8": -1, "atsh4-6": -2, _FRA: 0, _CHARA: -2, _FTSH: -1},
    3: dict.fromkeys(_ADAPTED, -2) | {_FRA: 0, _CHARA: -1, _FTSH: -1},
    4: dict.fromkeys(_ADAPTED, 2) | {_FRA: 2, _CHARA: 1, _FTSH: 2},
}
"""For each problem and method, the least of the five consecutive j at which the paper runs it."""


def step_counts(problem: int, name: str) -> list[int]:
    """Return the paper's numbers of steps. A method that it does not run gets ATSH5(6,5)'s."""
    first = FIRST_EXPONENTS[problem].get(name, FIRST_EXPONENTS[problem]["atsh5-6"])
    return [round(BASE_STEPS[problem] * 2.0**j) for j in range(first, first + 5)]
