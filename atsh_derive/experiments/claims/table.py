"""Table 1: each computed order condition beside the printed one."""

import re
from collections.abc import Iterator

import sympy as sp

from atsh_derive.algebra import is_zero
from atsh_derive.experiments import published
from atsh_derive.experiments.claims.claim import Claim, Formula
from atsh_derive.expressions import to_latex, to_text
from atsh_derive.order import conditions
from trees import PRIME, Tree


def printed_tree(lhs: str, index: str = "i") -> Tree:
    """Return the tree that a printed sum stands for.

    >>> printed_tree("b_i c_i^2 a_ij c_j")
    Tree.parse("[t',t',[t']]")
    """
    primes = sum(int(power or 1) for power in re.findall(rf"c_{index}(?:\^(\d))?", lhs))
    sons = (printed_tree(lhs, son) for son in re.findall(rf"a_{index}(\w)", lhs))
    return Tree([*[PRIME] * primes, *sons])


def table_claims() -> Iterator[Claim]:
    """Compare the order, the left side and the right side of every row, found by its label."""
    computed = {row.label: row for row in conditions(6)}
    for label in published.TABLE_1 | computed:
        if label not in computed or label not in published.TABLE_1:
            presence = ("absent", "present") if label in computed else ("present", "absent")
            yield Claim("Table 1", label, *presence, agrees=False)
            continue
        row, (rho, lhs, rhs) = computed[label], published.TABLE_1[label]
        indices = ",".join(sorted(set(re.findall("[ijk]", lhs))))
        product = re.sub(r"_(\w+)", r"_{\1}", lhs).replace(" ", r"\,")
        printed = Formula(
            f"Σ {lhs} = {to_text(sp.S(rhs))}",
            rf"\sum_{{{indices}}} {product} = {to_latex(sp.S(rhs))}",
        )
        agrees = (rho, printed_tree(lhs)) == (row.rho, row.tree) and is_zero(rhs - row.rhs)
        yield Claim("Table 1", label, printed, Formula(str(row), row.latex()), agrees)
