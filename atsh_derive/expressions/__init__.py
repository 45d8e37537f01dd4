"""Mathematical expressions, read without running code, and written as text or LaTeX."""

from atsh_derive.expressions.names import check_name, did_you_mean, plain, quote
from atsh_derive.expressions.parser import parse_expression, parse_written
from atsh_derive.expressions.printing import escape_latex, to_latex, to_text
from atsh_derive.expressions.written import DecimalLiteral, evaluate, evaluate_definitions

__all__ = [
    "DecimalLiteral",
    "check_name",
    "did_you_mean",
    "escape_latex",
    "evaluate",
    "evaluate_definitions",
    "parse_expression",
    "parse_written",
    "plain",
    "quote",
    "to_latex",
    "to_text",
]
