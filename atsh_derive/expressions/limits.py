"""Bounds on an expression, checked before the work that they guard against is done."""

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from atsh_derive.errors import InputError

MAX_LENGTH = 50_000
MAX_NESTING = 40
MAX_DIGITS = 1_000
MAX_EXPONENT = 100
MAX_PHI_INDEX = 60
MAX_DEFINITIONS = 500
MAX_DEGREE = 300
MAX_GROWN_DIGITS = 4_000
MAX_OPERATIONS = 50_000
MAX_TERMS = 100_000


class _Size(NamedTuple):
    """Estimates for an expression once it is multiplied out."""

    operations: int
    depth: int
    digits: float
    degree: int
    terms: int
    variables: frozenset[sp.Expr]


def check_size(expr: sp.Expr) -> sp.Expr:
    """Return `expr`, unless it is too large to work with."""
    _check(_size(expr))
    return expr


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Refuse a power that would be too large, without computing it."""
    if not exponent.is_Rational:
        raise InputError("an exponent must be a whole number or a fraction.")
    if max(abs(exponent.p), exponent.q) > (MAX_DIGITS if base == 10 else MAX_EXPONENT):
        raise InputError(f"an exponent is past the limit of {MAX_EXPONENT}.")
    _check(_power(_size(base), abs(exponent.p)))


def _check(size: _Size) -> None:
    for found, limit, what in (
        (size.operations, MAX_OPERATIONS, "operations"),
        (size.depth, 4 * MAX_NESTING, "levels of operations"),
        (size.digits, MAX_GROWN_DIGITS, "digits"),
        (size.degree, MAX_DEGREE, "in degree"),
        (size.terms, MAX_TERMS, "terms"),
    ):
        if found > limit:
            raise InputError(f"written out, this is past the limit of {limit:,} {what}.")


@lru_cache(maxsize=1 << 14)
def _size(expr: sp.Expr) -> _Size:
    if expr.is_Rational:
        return _Size(1, 0, math.log10(max(abs(expr.p), expr.q)), 0, 1, frozenset())
    parts = [_size(arg) for arg in expr.args]
    if expr.is_Pow and expr.exp.is_Integer:
        return _power(parts[0], abs(expr.exp.p))
    operations = 1 + sum(part.operations for part in parts)
    depth = 1 + max((part.depth for part in parts), default=0)
    if not (expr.is_Add or expr.is_Mul):
        digits = max((part.digits for part in parts), default=0)
        return _Size(operations, depth, digits, 1, 1, frozenset([expr]))
    variables = frozenset().union(*(part.variables for part in parts))
    _, _, all_digits, degrees, counts, _ = zip(*parts, strict=True)
    if expr.is_Add:
        digits, degree, terms = max(all_digits), max(degrees), sum(counts)
    else:
        digits, degree, terms = sum(all_digits), sum(degrees), math.prod(counts)
    terms = min(terms, math.comb(degree + len(variables), degree))
    return _Size(operations, depth, digits, degree, terms, variables)


def _power(base: _Size, n: int) -> _Size:
    degree = n * base.degree
    terms = min(math.comb(base.terms + n - 1, n), math.comb(degree + len(base.variables), degree))
    return _Size(
        base.operations + 1, base.depth + 1, n * base.digits, degree, terms, base.variables
    )
