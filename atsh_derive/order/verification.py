"""The order of any tableau, exact or rounded, and the reason when it falls short."""

from dataclasses import replace
from decimal import Decimal
from itertools import islice

import sympy as sp
from flint import arb

from atsh_derive.errors import InputError
from atsh_derive.expressions import quote
from atsh_derive.expressions.written import evaluate_named
from atsh_derive.formats import MethodLike, about, load
from atsh_derive.order.diagnosis.entries import Repair, entry_suspects, repairs
from atsh_derive.order.diagnosis.failures import Failure, failures
from atsh_derive.order.diagnosis.poles import pole_suspects
from atsh_derive.order.diagnosis.shared import shared_suspects
from atsh_derive.order.exact import Orders, Residuals
from atsh_derive.order.rounding.joint import MAX_JOINT_ORDER, JointFit
from atsh_derive.order.rounding.reading import Reading, is_convergent, readings
from atsh_derive.order.rounding.residuals import BallResiduals
from atsh_derive.order.rounding.series import (
    singular_entries,
    terms,
    to_float,
    to_rational,
    working_precision,
)
from atsh_derive.order.theory import trees_for
from atsh_derive.order.verdict import Verification
from atsh_derive.tableau import MAX_ORDER, as_written, check_order
from trees import Tree, trees_of_order

MAX_FAILURES = 300
MAX_NEXT_CONDITIONS = 40

# Symmetry and one lucky sum can give rounded numbers order 2 exactly, but not this order.
_NO_CHANCE = 3
# Residuals below this are more likely a loose solver or lost digits than a method of lower order.
_SMALL = sp.Rational(1, 10**6)


