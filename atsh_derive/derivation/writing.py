"""Computed coefficients, as the entries of a tableau."""

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction

import sympy as sp

from atsh_derive.expressions import parse_written
from atsh_derive.phi_functions import nu, phi


def decimal(value: Fraction | sp.Rational, digits: int) -> sp.Expr:
    """Round to so many significant digits, and keep them all, so that `verify` can count them."""
    rounded = Context(prec=digits).divide(Decimal(value.numerator), Decimal(value.denominator))
    places = max(1, digits - 1 - rounded.adjusted())
    return parse_written(f"{rounded:.{places}f}") if value else sp.S.Zero


def phi_sum(coefficients: Iterable[sp.Expr]) -> sp.Expr:
    """Return the combination of φ_2, φ_4, … with these coefficients."""
    return sp.Add(*(x * phi(2 * j, nu) for j, x in enumerate(coefficients, 1)))
