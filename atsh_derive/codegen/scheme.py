"""A tableau as the templates need it: the part that each stage plays, the order and the start."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from numpy.polynomial import Legendre

from atsh_derive.errors import InputError
from atsh_derive.order.verification import verify
from atsh_derive.phi_functions import nu
from atsh_derive.tableau import Tableau, entry_name

NODE_SCALE = 10**6
"""The start's nodes are whole multiples of its reciprocal, and so exact at any precision."""


@dataclass(frozen=True)
class Stage:
    """A stage that is not a grid value. `terms` holds (j, name) for each a_ij that is not 0."""

    index: int
    node: sp.Expr
    terms: tuple[tuple[int, str], ...]

    @property
    def number(self) -> int:
        return self.index + 1


class Scheme:
    """A method, with stages for y_{n−1} and y_n added, at zero weight, if it has none.

    Every integrator needs g on the grid, for y′.
    """

    def __init__(self, method: Tableau) -> None:
        if method.parameters:
            names = ", ".join(map(str, method.parameters))
            raise InputError(f"The method has free parameters ({names}). Give each a value first.")
        for name, x in method.entries.items():
            if not x.has(nu) and not x.evalf(30).is_real:
                raise InputError(f"{name} is not a real number. An integrator needs real entries.")
        self.method = method
        missing = [c for c in (-1, 0) if _grid_stage(method, c) is None]
        self.tableau = tableau = Tableau(
            [*method.c, *missing],
            [*method.A, *([] for _ in missing)],
            [*method.b, *(0 for _ in missing)],
            kind=method.kind,
        )
        self.previous, self.current = _grid_stage(tableau, -1), _grid_stage(tableau, 0)
        self.inner = [
            Stage(i, c, tuple((j, entry_name("a", i, j)) for j, a in enumerate(row) if a != 0))
            for i, (c, row) in enumerate(zip(tableau.c, tableau.A, strict=True))
            if i not in (self.previous, self.current)
        ]

    @cached_property
    def order(self) -> int:
        """The order that the method has, whatever it claims."""
        return max(verify(self.method).order, 0)

    @property
    def is_explicit(self) -> bool:
        grid = (self.previous, self.current)
        return all(j < stage.index or j in grid for stage in self.inner for j, _ in stage.terms)

    @property
    def is_classical(self) -> bool:
        return self.tableau.kind == "classical"

    @property
    def has_constant_stages(self) -> bool:
        """Whether c and A are free of ν, so that the method carries over to several frequencies."""
        return not any(x.has(nu) for row in (self.tableau.c, *self.tableau.A) for x in row)

    @property
    def evaluations(self) -> int:
        return len(self.inner) + 1

    @cached_property
    def sweeps(self) -> list[list[int]]:
        """The Lobatto nodes on [0, 1] of each sweep of the start, times `NODE_SCALE`.

        Sweep k has 2k + 1 nodes and leaves an error O(h^(2k+3)) in y_1, with a constant near
        1/(2k+3)!. The order needs O(h^(p+1)). Up to order 9 the error constants of good methods are
        not far above that constant, so the start is given one more power of h at least.
        """
        count = max(3, min(self.order // 2, 4), (self.order - 1) // 2)
        return [_lobatto(2 * k + 1) for k in range(1, count + 1)]

    @property
    def start_evaluations(self) -> int:
        return sum(len(nodes) - 1 for nodes in self.sweeps)


def _grid_stage(tableau: Tableau, node: int) -> int | None:
    rows = enumerate(zip(tableau.c, tableau.A, strict=True))
    return next((i for i, (c, row) in rows if c == node and all(a == 0 for a in row)), None)


def _lobatto(count: int) -> list[int]:
    inner = Legendre.basis(count - 1, domain=(0, NODE_SCALE)).deriv().roots()
    return [0, *sorted(round(float(x)) for x in inner.real), NODE_SCALE]
