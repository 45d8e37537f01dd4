"""The order conditions as a table: text, LaTeX and JSON."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from atsh_derive.errors import check_whole
from atsh_derive.expressions import to_latex, to_text
from atsh_derive.formats import MethodLike, load
from atsh_derive.order.labels import label, labels
from atsh_derive.order.notation import index_latex, index_sum, vector_form
from atsh_derive.order.theory import is_implied, raw_terms, raw_value, reduced_value, stage_value
from atsh_derive.order.weights import Weights
from atsh_derive.tableau import MAX_ORDER, Tableau
from trees import Tree

MAX_RAW_ORDER = 12
"""Unreduced conditions have many terms each, so their listing stops sooner."""


@dataclass(frozen=True)
class Condition:
    """The order condition of one tree, `lhs` = `rhs`."""

    tree: Tree
    classical: bool = False
    raw: bool = False

    @property
    def label(self) -> str:
        return label(self.tree)

    @property
    def rho(self) -> int:
        return self.tree.order

    @property
    def lhs(self) -> sp.Expr:
        """The left side, in sums over s stages of a(i, j), b(i) and c(i)."""
        return sp.Add(*(n * index_sum(tree) for tree, n in self._terms.items()))

    @property
    def rhs(self) -> sp.Expr:
        return (raw_value if self.raw else reduced_value)(self.tree, self.classical)

    @property
    def _terms(self) -> dict[Tree, int]:
        return raw_terms(self.tree) if self.raw else {self.tree: 1}

    def written_out(self, tableau: Tableau) -> sp.Eq:
        """Return the equation in the entries of a tableau, which may be symbols."""
        weights = Weights(tableau.c, tableau.A, tableau.b)
        lhs = sp.Add(*(n * weights.reduced(tree) for tree, n in self._terms.items()))
        return sp.Eq(lhs, self.rhs, evaluate=False)

    def _left(self, write: Callable[[Tree], str]) -> str:
        terms = (
            ("- " if n < 0 else "+ ") + f"{abs(n)} " * (abs(n) != 1) + write(tree)
            for tree, n in self._terms.items()
        )
        return " ".join(terms).removeprefix("+ ")

    def __str__(self) -> str:
        return f"{self._left(vector_form)} = {self.rhs}"

    def latex(self) -> str:
        return f"{self._left(index_latex)} = {sp.latex(self.rhs)}"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


@dataclass(frozen=True, repr=False)
class Conditions(Sequence[Condition]):
    """A sequence of conditions that prints as a table, written out if it has a `tableau`."""

    rows: tuple[Condition, ...]
    simplified: int = 0
    tableau: Tableau | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return self.rows[index]

    @property
    def assumptions(self) -> list[sp.Eq]:
        """The simplifying assumptions; a power of c is taken component by component."""
        A, c, e = sp.Symbol("A"), sp.Symbol("c"), sp.Symbol("e")
        return [sp.Eq(A * (c**k if k else e), stage_value(c, k)) for k in range(self.simplified)]

    def _equations(self, latex: bool) -> Iterator[tuple[Condition, str]]:
        for row in self.rows:
            if self.tableau is None:
                yield row, row.latex() if latex else str(row)
            else:
                equation = row.written_out(self.tableau)
                yield row, to_latex(equation) if latex else f"{equation.lhs} = {equation.rhs}"

    def __repr__(self) -> str:
        lines = [f"Assuming {equation.lhs} = {equation.rhs}" for equation in self.assumptions]
        width = max(len(str(row.tree)) for row in self.rows)
        lines += [f"{row.label:<9} {row.tree!s:<{width}}  {x}" for row, x in self._equations(False)]
        return "\n".join(lines)

    def latex(self) -> str:
        """Return an ``array`` for math mode."""
        lines = [r"\begin{array}{lll}"]
        lines += [rf"& \text{{assuming}} & {sp.latex(x)} \\" for x in self.assumptions]
        lines += [
            rf"t_{{{row.label[1:]}}} & {row.tree.latex()} & {equation} \\"
            for row, equation in self._equations(True)
        ]
        return "\n".join([*lines, r"\end{array}"])

    def to_json(self) -> list[dict[str, Any]]:
        """Return a record for each condition, with `lhs` and `rhs` as SymPy reads them."""
        return [
            {
                "tree": str(row.tree),
                "label": row.label,
                "rho": row.rho,
                "lhs": to_text(row.written_out(self.tableau).lhs) if self.tableau else str(row.lhs),
                "rhs": str(row.rhs),
                "text": str(row),
            }
            for row in self.rows
        ]

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def conditions(
    order: int,
    *,
    classical: bool = False,
    simplified: int = 0,
    raw: bool = False,
    method: MethodLike | None = None,
) -> Conditions:
    """Return the conditions for an order: one for each tree with ρ ≤ `order` + 1.

    Parameters
    ----------
    classical
        Take φ_j = 1/j!. A classical `method` implies it.
    simplified
        How many simplifying assumptions hold: True or 1 for Ae = (c²+c)/2, 2 for Ac = (c³−c)/6
        as well, and so on. The conditions that they imply are left out.
    raw
        Give bᵀψ″(t) expanded, in place of the reduced form of the paper's Table 1.
    method
        Write the conditions out in the entries of this tableau, catalogue method or file.

    >>> conditions(3)
    t21       t        b^T e = 2*phi2
    t31       [t']     b^T c = 0
    t41       [t',t']  b^T c^2 = 4*phi4
    t42       [t]      b^T Ae = 2*phi4
    """
    order = check_whole("order", order, 1, MAX_RAW_ORDER if raw else MAX_ORDER)
    simplified = check_whole("simplified", simplified, 0, MAX_ORDER)
    tableau = None if method is None else load(method)
    classical = classical or (tableau is not None and tableau.kind == "classical")
    rows = tuple(
        Condition(tree, classical, raw)
        for rho in range(2, order + 2)
        for tree in labels(rho)
        if not is_implied(tree, simplified)
    )
    return Conditions(rows, simplified, tableau)
