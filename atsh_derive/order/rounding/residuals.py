"""Residuals in ball arithmetic, which carries the entries' errors through the conditions.

A residual is a Taylor series in ν. A term whose ball leaves out 0 is certainly not zero, for any
values that round to the printed ones.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

from flint import arb

from atsh_derive.order.exact import Orders, Residuals
from atsh_derive.order.listing import Condition
from atsh_derive.order.rounding.reading import Reading
from atsh_derive.order.rounding.series import (
    TERMS,
    Ball,
    enclose,
    leading_power,
    phi_terms,
    series,
    terms,
    to_ball,
)
from atsh_derive.order.theory import trees_for
from atsh_derive.order.weights import Weights
from atsh_derive.tableau import MAX_ORDER, Tableau, split_entries
from trees import Tree

# Where the digits are too few for one order, a condition of a later one may still fail for certain.
_LOOK_AHEAD = 4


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
        return self._given or enclose(self.tableau, self.reading.radii)

    @cached_property
    def _weights(self) -> Weights:
        return Weights(*split_entries(self.entries.values()))

    @cached_property
    def exact(self) -> Residuals:
        """The residuals of the tableau as it is printed."""
        return Residuals(self.tableau)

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
        return self._weights.reduced(condition.tree) - to_ball(condition.rhs)

    def fails(self, tree: Tree, order: int) -> bool:
        """Tell whether r(t) ≠ O(ν^(order+2−ρ)) for certain."""
        return leading_power(self.residual(tree)) < order + 2 - tree.order

    def failing(self, order: int) -> Iterator[Tree]:
        """Yield the trees that rule `order` out, lowest first."""
        lowest = 2 if self._given else self.orders.identical_order + 2
        return (tree for tree in trees_for(order, lowest) if self.fails(tree, order))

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
        is_rational = all(x.is_Rational for x in self.tableau.entries.values())
        if is_rational and self.reading.is_exact and not self._given:  # faster than balls
            orders = self.exact.orders()
            return orders, orders.order
        ceiling, order, identical = MAX_ORDER, MAX_ORDER, MAX_ORDER
        for tree in trees_for(MAX_ORDER):
            below = tree.order - 2
            if below >= ceiling or below > order + _LOOK_AHEAD:
                break
            residual = self.residual(tree)
            if (power := leading_power(residual)) < TERMS:
                ceiling, identical = min(ceiling, below + power), min(identical, below)
            radii = (x.rad() for x in terms(residual)[:power])
            if wide := [k for k, radius in enumerate(radii) if radius > self.reading.decisive]:
                order = min(order, below + wide[0])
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


def _phi(j: int) -> Ball:
    return series(phi_terms(j))
