"""Choices made on the test equation y″ = −ω²y − εy: a phase-lag order, and fitted weights."""

from collections.abc import Sequence
from dataclasses import replace
from math import factorial

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from atsh_derive.algebra import Element, Field, simplify, taylor
from atsh_derive.analysis.recurrence import tall_tree
from atsh_derive.errors import NoSolutionError
from atsh_derive.order.weights import Weights
from atsh_derive.phi_functions import nu, phi
from atsh_derive.tableau import Tableau


def phase_lag_equations(tableau: Tableau, order: int) -> dict[str, sp.Expr]:
    """Return what the free parameters must make zero for a phase-lag of O(H^(order+1)).

    The phase-lag has that size when S² − 4P cos²H = O(H^(order+2)). With ν = wH and z = (1−w²)H²,
    this has to hold for every w; a classical method has w = 0.
    """
    entries = Field(tableau.entries.values())
    weights = Weights.of(tableau, entries)
    size = order + 2
    series = {
        (k, odd): taylor(entries.to_sympy(weights.reduced(tall_tree(k, odd=odd))), size - 2 * k)
        for k in range(1, size // 2)
        for odd in (False, True)
    }
    symbol = sp.Dummy("w")
    field = Field([symbol, *(x for terms in series.values() for x in terms)])
    w = field(symbol) * (tableau.kind == "adapted")

    def times(u: Sequence[Element], v: Sequence[Element]) -> list[Element]:
        return [sum(u[k] * v[n - k] for k in range(n + 1)) for n in range(size)]

    # Coefficients of H⁰, H¹, …: S = 2 cos ν − z Σ (−H²)^(k−1) (U_k + C_k), and P = 1 − z Σ … C_k.
    cos = [field(sp.Rational((1, 0, -1, 0)[n % 4], factorial(n))) for n in range(size)]
    S = [2 * x * w**n for n, x in enumerate(cos)]
    P = [field(int(n == 0)) for n in range(size)]
    for (k, odd), terms in series.items():
        for n, x in enumerate(terms):
            term = (-1) ** k * (1 - w**2) * w**n * field(x)
            S[2 * k + n] += term
            P[2 * k + n] += term * int(odd)
    equations = {}
    for n, (left, right) in enumerate(zip(times(S, S), times(P, times(cos, cos)), strict=True)):
        defect = sp.Poly(sp.numer(field.to_sympy(left - 4 * right)), symbol)
        for (power,), coefficient in defect.terms():
            if coefficient != 0:
                share = f" (omega/lambda)^{power}" if power else ""
                equations[f"no phase-lag in{share} H^{n - 1}"] = coefficient
    return equations


def fit_weights(tableau: Tableau, names: Sequence[str]) -> Tableau:
    """Refit two weights of a classical method so that S = 2 cos ν and P = 1 at H = ν.

    With N = I + ν²A those conditions are bᵀN⁻¹e = 2φ2 and bᵀN⁻¹c = 0. The fitted method, applied to
    f = −ω²y + g, is step for step the adapted method with the weights bᵀN⁻¹, which is returned.
    """
    unknowns = {name: sp.Dummy(name) for name in names}
    b = sp.Matrix([[unknowns.get(f"b{i}", x) for i, x in enumerate(tableau.b, 1)]])
    N = sp.eye(tableau.stages) + nu**2 * sp.Matrix(tableau.A)
    adapted = b * DomainMatrix.from_Matrix(N).to_field().inv().to_Matrix()
    fitting = [sum(adapted) - 2 * phi(2, nu), adapted.dot(tableau.c)]
    matrix, right = sp.linear_eq_to_matrix([sp.expand(x) for x in fitting], list(unknowns.values()))
    if (determinant := simplify(matrix.det())) == 0:
        raise NoSolutionError(f"fit_weights: {' and '.join(names)} cannot fit both S and P.")
    values = dict(zip(unknowns.values(), matrix.adjugate() * right / determinant, strict=True))
    return replace(tableau, b=tuple(simplify(x.xreplace(values)) for x in adapted), kind="adapted")
