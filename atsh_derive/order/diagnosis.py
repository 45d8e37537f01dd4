"""The search for a misprint: the single entries whose change gives a tableau its order.

A condition that fails and is linear in an entry fixes that entry's value. Ball arithmetic tries the
value against the other conditions, and the few that pass are then worked out exactly.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import islice

import sympy as sp
from flint import arb

from atsh_derive.algebra import limit_at_zero, simplify
from atsh_derive.errors import InputError
from atsh_derive.expressions import DecimalLiteral, evaluate, parse_written, to_text
from atsh_derive.order.exact import Residuals, exact_orders
from atsh_derive.order.rounding_balls import (
    TERMS,
    Ball,
    BallResiduals,
    leading_power,
    series,
    terms,
    to_rational,
    trees_for,
)
from atsh_derive.phi_functions import nu
from atsh_derive.tableau import Tableau, entry_name
from trees import Tree

_CONDITIONS_TRIED = 12


@dataclass(frozen=True)
class Suspect:
    """An entry that gives the method the order `order` if `value` replaces `printed`.

    `value` is exact, or has decimals if the tableau is rounded.
    """

    entry: str
    value: sp.Expr
    printed: sp.Expr
    order: int

    def __post_init__(self) -> None:
        decimals = self.value.atoms(DecimalLiteral)
        floats = {x: sp.Float(x.name, len(x.decimal.as_tuple().digits)) for x in decimals}
        object.__setattr__(self, "value", self.value.xreplace(floats))


@dataclass(frozen=True)
class Repair:
    """A value for an entry, found from the condition of `tree`, and the residuals with it."""

    entry: str
    tree: Tree
    residuals: BallResiduals

    @property
    def value(self) -> Ball:
        return self.residuals.entries[self.entry]


def repairs(balls: BallResiduals, order: int) -> list[Repair]:
    """Return every change of one entry that meets the conditions for `order`."""
    failing = list(islice(balls.failing(order), _CONDITIONS_TRIED))
    found = (_solve(balls, entry, failing) for entry in balls.entries)
    return [
        repair
        for repair in found
        if repair
        and not any(repair.residuals.failing(order))
        and repair.residuals.orders.order >= order
    ]


def _solve(balls: BallResiduals, entry: str, failing: list[Tree]) -> Repair | None:
    """Solve the first failing condition that is linear in the entry."""
    start = series([x.mid() for x in terms(balls.entries[entry])])
    step = arb(2).sqrt().mid()
    probes = [balls.with_entry(entry, start + k * step) for k in (-1, 0, 1)]
    for tree in failing:
        before, here, after = (probe.computed(tree) for probe in probes)
        if leading_power(after - 2 * here + before) < TERMS:
            continue
        slope, residual = (after - before) / (2 * step), probes[1].residual(tree)
        power = leading_power(slope)
        if power > leading_power(residual) or power == TERMS:
            return None
        change = series(terms(residual)[power:]) / series(terms(slope)[power:])
        return Repair(entry, tree, balls.with_entry(entry, start - change))
    return None


def suspects(balls: BallResiduals, order: int) -> list[Suspect]:
    """Return the entries whose change gives at least `order`, the likeliest misprint first."""
    tableau = balls.tableau
    found = [x for repair in repairs(balls, order) if (x := _suspect(balls, repair))]
    above = {entry_name("a", i, j) for j in range(tableau.stages) for i in range(j + 1)}

    def unlikeliness(suspect: Suspect) -> tuple[int, bool, float]:
        makes_implicit = tableau.is_explicit and suspect.entry in above
        return -suspect.order, makes_implicit, _distance(tableau.entries[suspect.entry], suspect)

    return sorted(found, key=unlikeliness)


def _suspect(balls: BallResiduals, repair: Repair) -> Suspect | None:
    """Work out a repair's value: exactly if that restores the order exactly, or else rounded."""
    tableau, entry, order = balls.tableau, repair.entry, repair.residuals.orders.order
    constant, *rest = terms(repair.value)[: order + 2 - repair.tree.order]
    may_be_constant = all(x.contains(0) for x in rest)
    values = [_root(tableau, entry, repair.tree)]
    if may_be_constant and values[0].has(nu):
        values.insert(0, limit_at_zero(values[0]))
    exact = {x: exact_orders(tableau.with_entries({entry: x}), order) for x in values}
    best = max(exact, key=exact.__getitem__)
    if exact[best].order < order:
        if balls.reading.is_exact:
            return None
        varies = tableau.entries[entry].has(nu)
        best = _rounded(values[-1 if varies else 0], to_rational(constant.rad()), balls, entry)
    return Suspect(entry, best, tableau.written[entry], order)


