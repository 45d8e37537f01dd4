"""What `analyze` returns."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import sympy as sp

from atsh_derive.analysis import display
from atsh_derive.analysis.principal_error import PrincipalError
from atsh_derive.analysis.stability import Intervals, Stability
from atsh_derive.files import write_file
from atsh_derive.tableau import Tableau

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis:
    """The result of `analyze`. Formulas are SymPy expressions: exact, or decimal if not `exact`.

    Attributes
    ----------
    order, identical_order, exact
        As `verify` finds them.
    principal_error
        The whole term of the local error in h^(order + 2).
    error_constant
        The paper's: the norm of the e(t), in which an adapted method's semi-tall trees count twice.
    classical_error_constant
        The same for the classical limit, in which every tree counts once.
    true_error_constant
        The same with the terms in ω that appear when `order` is above `identical_order`.
    linear_order, linear_principal_error, linear_error_constant
        The order, that term and the paper's error constant on the problems y″ = Ly + g(x).
    S, P
        The test equation gives y_{n+1} − S y_n + P y_{n−1} = 0. They are in `nu` and `z`, or in `H`
        for a classical method.
    C, U
        C_j = bᵀA^(j−1)c and U_j = bᵀA^(j−1)e, for j = 1, …, s.
    zero_stable
        Whether no root of ξ² − Sξ + P lies outside the unit circle in the limit h = 0.
    phase_lag_order, phase_lag, dissipation_order, dissipation
        The orders q and r, and the coefficients of H^(q+1) and H^(r+1), in `omega` and `epsilon`.
        A zero-dissipative method has the order None and the coefficient 0.
    classical_intervals
        The intervals in H of the classical limit. None if that has free parameters.
    poles, pole_limit
        The ν > 0 at which a coefficient is infinite, and how far they were sought: infinite when
        these are all. `poles` is None if they depend on free parameters.
    denominators
        The factors that have to vanish for a pole.
    """

    method: Tableau
    order: int
    identical_order: int
    exact: bool
    principal_error: PrincipalError
    error_constant: sp.Expr
    classical_error_constant: sp.Expr
    true_error_constant: sp.Expr
    linear_order: int
    linear_principal_error: PrincipalError
    linear_error_constant: sp.Expr
    S: sp.Expr
    P: sp.Expr
    C: tuple[sp.Expr, ...]
    U: tuple[sp.Expr, ...]
    zero_stable: bool
    phase_lag_order: int
    phase_lag: sp.Expr
    dissipation_order: int | None
    dissipation: sp.Expr
    classical_intervals: Intervals | None
    poles: tuple[float, ...] | None
    pole_limit: float
    denominators: tuple[sp.Expr, ...]
    _stability: Stability = field(repr=False)

    def intervals(self, *, omega: float, epsilon: float) -> Intervals:
        """Return the steps h at which the method is stable or periodic on y″ = −ω²y − εy."""
        return self._stability.intervals(float(omega), float(epsilon))

    def plot(self, ax: "Axes | None" = None, *, nu_max: float = 10, z_max: float = 10) -> "Axes":
        """Draw the stable or periodic region of the ν–z plane, by default in a new figure."""
        from atsh_derive.analysis.plots import draw_region

        return draw_region(self._stability, self.method.name, self.poles or (), ax, nu_max, z_max)

    def save_plot(
        self, path: str | os.PathLike[str], *, nu_max: float = 10, z_max: float = 10
    ) -> None:
        """Write that plot to a .png, .svg or .pdf file."""
        from atsh_derive.analysis import plots

        format, figure = plots.image_format(path), plots.new_figure()
        self.plot(figure.subplots(), nu_max=nu_max, z_max=z_max)
        write_file(path, plots.render(figure, format))

    def to_json(self) -> dict[str, Any]:
        """Return what `analyze --json` prints."""
        return display.as_json(self)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_markdown_(self) -> str:
        return display.as_markdown(self)
