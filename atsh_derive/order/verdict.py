"""What `verify` found, as an object, as text, as HTML and as JSON."""

from dataclasses import dataclass
from html import escape
from typing import Any

import sympy as sp

from atsh_derive.columns import NO_MATHJAX, aligned, html_table
from atsh_derive.expressions import plain, to_text
from atsh_derive.order.diagnosis.entries import Suspect
from atsh_derive.order.diagnosis.failures import Failure
from atsh_derive.tableau import MAX_ORDER, Tableau

Table = list[list[str]]

_ROWS = 12
_WIDTH = 48


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification:
    """The result of `verify`. It is true unless a claimed order is not reached.

    Attributes
    ----------
    order, identical_order
        The order that a convergence test shows, and the order to which r(t) = 0 for every ν.
    exact
        Whether those hold exactly. If not, they hold to `largest_residual`, within a `tolerance`
        that comes from `basis`.
    decided
        False when the digits are too few to tell whether the order is higher.
    failures
        The conditions that keep the method from its `claim`: the lowest 300.
    next_conditions
        When no claim fails, those that keep it from the next order: the first 40.
    suspects
        The single entries whose change meets the claim, or with no claim raises the order by two or
        more, likeliest first.
    shared_suspects
        When there are none, the same for `let` names and for equal entries changed together.
    singular
        The entries that a misprint has given a pole at ν = 0. The orders are then 0.
    near_miss
        With no suspect, a higher order whose residuals are all below 1e-6, and the largest of them.
    """

    method: Tableau
    claim: int | None
    order: int
    identical_order: int
    exact: bool = True
    decided: bool = True
    basis: str = ""
    largest_residual: sp.Expr = sp.S.Zero
    tolerance: sp.Expr = sp.S.Zero
    failures: tuple[Failure, ...] = ()
    next_conditions: tuple[Failure, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    shared_suspects: tuple[Suspect, ...] = ()
    singular: tuple[str, ...] = ()
    near_miss: tuple[int, sp.Expr] | None = None

    @property
    def passed(self) -> bool:
        return self.claim is None or self.order >= self.claim

    def __bool__(self) -> bool:
        return self.passed

    def to_json(self) -> dict[str, Any]:
        """Return what `verify --json` prints."""
        return {
            "order": self.order,
            "identical_order": self.identical_order,
            "exact": self.exact,
            "failures": [x.to_json() for x in self.failures],
            "suspects": list(map(_suspect_json, self.suspects)),
            "shared_suspects": list(map(_suspect_json, self.shared_suspects)),
            "next_conditions": [x.to_json() for x in self.next_conditions],
            "claim": self.claim,
            "passed": self.passed,
            "decided": self.decided,
            "largest_residual": min(float(self.largest_residual), 1e308),
            "tolerance": min(float(self.tolerance), 1e308),
            "singular": list(self.singular),
            "kind": self.method.kind,
            "parameters": list(map(str, self.method.parameters)),
        }

    def __repr__(self) -> str:
        lines = []
        for block in self._blocks():
            lines += [block] if isinstance(block, str) else aligned(block, "  ")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        parts = (
            f"<p>{escape(block)}</p>" if isinstance(block, str) else html_table(block)
            for block in filter(None, self._blocks())
        )
        return "\n".join([f'<div class="{NO_MATHJAX}">', *parts, "</div>"])

    def _blocks(self) -> list[str | Table]:
        return [*self._summary(), *self._diagnosis(), *self._conditions()]

    def _summary(self) -> list[str]:
        method = self.method
        shape = "explicit" if method.is_explicit else "implicit"
        stages = f"{method.stages} stage{'s' * (method.stages > 1)}"
        lines = [f"{plain(method.name) or 'Method'}: {method.kind}, {shape}, {stages}."]
        if method.parameters:
            names = ", ".join(map(str, method.parameters))
            lines.append(f"Free parameters: {names}. The order is for any values of these.")
        more = " or more" * (self.order == MAX_ORDER or not self.decided)
        order = f"Order {self.order}{more}, identical order {self.identical_order}{more}"
        if self.singular:
            lines.append(f"No order: {' = '.join(self.singular)} has a pole at nu = 0.")
        elif self.exact:
            lines.append(f"{order}: exact.")
        else:
            lines.append(f"{order}: not exact.")
            lines.append(
                f"The largest residual is {_size(self.largest_residual)}; "
                f"the tolerance, from {self.basis}, is up to {_size(self.tolerance)}."
            )
        if not self.decided:
            lines.append(
                f"The digits are too few to decide on order {self.order + 1}. "
                "Give more digits, or a tolerance; 0 takes them as exact."
            )
        if self.claim is not None:
            fails = self.failures or self.singular
            outcome = "holds" if self.passed else "fails" if fails else "is not confirmed"
            lines.append(f"The claim of order {self.claim} {outcome}.")
        if self.near_miss:
            lines.append(
                f"No residual up to order {self.near_miss[0]} is above {_size(self.near_miss[1])}. "
                "If the entries are less accurate than their digits, give a tolerance above that."
            )
        return lines

    def _diagnosis(self) -> list[str | Table]:
        suspects = self.suspects or self.shared_suspects
        if self.suspects:
            effect = "would raise the order" if self.passed else "restores the order"
            heading = f"A change to one entry {effect}. Likeliest first:"
        elif suspects:
            heading = "No single entry restores the order, but a value that several share does:"
        else:
            return ["", "No change to a single entry restores the order."] if self.failures else []
        rows = [
            [x.entry, _short(_text(x.printed)), str(x.order), _text(x.value)]
            for x in suspects[:_ROWS]
        ]
        return ["", heading, [["entry", "is", "for order", "should be"], *rows], *_more(suspects)]

    def _conditions(self) -> list[str | Table]:
        failures = self.failures or self.next_conditions
        if not failures or (self.passed and self.claim is not None):
            return []
        heading = "Failing conditions, lowest first:"
        if self.passed:
            heading = f"Order {self.order + 1} would also need:"
        header = ["label", "tree", "condition", "left − right", "residual r(t)"]
        blocks: list[str | Table] = ["", heading, [header, *map(_failure_row, failures[:_ROWS])]]
        if any(x.difference == 0 for x in failures[:_ROWS]):
            blocks.append("Where the two sides agree, r(t) fails through a lower condition.")
        return [*blocks[:3], *_more(failures), *blocks[3:]]


def _suspect_json(suspect: Suspect) -> dict[str, Any]:
    return {"entry": suspect.entry, "value": to_text(suspect.value), "order": suspect.order}


def _failure_row(failure: Failure) -> list[str]:
    """Show a short formula as it is, and a long one by its leading term."""

    def shown(x: sp.Expr | None, leading: sp.Expr | None) -> str:
        if x is None:
            return ""
        if leading is not None and (x is leading or len(_text(x)) > _WIDTH):
            return _text(leading) + " + …" * (not failure.condition.classical and leading != 0)
        return _short(_text(x))

    difference = failure.difference
    rounded = difference.evalf(6) if difference is not None and difference.is_number else None
    if difference is not None and difference.has(sp.Float):
        rounded = difference
    return [
        failure.label,
        str(failure.tree),
        str(failure.condition),
        shown(difference, rounded),
        shown(failure.residual, failure.leading_term) or "too large to write out",
    ]


def _text(x: sp.Expr) -> str:
    return to_text(x, caret=True)


def _size(x: sp.Expr) -> str:
    return f"{x:.1e}" if x else "0"


def _short(text: str) -> str:
    return text if len(text) <= _WIDTH else text[: _WIDTH - 1] + "…"


def _more(rows: tuple[Any, ...]) -> list[str]:
    return ["  … and more; see --json."] if rows[_ROWS:] else []