def _root(tableau: Tableau, entry: str, tree: Tree) -> sp.Expr:
    """Return the value of an entry that makes r(t), which is linear in it, vanish identically."""
    at_0, at_1 = (Residuals(tableau.with_entries({entry: x})).residual(tree) for x in (0, 1))
    return simplify(at_0 / (at_0 - at_1))


def _rounded(value: sp.Expr, radius: sp.Rational, balls: BallResiduals, entry: str) -> sp.Expr:
    """Round to the entry's own last place, or to the last that `radius` leaves any meaning to."""
    own = to_rational(terms(balls.entries[entry])[0].rad())
    unit = max(own * 2, radius / 100) if own > 0 else radius
    places = max(1, -int(sp.floor(sp.log(unit.evalf(), 10).evalf())))

    def decimal(x: sp.Expr) -> sp.Expr:
        return parse_written(f"{sp.floor(x * 10**places + sp.S.Half)}e-{places}")

    if value.is_number:
        return decimal(value)
    value = sp.expand(value) if value.as_numer_denom()[1].is_number else _monic(value)
    return value.xreplace({x: decimal(x) for x in value.atoms(sp.Rational) if x.q > 1000})


def _monic(value: sp.Expr) -> sp.Expr:
    """Scale a quotient so that the largest coefficient of its denominator is 1."""
    above, below = map(sp.expand, value.as_numer_denom())
    scale = max(map(abs, below.as_coefficients_dict().values()))
    return sp.expand(above / scale) / sp.expand(below / scale)


def _distance(printed: sp.Expr, suspect: Suspect) -> float:
    """Return from 0 to 1 how unlike two values look in print. A lost sign or entry is common."""
    if printed == -suspect.value:
        return 0
    if printed == 0:
        return 0.5
    old = [suspect.printed, simplify(printed)]
    return 1 - max(
        SequenceMatcher(None, to_text(x)[:500], to_text(suspect.value)[:500], False).ratio()
        for x in old
    )


def shared_suspects(tableau: Tableau, order: int) -> list[Suspect]:
    """Return the misprints that reach several entries: a `let` name, or b1 = b5 printed once."""
    groups = defaultdict(list)
    for name, form in tableau.written.items():
        if not form.is_Integer and not form.is_Symbol:
            groups[form].append(name)
    places = [[name] for name in tableau.let] + [x for x in groups.values() if len(x) > 1]
    printed = {**tableau.written, **tableau.let}
    return [
        Suspect(" = ".join(names), value, printed[names[0]], order)
        for names in places
        for value in _shared_values(tableau, names, order)
    ]


def _shared_values(tableau: Tableau, names: list[str], order: int) -> Iterator[sp.Expr]:
    unknown = sp.Dummy()
    residuals = Residuals(tableau.with_entries(dict.fromkeys(names, unknown)))
    tree = next(t for t in trees_for(order) if not residuals.is_zero(t))
    for factor in sp.Mul.make_args(residuals.residual(tree)):
        base, power = factor.as_base_exp()
        if power > 0 and base.has(unknown) and not (slope := base.diff(unknown)).has(unknown):
            value = simplify(-evaluate(base, {unknown: sp.S.Zero}) / slope)
            try:
                changed = tableau.with_entries(dict.fromkeys(names, value))
                if exact_orders(changed, order).order == order:
                    yield value
            except InputError:  # the value makes a denominator vanish
                continue
