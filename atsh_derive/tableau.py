"""The immutable tableau (c, A, b) of a two-step hybrid method."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Rational
from typing import Any, Literal

import sympy as sp

from atsh_derive.errors import InputError
from atsh_derive.phi_functions import nu

Kind = Literal["adapted", "classical"]


def entry_name(letter: str, i: int, j: int | None = None) -> str:
    """Name an entry from its zero-based place: ``c3``, ``a41``, and ``a10_1`` past nine stages."""
    if j is None:
        return f"{letter}{i + 1}"
    return f"{letter}{i + 1}{'_' if max(i, j) >= 9 else ''}{j + 1}"


@dataclass(frozen=True, init=False)
class Tableau:
    """The coefficients of a two-step hybrid method, as exact SymPy expressions.

    Parameters
    ----------
    c, A, b
        Nodes, stage matrix and weights. Short rows of A end in zeros.
    kind
        "adapted" or "classical". By default, adapted when an entry depends on ν.
    name, description
        Free text.
    order
        The order that the method claims, which `verify` checks.
    """

    c: tuple[sp.Expr, ...]
    A: tuple[tuple[sp.Expr, ...], ...]
    b: tuple[sp.Expr, ...]
    kind: Kind
    name: str = field(compare=False)
    description: str = field(compare=False)
    order: int | None = field(compare=False)

    def __init__(
        self,
        c: Iterable[Any],
        A: Iterable[Iterable[Any]],
        b: Iterable[Any],
        *,
        kind: Kind | None = None,
        name: str = "",
        description: str = "",
        order: int | None = None,
    ) -> None:
        nodes, weights = tuple(map(_exact, c)), tuple(map(_exact, b))
        s = len(nodes)
        rows = [tuple(map(_exact, row)) for row in A]
        if len(weights) != s or len(rows) != s or any(len(row) > s for row in rows):
            raise InputError(f"c has {s} nodes, so b needs {s} weights and A {s} rows.")
        matrix = tuple(row + (sp.S.Zero,) * (s - len(row)) for row in rows)
        if kind is None:
            varies = any(x.has(nu) for row in (nodes, weights, *matrix) for x in row)
            kind = "adapted" if varies else "classical"
        vars(self).update(
            c=nodes, A=matrix, b=weights, kind=kind, name=name, description=description, order=order
        )

    @property
    def stages(self) -> int:
        return len(self.c)

    @property
    def entries(self) -> dict[str, sp.Expr]:
        """Every entry by name: c, then A row by row, then b."""
        places = range(self.stages)
        return (
            {entry_name("c", i): self.c[i] for i in places}
            | {entry_name("a", i, j): self.A[i][j] for i in places for j in places}
            | {entry_name("b", i): self.b[i] for i in places}
        )

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free parameters, by name."""
        symbols = set().union(*(x.free_symbols for x in self.entries.values()))
        return tuple(sorted(symbols - {nu}, key=str))

    @property
    def is_explicit(self) -> bool:
        return all(a == 0 for i, row in enumerate(self.A) for a in row[i:])

    @property
    def evaluations(self) -> int:
        """Evaluations of g a step: s, less one if a stage is y_{n−1} and another is y_n."""
        grid = {c for c, row in zip(self.c, self.A, strict=True) if all(a == 0 for a in row)}
        return self.stages - ({-1, 0} <= grid)

    def subs(self, values: Mapping[str, Any]) -> "Tableau":
        """Return the method with values in place of the named free parameters."""
        known = {sp.Symbol(name): _exact(value) for name, value in values.items()}
        return replace(
            self,
            c=tuple(x.subs(known) for x in self.c),
            A=tuple(tuple(x.subs(known) for x in row) for row in self.A),
            b=tuple(x.subs(known) for x in self.b),
        )


def _exact(value: Any) -> sp.Expr:
    if isinstance(value, sp.Expr):
        return value
    if isinstance(value, Rational):
        return sp.Rational(value.numerator, value.denominator)
    raise InputError(f"{value!r} is not a number or an expression.")
