"""Residuals in ball arithmetic, which carries the entries' errors through the conditions.

A residual is a Taylor series in ν. A term whose ball leaves out 0 is certainly not zero, for any
values that round to the printed ones. Free parameters take fixed values that are special in no way.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from math import factorial
from typing import Any

import sympy as sp
from flint import arb, arb_series, ctx, fmpq

from atsh_derive.algebra import taylor
from atsh_derive.errors import InputError
from atsh_derive.expressions import evaluate, evaluate_definitions
from atsh_derive.order.exact import Orders
from atsh_derive.order.rounding import Reading
from atsh_derive.order.weights import Weights
from atsh_derive.phi_functions import nu
from atsh_derive.tableau import MAX_ORDER, Tableau, split_entries
from trees import Tree, trees_of_order

Ball = Any  # an arb, or an arb_series in ν

TERMS = MAX_ORDER + 2


@contextmanager
def working_precision(tableau: Tableau) -> Iterator[None]:
    """Set FLINT's precision far beyond the longest number in the tableau."""
    numbers = (x for entry in tableau.entries.values() for x in entry.atoms(sp.Rational))
    bits = max((max(abs(x.p), x.q).bit_length() for x in numbers), default=0)
    before = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = 320 + 2 * bits, TERMS
    try:
        yield
    finally:
        ctx.prec, ctx.cap = before


def terms(x: Ball) -> list[arb]:
    """Return the first `TERMS` Taylor coefficients."""
    known = x.coeffs() if isinstance(x, arb_series) else [arb(x)]
    return known + [arb(0)] * (TERMS - len(known))


def leading_power(x: Ball) -> int:
    """Return the power of the first term that cannot be zero, or `TERMS` if there is none."""
    known = x.coeffs() if isinstance(x, arb_series) else [arb(x)]
    return next((k for k, term in enumerate(known) if not term.contains(0)), TERMS)


def series(coefficients: list[arb]) -> Ball:
    """Return a series, or a plain ball if it is constant."""
    if all(x == 0 for x in coefficients[1:]):
        return coefficients[0]
    return arb_series(coefficients, prec=TERMS)


def to_rational(x: arb) -> sp.Rational:
    """Return the midpoint."""
    mantissa, exponent = x.mid().man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)


def to_ball(x: sp.Expr) -> arb:
    """Enclose a real constant."""
    if x.is_Rational:
        return arb(fmpq(int(x.p), int(x.q)))
    value = x.evalf(ctx.dps + 10)
    if not (value.is_Float or value == 0):
        raise InputError("the value is not a real number.")
    centre = to_ball(sp.Rational(value))
    return arb(centre, (1 + abs(centre)) * arb(2) ** -ctx.prec)


class BallResiduals:
    """The residuals of a tableau under one reading of its numbers."""

    def __init__(
        self, tableau: Tableau, reading: Reading, entries: Mapping[str, Ball] | None = None
    ) -> None:
        self.tableau, self.reading = tableau, reading
        self.entries = _enclose(tableau, reading) if entries is None else entries
        self._weights = Weights(*split_entries(self.entries.values()))
        self._known: dict[Tree, Ball] = {}

    def with_entry(self, name: str, value: Ball) -> "BallResiduals":
        return BallResiduals(self.tableau, self.reading, {**self.entries, name: value})

    def computed(self, tree: Tree) -> Ball:
        """Return r(t), as wide as the entries make it."""
        if tree not in self._known:
            phi = _phi if self.tableau.kind == "adapted" else None
            self._known[tree] = self._weights.residual(tree, phi)
        return self._known[tree]

    def residual(self, tree: Tree) -> Ball:
        """Return r(t), widened by the reading's slack."""
        if self.reading.slack == 0:
            return self.computed(tree)
        return series([x + arb(0, to_ball(self.reading.slack)) for x in terms(self.computed(tree))])

    def failing(self, order: int) -> Iterator[Tree]:
        """Yield the trees with r(t) ≠ O(ν^(order+2−ρ)), lowest first."""
        for tree in trees_for(order):
            if leading_power(self.residual(tree)) < order + 2 - tree.order:
                yield tree

    @cached_property
    def orders(self) -> Orders:
        """The orders that the digits bear out."""
        return self._search[0]

    @property
    def is_decided(self) -> bool:
        """Whether the next order fails for certain, and not for want of digits."""
        return self._search[1]

    @cached_property
    def _search(self) -> tuple[Orders, bool]:
        ceiling, order, identical = MAX_ORDER, MAX_ORDER, MAX_ORDER
        for tree in trees_for(MAX_ORDER):
            below = tree.order - 2
            if below >= ceiling or below > order:
                break
            residual = self.residual(tree)
            if (power := leading_power(residual)) < TERMS:
                ceiling, identical = min(ceiling, below + power), min(identical, below)
            elif terms(residual)[0].rad() > self.reading.decisive:
                order = below
        order = min(order, ceiling)
        return Orders(order, min(order, identical)), order == ceiling

    def largest_residual(self, order: int) -> tuple[arb, arb]:
        """Return the largest term that `order` needs to vanish, and the largest tolerance."""
        needed = [
            x for t in trees_for(order) for x in terms(self.residual(t))[: order + 2 - t.order]
        ]
        return (
            max((abs(x.mid()) for x in needed), default=arb(0)),
            max((x.rad() for x in needed), default=arb(0)),
        )


def trees_for(order: int) -> Iterator[Tree]:
    """Yield the trees whose conditions `order` needs, lowest first."""
    for rho in range(2, order + 2):
        yield from trees_of_order(rho)


def _phi(j: int) -> Ball:
    return series([arb((1, 0, -1, 0)[k % 4]) / factorial(j + k) for k in range(TERMS)])


def _enclose(tableau: Tableau, reading: Reading) -> dict[str, Ball]:
    """Return each entry, as wide as the sum of what each of its numbers can move it by."""
    point = {x: sp.Rational(sp.prime(40 + 3 * k), 1009) for k, x in enumerate(tableau.parameters)}

    def expand(name: str, values: Mapping[sp.Expr, sp.Expr]) -> list[arb]:
        value = evaluate(tableau.written[name], values)
        return [to_ball(x) for x in (taylor(value, TERMS) if value.has(nu) else [value])]

    known = evaluate_definitions(tableau.let, point)
    in_let = set().union(*(form.atoms() for form in tableau.let.values()))
    balls = {}
    for name, form in tableau.written.items():
        try:
            centre = widened = expand(name, known)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        uses_let = any(symbol.name in tableau.let for symbol in form.free_symbols)
        for number in (form.atoms() | in_let if uses_let else form.atoms()) & reading.radii.keys():
            moved = {number: evaluate(number) + reading.radii[number]}
            try:
                values = evaluate_definitions(tableau.let if uses_let else {}, point | moved)
                shifts = [x - y for x, y in zip(expand(name, values), centre, strict=False)]
            except InputError:  # it cancels a pole, as in (0.5 − φ2)/ν², so it is exact
                continue
            widened = [x + arb(0, abs(d)) for x, d in zip(widened, shifts, strict=False)]
        balls[name] = series(widened)
    return balls
