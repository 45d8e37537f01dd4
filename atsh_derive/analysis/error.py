"""The principal local error in elementary differentials, and the error constants."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import factorial

import sympy as sp

from atsh_derive.algebra import Field, taylor
from atsh_derive.order.exact import Residuals, classical_limit
from atsh_derive.tableau import Tableau
from trees import PRIME, TAU, Tree, trees_of_order

Terms = Mapping[tuple[Tree, int], sp.Expr]
"""Coefficients by (t, k), each of ω^k G(t) in an adapted method and of F(t) in a classical one."""


def is_linear(tree: Tree) -> bool:
    """Whether F(t) can be non-zero for y″ = Ly + g(x), with L constant.

    Only a derivative in x alone, [τ′,…,τ′]₂, survives, and L applied to one any number of times.
    """
    while tree.is_semi_tall:
        tree = tree.truncated
    return all(child == PRIME for child in tree.children)


def error_coefficients(tableau: Tableau, rho: int) -> dict[Tree, sp.Expr]:
    """Return e(t) = −α(t) r(t)|ν=0 / ρ! for each tree of order ρ."""
    residuals = Residuals(classical_limit(tableau))
    return {t: _scale(t) * residuals.residual(t) for t in trees_of_order(rho)}


def squared_error_constant(tableau: Tableau, order: int, linear: bool = False) -> sp.Expr:
    """Return the paper's E² = Σ l(t) e(t)², over the trees with ρ = `order` + 2.

    l(t) is 2 for a semi-tall tree in an adapted method, and otherwise 1. With `linear`, only the
    trees of the problems y″ = Ly + g(x) count.
    """
    coefficients = error_coefficients(tableau, order + 2)
    terms = {(t, 0): e for t, e in coefficients.items() if is_linear(t) or not linear}
    return squared_norm(terms, adapted=tableau.kind == "adapted")


def local_error_terms(residuals: Residuals, power: int, *, linear: bool = False) -> Terms:
    """Return the whole coefficient of h^power in the local error, −Σ h^ρ α(t) r(t) G(t) / ρ!.

    As ν = ωh, the term in ν^k of a residual with ρ = power − k belongs to it. Those with k > 0
    are what the paper's principal error leaves out.
    """
    terms = {}
    for k in range(power - 1):
        for tree in trees_of_order(power - k):
            if (is_linear(tree) or not linear) and not residuals.is_zero(tree):
                terms[tree, k] = _scale(tree) * taylor(residuals.residual(tree), k + 1)[k]
    return {key: value for key, value in terms.items() if value != 0}


def squared_norm(terms: Terms, *, adapted: bool) -> sp.Expr:
    """Return the sum of the squared coefficients, once each G(t) is written with F.

    G(t) = F(t) + ω²F(t⁻) for a semi-tall tree, which therefore counts twice; G(τ) = F(τ) + ω²y.
    """
    parts: dict[tuple[Tree | None, int], list[sp.Expr]] = defaultdict(list)
    for (tree, k), value in terms.items():
        parts[tree, k].append(value)
        if adapted and (tree.is_semi_tall or tree == TAU):
            parts[None if tree == TAU else tree.truncated, k + 2].append(value)
    return _sum_of_squares(parts.values(), Field(terms.values()))


def _sum_of_squares(sums: Iterable[list[sp.Expr]], field: Field) -> sp.Expr:
    return field.to_sympy(sum((sum(map(field, values)) ** 2 for values in sums), field(0)))


def _scale(tree: Tree) -> sp.Rational:
    return sp.Rational(-tree.alpha, factorial(tree.order))
