"""The order of any tableau, exact or rounded, and the reason when it falls short."""

import os
from decimal import Decimal
from itertools import islice

import sympy as sp
from flint import arb

from atsh_derive.errors import InputError
from atsh_derive.expressions import evaluate, quote
from atsh_derive.expressions.limits import check_size
from atsh_derive.formats import about, load
from atsh_derive.order import diagnosis
from atsh_derive.order.exact import Residuals
from atsh_derive.order.listing import Condition
from atsh_derive.order.rounding import Reading, readings
from atsh_derive.order.rounding_balls import (
    BallResiduals,
    leading_power,
    terms,
    to_rational,
    working_precision,
)
from atsh_derive.order.verdict import Failure, Verification
from atsh_derive.order.weights import Weights
from atsh_derive.phi_functions import nu
from atsh_derive.tableau import MAX_ORDER, Tableau, as_written, check_order
from trees import Tree

MAX_FAILURES = 300
_MAX_RESIDUAL_BITS = 12_000


def verify(
    method: Tableau | str | os.PathLike[str],
    *,
    order: int | None = None,
    tol: float | str | Decimal | None = None,
) -> Verification:
    """Find a method's order, check the order that it claims, and look for a misprint.

    Parameters
    ----------
    method
        A tableau, a catalogue name or a file.
    order
        The claim to check, in place of the method's own.
    tol
        The largest residual r(t) that counts as zero; 0 demands exactness. By default the tolerance
        follows from the digits of the entries, and exact entries are decided exactly.

    Examples
    --------
    >>> numerov = Tableau([-1, 0, 1], [[], [], [0, 1]], ["1/12", "5/8", "1/12"], order=4)
    >>> result = verify(numerov)
    >>> result.passed, result.suspects[0].entry, result.suspects[0].value
    (False, 'b2', 5/6)
    """
    claim = None if order is None else check_order(order)
    given = None if tol is None else Reading("the tolerance given", slack=_tolerance(tol))
    tableau = load(method)
    with about(method), working_precision(tableau):
        candidates = [BallResiduals(tableau, x) for x in ([given] if given else readings(tableau))]
        return _verify(candidates, tableau.order if claim is None else claim)


def _tolerance(tol: object) -> sp.Rational:
    value = evaluate(as_written(tol, "tol"))
    if not value.is_Rational or value < 0:
        raise InputError(f"tol: {quote(tol)} is not a number from 0 up.")
    return value


def _verify(candidates: list[BallResiduals], claim: int | None) -> Verification:
    balls = _choose(candidates, claim)
    tableau, suspects, shared = balls.tableau, [], []
    exact = Residuals(tableau)
    # Balls prove that a residual is not zero, so exact algebra need only confirm those that are.
    proved = exact.orders(balls.orders.order + (not balls.is_decided) * MAX_ORDER)
    orders = proved if balls.reading.is_exact else max(proved, balls.orders)

    target = orders.order + 2 if claim is None else claim
    if orders.order < target <= MAX_ORDER:
        for candidate in candidates[candidates.index(balls) :]:
            if suspects := diagnosis.suspects(candidate, target):
                balls, orders = candidate, max(orders, candidate.orders)
                break
        if not suspects and claim and balls.reading.is_exact and _is_small(tableau):
            shared = diagnosis.shared_suspects(tableau, target)

    is_exact = orders == proved and not any(x.value.has(sp.Float) for x in suspects)
    decided = balls.is_decided or proved.order > balls.orders.order
    largest, tolerance = (arb(0), arb(0)) if is_exact else balls.largest_residual(orders.order)
    passed = claim is None or orders.order >= claim
    return Verification(
        method=tableau,
        claim=claim,
        order=orders.order,
        identical_order=orders.identical_order,
        exact=is_exact and decided,
        decided=decided,
        basis=balls.reading.basis,
        largest_residual=_float(largest),
        tolerance=_float(tolerance),
        failures=() if passed else _failures(balls, exact, target),
        next_conditions=_failures(balls, exact, min(orders.order + 1, MAX_ORDER)) if passed else (),
        suspects=tuple(suspects),
        shared_suspects=tuple(shared),
    )


def _choose(candidates: list[BallResiduals], claim: int | None) -> BallResiduals:
    """Return the strictest reading that no looser one improves on, but by hiding a misprint."""
    chosen = candidates[0]
    for looser in candidates[1:]:
        order, reached = chosen.orders.order, looser.orders.order
        if chosen.reading.is_exact and claim is not None and order >= claim:
            break
        # One more order, on top of several that hold exactly, is a small error constant.
        is_chance = chosen.reading.is_exact and 3 <= order == reached - 1 and claim is None
        if reached > order and not is_chance and not _hides_misprint(chosen, looser, claim):
            chosen = looser
    return chosen


def _hides_misprint(strict: BallResiduals, loose: BallResiduals, claim: int | None) -> bool:
    """Tell whether one entry explains what `loose` forgives, and by more than its own rounding."""
    repairs = diagnosis.repairs(strict, max(loose.orders.order, claim or 0))
    return bool(repairs) and not any(
        terms(x.value)[0].overlaps(terms(loose.entries[x.entry])[0]) for x in repairs
    )


def _failures(balls: BallResiduals, exact: Residuals, order: int) -> tuple[Failure, ...]:
    tableau = balls.tableau
    trees = list(islice(balls.failing(order), MAX_FAILURES))
    if balls.reading.is_exact and not trees:  # residuals far below the working precision
        trees = exact.failing(order)
    symbolic = Weights(tableau.c, tableau.A, tableau.b)
    wants_formula = balls.reading.is_exact or bool(tableau.parameters)
    failures = []
    for tree in trees:
        wants_formula = wants_formula and _fits(symbolic, tree)
        power = leading_power(balls.residual(tree))
        term = _float(sum(terms(balls.residual(tree))[power : power + 1], arb(0))) * nu**power
        leading = None if tableau.parameters else term
        residual = exact.residual(tree) if wants_formula else None
        if residual is None or _bits(residual) > _MAX_RESIDUAL_BITS:
            residual = leading
        failures.append(Failure(Condition(tree, tableau.kind == "classical"), residual, leading))
    return tuple(failures)


def _fits(symbolic: Weights, tree: Tree) -> bool:
    """Tell whether r(t) is small enough to be worked out as a formula."""
    try:
        check_size(symbolic.residual(tree))
    except InputError:
        return False
    return True


def _is_small(tableau: Tableau) -> bool:
    symbolic = Weights(tableau.c, tableau.A, tableau.b)
    return len(tableau.let) <= 20 and _fits(symbolic, Tree.parse("[t',t]"))


def _bits(x: sp.Expr) -> int:
    return max((max(abs(r.p), r.q).bit_length() for r in x.atoms(sp.Rational)), default=0)


def _float(x: arb) -> sp.Expr:
    """Round to six digits. A SymPy float has room for any exponent."""
    return to_rational(x).evalf(6)
