"""The layout of a Butcher table of expressions, as text and as LaTeX."""

from collections.abc import Mapping, Sequence

import sympy as sp

from atsh_derive.expressions.printing import to_latex, to_text

Vector = Sequence[sp.Expr]
Parts = tuple[Vector, Sequence[Vector], Vector]

TEXT_WIDTH = 100
LATEX_WIDTH = 200  # as text; a fraction is typeset on two lines, and φ is one letter


def without_closing_zeros(row: Vector) -> Vector:
    return row[: max((j + 1 for j, x in enumerate(row) if x != 0), default=0)]


def fits(parts: Parts, width: int) -> bool:
    """Tell whether the table fits a page."""
    return max(map(len, as_text(parts, {}).split("\n"))) <= width


def is_long(entry: sp.Expr, stages: int, width: int) -> bool:
    """Tell whether an entry takes more than its share of the page."""
    return len(_text(entry)) > max(6, width // (stages + 1) - 3)


def as_text(parts: Parts, definitions: Mapping[str, sp.Expr]) -> str:
    c, A, b = parts
    nodes = [*map(_text, c), ""]
    rows = [list(map(_text, row)) for row in (*map(without_closing_zeros, A), b)]
    margin = max(map(len, nodes))
    widths = [max(len(row[j]) for row in rows if row[j:]) for j in range(len(c))]
    lines = [
        f"{node:>{margin}} | {'  '.join(map(str.ljust, row, widths))}".rstrip()
        for node, row in zip(nodes, rows, strict=True)
    ]
    lines.insert(-1, f"{'-' * margin}-+{'-' * (sum(widths) + 2 * len(c) - 1)}")
    if definitions:
        lines += ["", *(f"{name} = {_text(x)}" for name, x in definitions.items())]
    return "\n".join(lines)


def as_latex(parts: Parts, definitions: Mapping[str, sp.Expr]) -> str:
    c, A, b = parts
    rows = [[node, *without_closing_zeros(row)] for node, row in zip(c, A, strict=True)]
    lines = [
        rf"\begin{{array}}{{c|{'c' * len(c)}}}",
        *(" & ".join(map(to_latex, x)) + " &" * (len(c) + 1 - len(x)) + r" \\" for x in rows),
        r"\hline",
        " & " + " & ".join(map(to_latex, b)),
        r"\end{array}",
    ]
    if definitions:
        below = (
            rf"\displaystyle {to_latex(sp.Symbol(k))} = {to_latex(x)}"
            for k, x in definitions.items()
        )
        lines = [
            r"\begin{array}{l}",
            " \\\\[2ex]\n".join(["\n".join(lines), *below]),
            r"\end{array}",
        ]
    return "\n".join(lines)


def _text(x: sp.Expr) -> str:
    return to_text(x, caret=True)
