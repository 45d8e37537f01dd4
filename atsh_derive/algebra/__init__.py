"""Exact algebra for coefficients: arithmetic, a test for zero, and series in ν."""

from atsh_derive.algebra.field import Element, Field, UnreducedField, is_zero, simplify
from atsh_derive.algebra.series import is_plainly_regular, limit_at_zero, taylor

__all__ = [
    "Element",
    "Field",
    "UnreducedField",
    "is_plainly_regular",
    "is_zero",
    "limit_at_zero",
    "simplify",
    "taylor",
]
