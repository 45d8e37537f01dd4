"""What the order conditions require, whatever the tableau.

Each tree t has a vector Φ(t): the product, over its children, of c for τ′ and of AΦ(tk) for the
others. ψ″(t) is a multiple of Φ(t) plus the vectors of lower trees, so the conditions bᵀψ″(t) = …
can be solved for the sums bᵀΦ(t). That gives the reduced form.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from math import factorial
from typing import Any

import sympy as sp
from flint import fmpq_poly

from atsh_derive.phi_functions import nu, phi
from trees import PRIME, Tree, trees_of_order

_C = fmpq_poly([0, 1])


def trees_for(order: int, lowest: int = 2) -> Iterator[Tree]:
    """Yield the trees whose conditions `order` needs, from ρ = `lowest` up."""
    for rho in range(lowest, order + 2):
        yield from trees_of_order(rho)


def _phi(j: int, classical: bool) -> sp.Expr:
    return phi(j, 0 if classical else nu)


def raw_value(tree: Tree, classical: bool) -> sp.Expr:
    """Return (1 + (−1)^ρ) ρ! φ_ρ, which bᵀψ″(t) must equal."""
    rho = tree.order
    return (1 + (-1) ** rho) * factorial(rho) * _phi(rho, classical)


@cache
def raw_terms(tree: Tree) -> dict[Tree, int]:
    """Expand ψ″(t) = ρ(ρ−1) Π (−(−1)^ρk c + Aψ″(tk)) into Σ n(u) Φ(u), and return n."""
    product: dict[Tree, int] = {Tree(): tree.order * (tree.order - 1)}
    for child in tree.children:
        psi = {PRIME: -((-1) ** child.order)} | ({} if child == PRIME else raw_terms(child))
        grown: Counter[Tree] = Counter()
        for left, m in product.items():
            for right, n in psi.items():
                grown[Tree([*left.children, right])] += m * n
        product = grown
    return {u: n for u, n in sorted(product.items(), reverse=True) if n}


def reduced_value(tree: Tree, classical: bool) -> sp.Expr:
    """Return what bᵀΦ(t) must equal.

    Stages that are exact satisfy every condition. With them Φ(t) is a polynomial in c, and
    bᵀc^k = (1 + (−1)^k) k! φ_{k+2}.
    """
    return sp.Add(
        *(
            2 * factorial(k) * sp.Rational(int(x.p), int(x.q)) * _phi(k + 2, classical)
            for k, x in enumerate(_exact_vector(tree).coeffs())
            if k % 2 == 0 and x != 0
        )
    )


def _exact_vector(tree: Tree) -> Any:
    product = fmpq_poly([1])
    for child in tree.children:
        product *= _exact_factor(child)
    return product


@cache
def _exact_factor(tree: Tree) -> Any:
    if tree == PRIME:
        return _C
    return sum(x * stage_value(_C, k) for k, x in enumerate(_exact_vector(tree).coeffs()))


def stage_value(c: Any, k: int) -> Any:
    """Return (c^(k+2) + (−1)^k c) / ((k+1)(k+2)): A c^k in a stage that is exact for degree k+2."""
    return (c ** (k + 2) + (-1) ** k * c) / ((k + 1) * (k + 2))


@cache
def is_implied(tree: Tree, assumptions: int) -> bool:
    """Whether other conditions imply the tree's once A c^k is exact for k < `assumptions`."""
    return any(
        child != PRIME
        and (
            (len(child.children) < assumptions and set(child.children) <= {PRIME})
            or is_implied(child, assumptions)
        )
        for child in tree.children
    )
