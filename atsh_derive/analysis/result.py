"""`analyze`, and what it returns."""

import math
import os
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

import sympy as sp

from atsh_derive.analysis import display, phase
from atsh_derive.analysis.error import Terms, local_error_terms, squared_norm
from atsh_derive.analysis.noise import Noise
from atsh_derive.analysis.poles import denominators, poles
from atsh_derive.analysis.principal_error import PrincipalError
from atsh_derive.analysis.recurrence import Recurrence
from atsh_derive.analysis.rounding_off import in_decimals
from atsh_derive.analysis.stability import Intervals, Stability
from atsh_derive.analysis.symbols import H, epsilon, omega, z
from atsh_derive.errors import InputError
from atsh_derive.files import write_file
from atsh_derive.formats import about, load
from atsh_derive.order.exact import MAX_ORDER, Residuals, classical_limit
from atsh_derive.order.verification import verify
from atsh_derive.tableau import Tableau

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIGITS = 17
"""The results for a rounded tableau are decimals of this many digits."""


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


def analyze(
    method: Tableau | str | os.PathLike[str], *, tol: float | str | Decimal | None = None
) -> Analysis:
    """Find a method's local error, stability, phase-lag, dissipation and poles.

    Parameters
    ----------
    method
        A tableau, a catalogue name or a file: classical or adapted, explicit or implicit.
    tol
        As for `verify`, which finds the order. In a rounded tableau, a term that is no larger than
        the rounding explains counts as zero; 0 takes every entry as exact.

    Examples
    --------
    >>> result = analyze(Tableau([-1, 0, 1], [[], [], [0, 1]], ["1/12", "5/6", "1/12"]))
    >>> result.phase_lag_order, result.phase_lag
    (4, 1/720)
    >>> print(result.classical_intervals)
    periodicity in H: primary (0, 3.464101615); secondary none
    """
    tableau = load(method)
    with about(method):
        for symbol in {omega, epsilon, z, H}.intersection(tableau.parameters):
            raise InputError(f"the analysis has its own use for {symbol}. Rename that parameter.")
        limit = classical_limit(tableau)
        verdict = verify(tableau, tol=tol)
        residuals = Residuals(tableau)
        noise = Noise(residuals, verdict.order)
        recurrence = Recurrence(residuals, noise)
        stability = Stability(recurrence)
        lag, dissipation = phase.phase_lag(recurrence), phase.dissipation(recurrence)
        found = poles(tableau)

    def shown(x: sp.Expr) -> sp.Expr:
        return x if noise.is_absent else in_decimals(x, _DIGITS)

    def constant(terms: Terms, *, adapted: bool = recurrence.adapted) -> sp.Expr:
        return sp.sqrt(shown(squared_norm(terms, adapted=adapted)))

    def principal_error(order: int, terms: Terms) -> PrincipalError:
        letter: Literal["F", "G"] = "G" if recurrence.adapted else "F"
        return PrincipalError(order + 2, {key: shown(x) for key, x in terms.items()}, letter)

    terms = noise.significant(local_error_terms(residuals, verdict.order + 2))
    linear_order, linear_terms = _linear_error(residuals, noise, verdict.order)
    return Analysis(
        method=tableau,
        order=verdict.order,
        identical_order=verdict.identical_order,
        exact=verdict.exact,
        principal_error=principal_error(verdict.order, terms),
        error_constant=constant(_without_omega(terms)),
        classical_error_constant=constant(_without_omega(terms), adapted=False),
        true_error_constant=constant(terms),
        linear_order=linear_order,
        linear_principal_error=principal_error(linear_order, linear_terms),
        linear_error_constant=constant(_without_omega(linear_terms)),
        S=shown(recurrence.S),
        P=shown(recurrence.P),
        C=tuple(map(shown, recurrence.C)),
        U=tuple(map(shown, recurrence.U)),
        zero_stable=recurrence.is_zero_stable(),
        phase_lag_order=lag.order,
        phase_lag=shown(lag.coefficient),
        dissipation_order=dissipation.order if dissipation else None,
        dissipation=shown(dissipation.coefficient) if dissipation else sp.S.Zero,
        classical_intervals=None
        if limit.parameters
        else Stability(Recurrence(Residuals(limit), noise)).classical_intervals(),
        poles=found.values if found else None,
        pole_limit=found.limit if found else math.inf,
        denominators=tuple(map(shown, denominators(tableau))),
        _stability=stability,
    )


def _without_omega(terms: Terms) -> Terms:
    return {(tree, k): x for (tree, k), x in terms.items() if k == 0}


def _linear_error(residuals: Residuals, noise: Noise, order: int) -> tuple[int, Terms]:
    """Return the order on linear problems, which is at least `order`, and the error's terms."""
    for linear_order in range(order, MAX_ORDER + 1):
        if terms := noise.significant(local_error_terms(residuals, linear_order + 2, linear=True)):
            break
    return linear_order, terms
