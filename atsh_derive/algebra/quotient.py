"""Quotients of polynomials, on FLINT: the elements of a `Field`."""

from typing import TYPE_CHECKING, Any

from flint import fmpq, fmpz

from atsh_derive.errors import InputError

if TYPE_CHECKING:
    from atsh_derive.algebra.field import Field

Polynomial = Any  # flint.fmpq_mpoly

MAX_PRODUCTS = 20_000_000
"""FLINT cannot be interrupted, and ends the process when memory runs out."""


class TooManyTermsError(InputError):
    """A product of polynomials is too large to form."""


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    """Multiply, unless that is past the limit."""
    if len(left) * len(right) > MAX_PRODUCTS:
        raise TooManyTermsError(
            f"the exact arithmetic is past the limit of {MAX_PRODUCTS:,} products of terms "
            "in one step."
        )
    return left * right


def _power(base: Polynomial, n: int) -> Polynomial:
    if n < 2 or len(base) < 2:
        return base**n
    half = _power(base, n // 2)
    return product(half, product(half, base) if n % 2 else half)


class Quotient:
    """num/den in lowest terms, with den monic. Integers and `fmpq` mix with it freely.

    It has no ``==``, as only `Field.is_zero` knows the relations between the generators.
    """

    __slots__ = ("den", "field", "num")

    def __init__(self, field: "Field", num: Polynomial, den: Polynomial | None = None) -> None:
        num = field.reduce(num)
        if den is None or num.is_zero():
            den = field.one
        elif not den.is_one():
            num, den = field.rationalise(num, field.reduce(den))
            if den.is_zero():
                raise ZeroDivisionError("division by zero")
            common = num.gcd(den) * den.leading_coefficient()
            num, den = num / common, den / common
        self.field, self.num, self.den = field, num, den

    def __add__(self, other: Any) -> "Quotient":
        if isinstance(other, int | fmpz | fmpq):
            return Quotient(self.field, self.num + other * self.den, self.den)
        if not isinstance(other, Quotient):
            return NotImplemented
        if self.den == other.den:
            return Quotient(self.field, self.num + other.num, self.den)
        common = self.den.gcd(other.den)
        left, right = other.den / common, self.den / common
        num = product(self.num, left) + product(other.num, right)
        return Quotient(self.field, num, product(self.den, left))

    def __mul__(self, other: Any) -> "Quotient":
        if isinstance(other, int | fmpz | fmpq):
            return Quotient(self.field, self.num * other, self.den)
        if not isinstance(other, Quotient):
            return NotImplemented
        return Quotient(self.field, product(self.num, other.num), product(self.den, other.den))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Quotient":
        return self * -1

    def __sub__(self, other: Any) -> "Quotient":
        return self + -other

    def __rsub__(self, other: Any) -> "Quotient":
        return -self + other

    def __pow__(self, n: int) -> "Quotient":
        num, den = (self.num, self.den) if n >= 0 else (self.den, self.num)
        return Quotient(self.field, _power(num, abs(n)), _power(den, abs(n)))

    def __truediv__(self, other: Any) -> "Quotient":
        return self * (other**-1 if isinstance(other, Quotient) else 1 / fmpq(other))

    def __rtruediv__(self, other: Any) -> "Quotient":
        return self**-1 * other

    def __repr__(self) -> str:
        return f"Quotient({self.field.to_sympy(self)})"
