"""The names of a tableau's entries, and their order in a flat list."""

import math
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def entry_name(letter: str, i: int, j: int | None = None) -> str:
    """Name an entry from its zero-based place: ``c3``, ``a41``, and ``a10_1`` past nine stages."""
    if j is None:
        return f"{letter}{i + 1}"
    return f"{letter}{i + 1}{'_' if max(i, j) >= 9 else ''}{j + 1}"


def entry_names(stages: int) -> list[str]:
    """Name every entry: c, then A row by row, then b."""
    places = range(stages)
    return [
        *(entry_name("c", i) for i in places),
        *(entry_name("a", i, j) for i in places for j in places),
        *(entry_name("b", i) for i in places),
    ]


def split_entries(
    entries: Iterable[T],
) -> tuple[tuple[T, ...], tuple[tuple[T, ...], ...], tuple[T, ...]]:
    """Return (c, A, b) from entries in the order of `entry_names`."""
    flat = tuple(entries)
    s = math.isqrt(len(flat) + 1) - 1
    c, *A, b = (flat[start : start + s] for start in range(0, len(flat), s))
    return c, tuple(A), b
