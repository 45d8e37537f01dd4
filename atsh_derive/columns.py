"""Rows of text as a table: in aligned columns, or in HTML. The first row is the header."""

from collections.abc import Iterable, Sequence
from html import escape

NO_MATHJAX = "tex2jax_ignore mathjax_ignore"
"""A notebook looks for $…$ in HTML too, but not in these classes."""


def aligned(rows: Iterable[Sequence[object]], indent: str = "") -> list[str]:
    """Return a line for each row. Nothing is wrapped or cut.

    >>> aligned([["entry", "is"], ["c3", 1]])
    ['entry  is', 'c3     1']
    """
    cells = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def html_table(rows: Iterable[Sequence[str]], caption: str = "") -> str:
    """Return a table for a notebook, in which no text is read as markup or as mathematics."""
    lines = [f'<table class="{NO_MATHJAX}">', caption and f"<caption>{escape(caption)}</caption>"]
    for n, row in enumerate(rows):
        tag, style = "td" if n else "th", "text-align: left; padding: 0.2em 0.6em"
        lines += ["<tr>", *(f'<{tag} style="{style}">{escape(x)}</{tag}>' for x in row), "</tr>"]
    return "".join([*lines, "</table>"])
