"""The order of a tableau, decided exactly."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import factorial
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from atsh_derive.algebra import Element, Field, limit_at_zero, taylor
from atsh_derive.errors import InputError, located
from atsh_derive.expressions import evaluate
from atsh_derive.formats import MethodLike, load
from atsh_derive.order.theory import trees_for
from atsh_derive.order.weights import Weights
from atsh_derive.phi_functions import nu, phi
from atsh_derive.tableau import MAX_ORDER, Tableau, as_written, split_entries
from trees import Tree


class Orders(NamedTuple):
    """`order` p: r(t) = O(ν^(p+2−ρ)) for ρ ≤ p+1. `identical_order`: r(t) = 0 for those trees."""

    order: int
    identical_order: int


class Residuals:
    """The exact residuals r(t) of a tableau, for trees of order up to `MAX_ORDER` + 2."""

    def __init__(self, tableau: Tableau) -> None:
        self.tableau = tableau
        entries = list(tableau.entries.values())
        self._adapted = tableau.kind == "adapted"
        if self._adapted:
            entries += [phi(rho, nu) for rho in range(2, MAX_ORDER + 3, 2)]
        self.field = Field(entries)
        self.weights = Weights.of(tableau, self.field)
        self._known: dict[Tree, Element | None] = {}

    @cached_property
    def _cleared(self) -> tuple[Element, Weights]:
        """The common denominator of b, and the weights times it: their sums need fewer gcds."""
        scale = self.field.common_denominator(self.weights.b)
        return scale, self.weights.with_b([scale * x for x in self.weights.b])

    def _phi(self, j: int) -> Element:
        return self.field(phi(j, nu)) if self._adapted else fmpq(1, factorial(j))

    def _nonzero(self, tree: Tree) -> Element | None:
        if tree not in self._known:
            scale, weights = self._cleared
            r = weights.residual(tree, lambda j: scale * self._phi(j))
            self._known[tree] = None if self.field.is_zero(r) else r / scale
        return self._known[tree]

    def is_zero(self, tree: Tree) -> bool:
        """Whether r(t) = 0 identically in ν and in the free parameters."""
        return self._nonzero(tree) is None

    def residual(self, tree: Tree) -> sp.Expr:
        """Return r(t)."""
        return sp.S.Zero if self.is_zero(tree) else self.field.to_sympy(self._nonzero(tree))

    def leading_power(self, tree: Tree, at_most: int) -> int:
        """Return the largest k ≤ `at_most` with r(t) = O(ν^k)."""
        if at_most <= 0 or self.is_zero(tree):
            return at_most
        if not self._adapted or not self._classical.is_zero(tree):
            return 0
        series = taylor(self.field.to_sympy(self._nonzero(tree), factor=False), at_most)
        return next((k for k, term in enumerate(series) if term != 0), at_most)

    def failing(self, order: int) -> list[Tree]:
        """Return the trees that keep the method from having this order, lowest first."""
        needed = ((tree, order + 2 - tree.order) for tree in trees_for(order))
        return [tree for tree, power in needed if self.leading_power(tree, power) < power]

    def orders(self, limit: int = MAX_ORDER) -> Orders:
        """Return both orders, looking no further than `limit`."""
        order = self._classical.orders(limit).order if self._adapted else limit
        identical = order
        for tree in trees_for(order):
            if (rho := tree.order) > order + 1:
                break
            if not self.is_zero(tree):
                identical = min(identical, rho - 2)
                order = rho - 2 + self.leading_power(tree, order + 2 - rho)
        return Orders(order, identical)

    @cached_property
    def _classical(self) -> "Residuals":
        return Residuals(classical_limit(self.tableau))


def exact_orders(tableau: Tableau, limit: int = MAX_ORDER) -> Orders:
    """Return the order and the identical order, taking every entry as exact."""
    return Residuals(tableau).orders(limit)


def entry_limits(tableau: Tableau) -> list[sp.Expr]:
    """Return each entry's limit as ν → 0. The error for one that has none names it."""
    limits = []
    for name, x in tableau.entries.items():
        with located(name):
            limits.append(limit_at_zero(x) if x.has(nu) else x)
    return limits


def classical_limit(tableau: MethodLike) -> Tableau:
    """Return the classical method that a tableau, catalogue method or file tends to as ν → 0.

    A rounded entry keeps its decimals, unless its formula is 0/0 there, for `verify` to judge.
    """
    tableau = load(tableau)
    c, A, b = split_entries(entry_limits(tableau))
    written = dict(tableau.written)
    names = {sp.Symbol(name): form for name, form in tableau.let.items()}
    for key, form in tableau.written.items() if tableau.has_decimals else ():
        while form.has(*names):
            form = form.xreplace(names)
        with suppress(InputError):
            evaluate(at_zero := as_written(form.xreplace({nu: sp.S.Zero}), key))
            written[key] = at_zero
    return replace(tableau, c=c, A=A, b=b, kind="classical", written=written)
