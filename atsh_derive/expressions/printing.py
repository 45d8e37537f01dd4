"""Expressions as text and as LaTeX, in forms that read back."""

import re
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from atsh_derive.expressions.names import GREEK, plain
from atsh_derive.expressions.written import DecimalLiteral

_LATEX_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "#$%&_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def to_text(expr: sp.Expr, *, caret: bool = False) -> str:
    """Return text that both `parse_expression` and SymPy read. `caret` writes powers with ^."""
    text = _TextPrinter().doprint(expr)
    return text.replace("**", "^") if caret else text


def to_latex(expr: sp.Expr) -> str:
    """Return `expr` for LaTeX's mathematics mode."""
    return _LatexPrinter({"mul_symbol": r" \, "}).doprint(expr)


def escape_latex(text: str) -> str:
    r"""Return a user's text on one line, so that LaTeX's text mode prints it and obeys none of it.

    >>> print(escape_latex(r"50% of \input"))
    50\% of \textbackslash{}input
    """
    return plain(text).translate(_LATEX_ESCAPES)


class _DecimalsAsCoefficients:
    """Orders the terms of a sum by what they multiply, whatever the digits of their decimals."""

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        if not expr.has(DecimalLiteral):
            return expr.as_ordered_terms(order=order)

        def key(term: sp.Expr) -> Any:
            rest = term.as_coeff_Mul()[1].as_independent(DecimalLiteral, as_Add=False)[0]
            return sp.default_sort_key(rest), sp.default_sort_key(term)

        return sorted(expr.args, key=key)


class _TextPrinter(_DecimalsAsCoefficients, StrPrinter):
    pass


class _LatexPrinter(_DecimalsAsCoefficients, LatexPrinter):
    def _print_DecimalLiteral(self, expr: DecimalLiteral) -> str:
        mantissa, _, exponent = expr.name.partition("e")
        return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa

    def _needs_brackets(self, expr: sp.Expr) -> bool:
        return isinstance(expr, DecimalLiteral) or super()._needs_brackets(expr)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        match = re.fullmatch(r"([A-Za-z]+)([0-9]*)", expr.name)
        stem, index = match.groups() if match else (expr.name, "")
        if GREEK.fullmatch(stem):
            stem = "\\" + stem
        elif len(stem) > 1:
            stem = rf"\mathrm{{{escape_latex(stem)}}}"
        return f"{stem}_{{{index}}}" if index else stem
