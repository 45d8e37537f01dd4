"""The checks on what a tableau is made from: its shape, its entries and its claims."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Rational, Real
from typing import Any, Literal

import sympy as sp

from atsh_derive.errors import InputError
from atsh_derive.expressions import did_you_mean, is_no_number, parse_written, quote
from atsh_derive.phi_functions import nu
from atsh_derive.tableau.entries import entry_names

Kind = Literal["adapted", "classical"]

MAX_STAGES = 40
MAX_ORDER = 16


def name_entries(c: Any, A: Any, b: Any) -> dict[str, Any]:
    """Check the shape of a tableau, and return every entry by name, zeros included."""
    nodes, weights = _items(c, "c"), _items(b, "b")
    s = len(nodes)
    if s == 0:
        raise InputError("c: there are no nodes. A method has at least one stage.")
    if s > MAX_STAGES:
        raise InputError(f"c: {s} nodes are past the limit of {MAX_STAGES} stages.")
    rows = [_items(row, f"A, row {i}") for i, row in enumerate(_items(A, "A"), 1)]
    if len(weights) != s:
        raise InputError(f"b: {len(weights)} weights, but c has {s} nodes. Give one for each node.")
    if len(rows) != s:
        raise InputError(
            f"A: {len(rows)} rows, but c has {s} nodes. Give one for each node, [] for a zero row."
        )
    for i, row in enumerate(rows, 1):
        if len(row) > s:
            raise InputError(
                f"A, row {i}: {len(row)} entries, but c has {s} nodes. "
                f"Remove {'one' if len(row) == s + 1 else len(row) - s}, or add the missing node."
            )
    flat = (x for row in (nodes, *rows, weights) for x in row + [0] * (s - len(row)))
    return dict(zip(entry_names(s), flat, strict=True))


def _items(values: Any, place: str) -> list[Any]:
    if isinstance(values, sp.MatrixBase):
        return values.tolist() if place == "A" else list(values)
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{place}: {quote(values)} is not a list. Write it in [ ].")
    return list(values)


def as_written(value: Any, place: str, names: Sequence[str] = ()) -> sp.Expr:
    """Return a number, a text or an expression as an expression that keeps its decimals."""
    if isinstance(value, sp.Expr):
        atoms = {value} if value.is_Atom else value.atoms()
        if not atoms.isdisjoint((sp.nan, sp.zoo, sp.oo, -sp.oo)):
            raise InputError(f"{place}: division by zero.")
        if sp.I in atoms:
            raise InputError(f"{place}: the value is not real.")
        return value.xreplace({x: as_written(str(x), place) for x in atoms if x.is_Float})
    if isinstance(value, Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise InputError(f"{place}: {quote(value)} is not a number or an expression.")
    is_name = isinstance(value, str) and value.strip().lstrip("+-") in names
    if is_no_number(str(value)) and not is_name:
        raise InputError(f"{place}: {quote(value)} is not a finite number.")
    try:
        return parse_written(str(value), names)
    except InputError as error:
        raise InputError(f"{place}: in {quote(value)}, {error}") from None


def check_order(order: object) -> int:
    """Return `order`, if it is an order that can be claimed."""
    if isinstance(order, bool) or not isinstance(order, Integral) or int(order) < 0:
        raise InputError(f"order: {quote(order)} is not a whole number from 0 up.")
    if int(order) > MAX_ORDER:
        raise InputError(f"order: {quote(order)} is past the limit of {MAX_ORDER}.")
    return int(order)


def check_text(value: object, place: str) -> str:
    """Return `value`, if it is text."""
    if not isinstance(value, str):
        raise InputError(f"{place}: {quote(value)} is not text. Put it in quotes.")
    return value


def check_kind(kind: object, values: Mapping[str, sp.Expr]) -> str:
    """Return the kind that is claimed, if the entries allow it, or by default the one they show."""
    varying = next((key for key, x in values.items() if x.has(nu)), None)
    if kind is None:
        return "adapted" if varying else "classical"
    if kind not in ("adapted", "classical"):
        hint = did_you_mean(str(kind), ["adapted", "classical"])
        raise InputError(f"kind: unknown kind {quote(kind)}. {hint}")
    if kind == "classical" and varying:
        raise InputError(f"kind: classical, but {varying} depends on nu. Make the kind adapted.")
    return str(kind)