def verify(
    method: MethodLike,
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
    >>> from atsh_derive import Tableau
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
        claim = tableau.order if claim is None else claim
        try:
            result = _verify(candidates, claim)
        except InputError:
            if (explained := _explain_pole(candidates[0], claim)) is None:
                raise
            return explained
        return result if given else replace(result, near_miss=_near_miss(result))


def _tolerance(tol: object) -> sp.Rational:
    value = evaluate_named("tol", as_written(tol, "tol"), {})
    if not value.is_Rational or value < 0:
        raise InputError(f"tol: {quote(tol)} is not a number from 0 up.")
    return value


def _verify(candidates: list[BallResiduals], claim: int | None) -> Verification:
    balls = _choose(candidates, claim)
    orders, is_exact, decided = _judge(balls, candidates[0].exact)

    suspects, shared, jointly = [], [], []
    target = orders.order + 2 if claim is None else claim
    clash = None if is_exact or not decided else _clash(candidates[-1], orders.order)
    if clash and (suspects := entry_suspects(candidates[-1], max(orders.order, claim or 0))):
        orders = Orders(clash - 1, min(clash - 1, orders.identical_order))
        jointly = list(trees_of_order(clash + 1))
    elif orders.order < target <= MAX_ORDER:
        is_sound = is_exact and orders.order >= _NO_CHANCE and claim is None
        for candidate in [balls] if is_sound else candidates:
            if suspects := entry_suspects(candidate, target):
                balls = candidate
                orders, is_exact, decided = _judge(balls, candidates[0].exact)
                break
        if not suspects and not is_sound:
            shared = shared_suspects(balls, target)

    largest, tolerance = (arb(0), arb(0)) if is_exact else balls.largest_residual(orders.order)
    if is_exact and not balls.reading.is_exact:
        balls = BallResiduals(balls.tableau, Reading())
    passed = claim is None or orders.order >= claim
    if passed:
        unmet = _unmet(balls, min(orders.order + 1, MAX_ORDER), jointly, MAX_NEXT_CONDITIONS)
    else:
        unmet = _unmet(balls, target, jointly, MAX_FAILURES)
    return Verification(
        method=balls.tableau,
        claim=claim,
        order=orders.order,
        identical_order=orders.identical_order,
        exact=is_exact,
        decided=decided,
        basis=balls.reading.basis,
        largest_residual=to_float(largest),
        tolerance=to_float(tolerance),
        failures=() if passed else unmet,
        next_conditions=unmet if passed else (),
        suspects=tuple(suspects),
        shared_suspects=tuple(shared),
    )


def _explain_pole(balls: BallResiduals, claim: int | None) -> Verification | None:
    """Return the verdict on a tableau with a pole at ν = 0, if a misprint explains the pole."""
    tableau = balls.tableau
    singular = singular_entries(tableau)
    found = tuple(pole_suspects(tableau, singular, balls.reading, claim or _NO_CHANCE))
    if not found:
        return None
    return Verification(
        method=tableau,
        claim=claim,
        order=0,
        identical_order=0,
        suspects=() if singular[1:] else found,
        shared_suspects=found if singular[1:] else (),
        singular=tuple(singular),
    )


def _near_miss(result: Verification) -> tuple[int, sp.Expr] | None:
    """Return the order that a small tolerance would give, and the largest residual up to it."""
    if result.suspects or result.shared_suspects or not result.decided:
        return None
    if result.passed and (result.claim is not None or result.order >= _NO_CHANCE):
        return None
    loose = BallResiduals(result.method, Reading(slack=_SMALL))
    wanted = result.claim or result.order + 2
    if any(loose.fails(tree, wanted) for tree in trees_for(wanted)):
        return None
    order = result.claim or loose.orders.order
    return order, to_float(loose.largest_residual(order)[0])


def _judge(balls: BallResiduals, exact: Residuals) -> tuple[Orders, bool, bool]:
    """Return the orders, whether they hold exactly, and whether the next is ruled out."""
    # Balls prove that a residual is not zero, so exact algebra need only confirm those that may be.
    proved = exact.orders(balls.highest_possible)
    if balls.reading.is_exact or (proved >= balls.orders and proved.order >= _NO_CHANCE):
        return proved, True, True
    orders = max(proved, balls.orders)
    return orders, False, orders.order == balls.highest_possible


def _unmet(balls: BallResiduals, order: int, jointly: list[Tree], most: int) -> tuple[Failure, ...]:
    trees = sorted({*islice(balls.failing(order), most), *jointly})
    if balls.reading.is_exact and not trees:  # residuals far below the working precision
        trees = balls.exact.failing(order)
    return failures(balls, trees[:most])


def _clash(balls: BallResiduals, order: int) -> int | None:
    """Return the lowest order whose conditions each hold to the rounding, but not together."""
    if (
        not (order and balls.reading.radii and balls.tableau.has_decimals)
        or JointFit(balls, order).misfit <= 1
    ):
        return None
    return next(p for p in range(1, MAX_JOINT_ORDER + 1) if JointFit(balls, p).misfit > 1)


def _choose(candidates: list[BallResiduals], claim: int | None) -> BallResiduals:
    """Return the strictest reading that no looser one improves on, but by hiding a misprint."""
    chosen = candidates[0]
    for looser in candidates[1:]:
        order = chosen.orders.order
        if order >= (MAX_ORDER if claim is None else claim):
            break
        # One more order, on top of several that hold exactly, is a small error constant.
        step = 2 if chosen.reading.is_exact and order >= _NO_CHANCE and claim is None else 1
        if any(
            looser.fails(tree, order + step) for tree in islice(chosen.failing(order + step), 3)
        ):
            continue
        if looser.orders.order >= order + step and not _hides_misprint(chosen, looser, claim):
            chosen = looser
    return chosen


def _hides_misprint(strict: BallResiduals, loose: BallResiduals, claim: int | None) -> bool:
    """Tell whether one entry explains what `loose` forgives, and not by being rounded."""

    def is_rounded(repair: Repair) -> bool:
        printed, right = strict.tableau.written[repair.entry], terms(repair.value)[0]
        if strict.reading.is_exact and not strict.tableau.has_decimals:
            return printed.is_Rational and is_convergent(printed, to_rational(right))
        return bool(right.overlaps(terms(loose.entries[repair.entry])[0]))

    found = repairs(strict, max(loose.orders.order, claim or 0))
    return bool(found) and not any(map(is_rounded, found))
