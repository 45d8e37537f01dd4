"""Weights fitted to the oscillator y″ = −ω²y."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from atsh_derive.algebra import simplify
from atsh_derive.errors import NoSolutionError
from atsh_derive.phi_functions import nu, phi
from atsh_derive.tableau import Tableau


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
