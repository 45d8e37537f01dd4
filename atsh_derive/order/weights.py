"""The weights that a tableau gives to each tree, in any arithmetic."""

from collections.abc import Callable, Sequence
from copy import copy
from math import factorial
from operator import mul
from typing import Any

from flint import fmpq, fmpq_mat

from atsh_derive.tableau import Tableau
from trees import PRIME, Tree

Vector = list[Any]


class Weights:
    """ψ(t), ψ″(t) and the sums over b, each computed once.

    The entries may be of any type with +, − and × that mixes with integers: SymPy expressions,
    the elements of a `Field`, floats, mpmath numbers or intervals. Rows of A may be short.
    """

    def __init__(self, c: Sequence[Any], A: Sequence[Sequence[Any]], b: Sequence[Any]) -> None:
        self.c, self.b = list(c), list(b)
        self._zero = 0 * self.c[0]
        self._rows = [[(j, a) for j, a in enumerate(row) if not _is_plain_zero(a)] for row in A]
        self._matrix = None
        if all(isinstance(x, fmpq) for row in (c, *A) for x in row):
            self._matrix = fmpq_mat([[*row, *[0] * (len(c) - len(row))] for row in A])
        self._stage: dict[Tree, Vector] = {PRIME: self.c}
        self._factor: dict[Tree, Vector] = {PRIME: self.c}

    @classmethod
    def of(cls, tableau: Tableau, convert: Callable[[Any], Any]) -> "Weights":
        """Return the weights of a tableau, with each entry converted to the arithmetic wanted."""
        c, b, *A = ([convert(x) for x in row] for row in (tableau.c, tableau.b, *tableau.A))
        return cls(c, A, b)

    def with_b(self, b: Sequence[Any]) -> "Weights":
        """Return the weights with another b. What depends on c and A alone is shared."""
        other = copy(self)
        other.b = list(b)
        return other

    def times_A(self, vector: Vector) -> Vector:
        if self._matrix is not None:
            return list((self._matrix * fmpq_mat(len(vector), 1, vector)).entries())
        return [sum((a * vector[j] for j, a in row), self._zero) for row in self._rows]

    def stage(self, tree: Tree) -> Vector:
        """Return ψ(t) = −(−1)^ρ c + A ψ″(t), the tree's coefficient in the stage values."""
        if tree not in self._stage:
            pairs = zip(self.c, self.times_A(self.derivative(tree)), strict=True)
            self._stage[tree] = [x + c if tree.order % 2 else x - c for c, x in pairs]
        return self._stage[tree]

    def derivative(self, tree: Tree) -> Vector:
        """Return ψ″(t) = ρ(ρ−1) Π ψ(tk), its coefficient in the stages' second derivatives."""
        scale = tree.order * (tree.order - 1)
        return [scale * x for x in self._product(self.stage, tree)]

    def residual(self, tree: Tree, phi: Callable[[int], Any] | None = None) -> Any:
        """Return r(t) = bᵀψ″(t) − (1 + (−1)^ρ) ρ! φ_ρ, with φ_ρ = `phi(ρ)`, or 1/ρ! without it."""
        rho = tree.order
        total = rho * (rho - 1) * sum(map(mul, self.b, self._product(self.stage, tree)))
        if rho % 2:
            return total
        return total - (2 if phi is None else 2 * factorial(rho) * phi(rho))

    def monomial(self, tree: Tree) -> Vector:
        """Return Φ(t) = Π Φk, where Φk is c for the child τ′ and A Φ(tk) for any other."""
        return self._product(self._monomial_factor, tree)

    def reduced(self, tree: Tree) -> Any:
        """Return bᵀΦ(t), the left side of the tree's reduced condition."""
        return sum(map(mul, self.b, self.monomial(tree)))

    def _monomial_factor(self, tree: Tree) -> Vector:
        if tree not in self._factor:
            self._factor[tree] = self.times_A(self.monomial(tree))
        return self._factor[tree]

    def _product(self, factor: Callable[[Tree], Vector], tree: Tree) -> Vector:
        if not tree.children:
            return [self._zero + 1] * len(self.c)
        product = factor(tree.children[0])
        for child in tree.children[1:]:
            product = list(map(mul, product, factor(child)))
        return product


def _is_plain_zero(x: Any) -> bool:
    """Whether x == 0 says so. Some types answer with an array, or with "unknown"."""
    return (x == 0) is True
