"""The search for a misprint: the single entries whose change gives a tableau its order.

A condition that fails and is linear in an entry fixes that entry's value. Ball arithmetic tries the
value against the other conditions. The few that pass are then worked out exactly, or, in a rounded
tableau, fitted to all the conditions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import islice

import sympy as sp
from flint import arb

from atsh_derive.algebra import limit_at_zero, simplify
from atsh_derive.expressions import DecimalLiteral, inline, to_text
from atsh_derive.order.exact import Residuals, exact_orders
from atsh_derive.order.rounding.joint import JointFit
from atsh_derive.order.rounding.residuals import BallResiduals
from atsh_derive.order.rounding.series import TERMS, Ball, leading_power, series, terms, to_rational
from atsh_derive.phi_functions import nu, phi
from atsh_derive.tableau import Tableau, entry_name
from trees import PRIME, TAU, Tree

_FIRST_TREES = (TAU, Tree([PRIME]), Tree([TAU]))
_CONDITIONS_TRIED = 12
_WILD = 10**6
_ENTRIES_FITTED = 8
_FITTING_STEPS = 4


@dataclass(frozen=True)
class Suspect:
    """An entry that gives the method the order `order` if `value` replaces `printed`.

    `value` is exact, or has decimals if the tableau is rounded.
    """

    entry: str
    value: sp.Expr
    printed: sp.Expr
    order: int


@dataclass(frozen=True)
class Repair:
    """A value for an entry, the residuals with it, and the condition that it comes from, if one."""

    entry: str
    residuals: BallResiduals
    tree: Tree | None = None

    @property
    def value(self) -> Ball:
        return self.residuals.entries[self.entry]

    def gives(self, order: int) -> bool:
        return not any(self.residuals.failing(order)) and self.residuals.orders.order >= order


def repairs(balls: BallResiduals, order: int) -> list[Repair]:
    """Return every change of one entry that meets the conditions for `order`."""
    failing = list(islice(balls.failing(order), _CONDITIONS_TRIED))
    found = (_solve(balls, entry, failing) for entry in _candidates(balls, order))
    return [repair for repair in found if repair and repair.gives(order)]


def _candidates(balls: BallResiduals, order: int) -> Iterator[str]:
    """Leave out the entries that bᵀe, bᵀc and bᵀAe show to be innocent.

    These are the first conditions to hold b, c and A. An entry cannot mend an earlier one, and if
    its own holds exactly, any change would spoil it, unless the stage has no weight.
    """
    places = range(balls.tableau.stages)
    rows = {
        "b": [[entry_name("b", i)] for i in places],
        "c": [[entry_name("c", i)] for i in places],
        "A": [[entry_name("a", i, j) for j in places] for i in places],
    }
    is_strict = balls.reading.is_exact and balls.tableau.kind == "classical"
    for (part, stages), tree in zip(rows.items(), _FIRST_TREES, strict=True):
        fails = balls.fails(tree, order)
        is_pinned = is_strict and not fails and tree.order <= order + 1
        for i, names in enumerate(stages):
            if not is_pinned or (part != "b" and balls.entries[entry_name("b", i)].contains(0)):
                yield from names
        if fails:
            return


def _solve(balls: BallResiduals, entry: str, failing: list[Tree]) -> Repair | None:
    """Solve the first failing condition that is linear in the entry."""
    start = series([x.mid() for x in terms(balls.entries[entry])])
    if abs(terms(start)[0]) > _WILD:  # a step from there would be lost in its last digits
        start = arb(0)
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
        return Repair(entry, balls.with_entry(entry, start - change), tree)
    return None


def _small_repairs(balls: BallResiduals, order: int) -> list[Repair]:
    """Return the entries that best explain the residuals to first order, as they stand."""
    fit = JointFit(balls, order)
    if fit.misfit <= 1:
        return []
    values = balls.tableau.entries
    left = {name: fit.freed(name)[0] for name, x in values.items() if x.is_number and x != 0}
    best = sorted(left, key=left.__getitem__)[:_ENTRIES_FITTED]
    return [Repair(name, balls) for name in best if left[name] <= max(1, fit.misfit / 2)]


def _fitted(balls: BallResiduals, repair: Repair, order: int) -> Repair | None:
    """Return the value that fits all the conditions best, if it leaves only rounding."""
    if not balls.tableau.entries[repair.entry].is_number:
        return repair
    value = terms(repair.value)[0].mid()
    own = terms(balls.entries[repair.entry])[0].rad()
    for _ in range(_FITTING_STEPS):
        fit = JointFit(balls.with_entry(repair.entry, arb(value, own)), order)
        misfit, change = fit.freed(repair.entry)
        if fit.misfit <= 1:
            fitted = Repair(repair.entry, balls.with_entry(repair.entry, value + change))
            return fitted if fitted.gives(order) else None
        if misfit > max(1, fit.misfit / 2):
            return None
        value = (value + change).mid()
    return None


def entry_suspects(balls: BallResiduals, order: int) -> list[Suspect]:
    """Return the entries whose change gives at least `order`, the likeliest misprint first."""
    tableau, found = balls.tableau, repairs(balls, order)
    named = [x for repair in found if (x := _exact_suspect(tableau, repair))]
    if not named and not balls.reading.is_exact:
        if balls.reading.radii and tableau.has_decimals and not tableau.parameters:
            starts = {x.entry: x for x in (*_small_repairs(balls, order), *found)}.values()
            found = [y for start in starts if (y := _fitted(balls, start, order))] or found
        named = [_rounded_suspect(balls, repair) for repair in found]
    above = {entry_name("a", i, j) for j in range(tableau.stages) for i in range(j + 1)}

    def unlikeliness(suspect: Suspect) -> tuple[int, bool, float]:
        makes_implicit = tableau.is_explicit and suspect.entry in above
        return -suspect.order, makes_implicit, _distance(tableau, suspect)

    return sorted(named, key=unlikeliness)


def _roots(tableau: Tableau, repair: Repair) -> list[sp.Expr]:
    """Return the value that makes r(t) vanish identically, after its limit if that may do."""
    if repair.tree is None:
        return [to_rational(terms(repair.value)[0])]
    at_0, at_1 = (
        Residuals(tableau.with_entries({repair.entry: x})).residual(repair.tree) for x in (0, 1)
    )
    root = _spelt_like(tableau, simplify(at_0 / (at_0 - at_1)))
    needed = terms(repair.value)[1 : repair.residuals.orders.order + 2 - repair.tree.order]
    may_be_constant = root.has(nu) and all(x.contains(0) for x in needed)
    return [limit_at_zero(root), root] if may_be_constant else [root]


def _spelt_like(tableau: Tableau, value: sp.Expr) -> sp.Expr:
    """Write a value in sin ν and cos ν if the tableau has only those, and otherwise in the φ_j."""
    entries = sp.Tuple(*tableau.entries.values())
    if not entries.has(sp.sin, sp.cos):
        return value
    if entries.has(phi):
        spelling = {sp.cos(nu): 1 - nu**2 * phi(2, nu), sp.sin(nu): nu * phi(1, nu)}
    else:
        spelling = {x: x.closed_form() for x in value.atoms(phi)}
    return simplify(value.xreplace(spelling))


def _exact_suspect(tableau: Tableau, repair: Repair) -> Suspect | None:
    """Return the value that restores the order exactly, if there is one."""
    entry, order = repair.entry, repair.residuals.orders.order
    values = _roots(tableau, repair)
    if tableau.entries[entry].has(nu):  # of two values that do equally well, keep the entry's kind
        values.reverse()
    reached = {x: exact_orders(tableau.with_entries({entry: x}), order) for x in values}
    best = max(reached, key=reached.__getitem__)
    if reached[best].order < order:
        return None
    return Suspect(entry, best, tableau.written[entry], order)


def _rounded_suspect(balls: BallResiduals, repair: Repair) -> Suspect:
    """Round to the entry's own last place, or to the last that the other entries determine."""
    tableau, entry = balls.tableau, repair.entry
    value = _roots(tableau, repair)[-1 if tableau.entries[entry].has(nu) else 0]
    own, radius = terms(balls.entries[entry])[0].rad(), terms(repair.value)[0].rad()
    unit = to_rational(max(2 * own, radius / 100) if own > 0 else radius)
    places = max(1, -int(sp.floor(sp.log(unit.evalf(), 10).evalf()))) if unit else 20

    def decimal(x: sp.Expr) -> sp.Expr:
        whole = sp.floor(x * 10**places + sp.S.Half)
        return sp.Float(whole / 10**places, len(str(abs(whole)))) if whole else sp.S.Zero

    if value.is_number:
        value = decimal(value)
    else:
        value = sp.expand(value) if value.as_numer_denom()[1].is_number else _monic(value)
        value = value.xreplace({x: decimal(x) for x in value.atoms(sp.Rational) if x.q > 1000})
    return Suspect(entry, value, tableau.written[entry], repair.residuals.orders.order)


def _monic(value: sp.Expr) -> sp.Expr:
    """Scale a quotient so that the largest coefficient of its denominator is 1."""
    above, below = map(sp.expand, value.as_numer_denom())
    scale = max(map(abs, below.as_coefficients_dict().values()))
    return sp.expand(above / scale) / sp.expand(below / scale)


def _distance(tableau: Tableau, suspect: Suspect) -> float:
    """Return from 0 to 1 how unlike two values look in print. A lost sign or entry is common."""
    value = tableau.entries[suspect.entry]
    if value == 0:
        return 0.5
    old = [inline(tableau.let, {"": suspect.printed})[""]]
    if not old[0].has(DecimalLiteral):
        old.append(simplify(value))
    new = to_text(suspect.value)[:500].lstrip("-")
    return 1 - max(
        SequenceMatcher(None, to_text(x)[:500].lstrip("-"), new, False).ratio() for x in old
    )
