"""Residuals in ball arithmetic, which carries the entries' errors through the conditions.

A residual is a Taylor series in ν. A term whose ball leaves out 0 is certainly not zero, for any
values that round to the printed ones. Free parameters take fixed values that are special in no way.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from math import factorial
from statistics import median_low
from typing import Any

import sympy as sp
from flint import arb, arb_series, ctx, fmpq

from atsh_derive.algebra import taylor
from atsh_derive.errors import InputError
from atsh_derive.expressions import evaluate, evaluate_definitions
from atsh_derive.order.exact import Orders
from atsh_derive.order.listing import Condition
from atsh_derive.order.rounding import Reading
from atsh_derive.order.weights import Weights
from atsh_derive.phi_functions import nu
from atsh_derive.tableau import MAX_ORDER, Tableau, split_entries
from trees import Tree, trees_of_order

Ball = Any  # an arb, or an arb_series in ν
Values = Mapping[sp.Expr, sp.Expr]

TERMS = MAX_ORDER + 2
_LOOK_AHEAD = 4
_SCALES = (1, 4, 10, -1, -10, 100, sp.Rational(1, 100))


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


def to_float(x: arb) -> sp.Expr:
    """Round to six digits. A SymPy float has room for any exponent."""
    return to_rational(x).evalf(6)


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
        self._given = entries
        self._known: dict[Tree, Ball] = {}

    @cached_property
    def entries(self) -> Mapping[str, Ball]:
        return self._given or _enclose(self.tableau, self.reading)

    @cached_property
    def _weights(self) -> Weights:
        return Weights(*split_entries(self.entries.values()))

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

    def difference(self, condition: Condition) -> Ball:
        """Return the left side of a reduced condition less its right side."""
        return self._weights.reduced(condition.tree) - series(_taylor(condition.rhs))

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
    def highest_possible(self) -> int:
        """The order past which a condition fails for certain. More digits may bear it out."""
        return self._search[1]

    @cached_property
    def _search(self) -> tuple[Orders, int]:
        ceiling, order, identical = MAX_ORDER, MAX_ORDER, MAX_ORDER
        for tree in trees_for(MAX_ORDER):
            below = tree.order - 2
            if below >= ceiling or below > order + _LOOK_AHEAD:
                break
            residual = self.residual(tree)
            if (power := leading_power(residual)) < TERMS:
                ceiling, identical = min(ceiling, below + power), min(identical, below)
            elif terms(residual)[0].rad() > self.reading.decisive:
                order = min(order, below)
        order = min(order, ceiling)
        return Orders(order, min(order, identical)), ceiling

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


def _taylor(value: sp.Expr) -> list[arb]:
    if not value.has(nu):
        return [to_ball(value)] + [arb(0)] * (TERMS - 1)
    return [to_ball(x) for x in taylor(value, TERMS)]


def _enclose(tableau: Tableau, reading: Reading) -> dict[str, Ball]:
    """Return the entries as balls, at values of the free parameters for which they are real."""
    errors = []
    for scale in _SCALES if tableau.parameters else _SCALES[:1]:
        point = {
            x: scale * sp.Rational(sp.prime(10**4 + 37 * k), 600_011)
            for k, x in enumerate(tableau.parameters)
        }
        try:
            return _enclose_at(tableau, reading, point)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _enclose_at(tableau: Tableau, reading: Reading, point: Values) -> dict[str, Ball]:
    """Return each entry, as wide as the sum of what each of its numbers can move it by."""
    known = evaluate_definitions(tableau.let, point)
    in_let = set().union(*(form.atoms() for form in tableau.let.values()))

    @cache
    def moved(number: sp.Expr) -> Values:
        values = {**point, number: evaluate(number) + reading.radii[number]}
        return evaluate_definitions(tableau.let, values) if number in in_let else known | values

    balls = {}
    for name, form in tableau.written.items():
        try:
            centre = widened = _taylor(evaluate(form, known))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        uses_let = any(symbol.name in tableau.let for symbol in form.free_symbols)
        for number in (form.atoms() | in_let if uses_let else form.atoms()) & reading.radii.keys():
            try:
                shifted = _taylor(evaluate(form, moved(number)))
            except InputError:  # it cancels a pole, as in (0.5 − φ2)/ν², so it is exact
                continue
            shifts = zip(widened, shifted, centre, strict=True)
            widened = [x + arb(0, abs(y - z)) if y.mid() != z.mid() else x for x, y, z in shifts]
        balls[name] = series(widened)
        if form == 0 and name[0] == "b" and reading.radii:  # a small weight may round to 0
            balls[name] = arb(0, to_ball(median_low(reading.radii.values())))
    return balls
