"""The leading terms of the phase-lag H − arccos(S/2√P) and of the dissipation 1 − √P.

Along ν = σH and z = (1 − σ²)H², where σ² = ω²/(ω² + ε),

    S = 2 cos H + u + k,    u = (1 − σ²) Σ (−H²)^j (U_j − 2φ_2j),
    P = 1 + k,              k = (1 − σ²) Σ (−H²)^j C_j.

A classical method has σ = 0.
"""

from itertools import count
from math import factorial
from operator import mul
from typing import NamedTuple

import sympy as sp

from atsh_derive.algebra import Element, Field, simplify
from atsh_derive.analysis.noise import magnitude
from atsh_derive.analysis.recurrence import Recurrence, tall_tree
from atsh_derive.analysis.symbols import epsilon, omega
from atsh_derive.errors import InputError

_sigma = sp.Dummy("sigma")


class LeadingTerm(NamedTuple):
    """The term `coefficient` · H^(`order` + 1)."""

    order: int
    coefficient: sp.Expr


def dissipation(recurrence: Recurrence) -> LeadingTerm | None:
    """Return the leading term of 1 − √P, which is that of −k/2, or None if P = 1."""
    if recurrence.zero_dissipative:
        return None
    expansions = (_defect_series(recurrence, length, odd=True) for length in count(8, 8))
    power, x = next((n, x) for series in expansions for n, x in enumerate(series) if x != 0)
    return LeadingTerm(power - 1, _in_frequencies(-x / 2, recurrence))


def phase_lag(recurrence: Recurrence) -> LeadingTerm:
    """Return the leading term of H − θ, where cos θ = S/2√P.

    S² − 4P cos²H = 4P sin(H + θ) sin(H − θ) has no root or arc cosine in it, and starts as
    8H(H − θ). With s stages, no method has a phase-lag order above 6s.
    """
    for length in range(12, 6 * recurrence.tableau.stages + 12, 8):
        noise = _noise_by_power(recurrence, length)
        for power, x in enumerate(_phase_series(recurrence, length)):
            if x == 0 or (
                noise[power] and max(map(magnitude, sp.Poly(x, _sigma).coeffs())) <= noise[power]
            ):
                continue
            if power == 2:  # the method is not consistent, and θ/H does not tend to 1
                return LeadingTerm(0, 1 - sp.sqrt(1 - _in_frequencies(x, recurrence) / 4))
            return LeadingTerm(power - 2, _in_frequencies(x / 8, recurrence))
    raise InputError("the coefficients have too few digits to show the phase-lag. Give more.")


def phase_lag_equations(recurrence: Recurrence, order: int) -> dict[str, sp.Expr]:
    """Return what has to vanish for a phase-lag of O(H^(order + 1)) at every ω and ε, by name."""
    return {
        f"no phase-lag in {f'sigma^{n} ' * (n > 0)}H^{power - 1}": coefficient
        for power, x in enumerate(_phase_series(recurrence, order + 2))
        for (n,), coefficient in sp.Poly(sp.numer(x), _sigma).terms()
        if coefficient != 0
    }


def _defect_series(recurrence: Recurrence, length: int, *, odd: bool) -> list[sp.Expr]:
    """Return the first coefficients in H of k/(1 − σ²) if `odd`, and otherwise of u/(1 − σ²)."""
    series = [sp.S.Zero] * length
    for j in range(1, (length + 1) // 2):
        for n, x in enumerate(recurrence.defect(j, length - 2 * j, odd=odd)):
            series[2 * j + n] += (-1) ** j * x * _sigma**n
    return series


def _phase_series(recurrence: Recurrence, length: int) -> list[sp.Expr]:
    """Expand S² − 4P cos²H = (u + k)² + 4(u + k − k cos H) cos H, divided by 1 − σ²."""
    u, k = (_defect_series(recurrence, length, odd=odd) for odd in (False, True))
    field = Field([*u, *k, _sigma])
    cos = [field(sp.Rational((1, 0, -1, 0)[n % 4], factorial(n))) for n in range(len(u))]
    total = [field(x) + field(y) for x, y in zip(u, k, strict=True)]
    inner = [x - y for x, y in zip(total, _times([field(x) for x in k], cos), strict=True)]
    share = field(1 - _sigma**2 if recurrence.adapted else 1)
    series = (
        share * x + 4 * y for x, y in zip(_times(total, total), _times(inner, cos), strict=True)
    )
    return [sp.S.Zero if field.is_zero(x) else field.to_sympy(x, factor=False) for x in series]


def _times(u: list[Element], v: list[Element]) -> list[Element]:
    return [sum(map(mul, u[: n + 1], v[n::-1])) for n in range(len(u))]


def _noise_by_power(recurrence: Recurrence, length: int) -> list[sp.Expr]:
    """Bound the rounding in each term of the phase series, by that of the defects that enter it."""
    bounds = [sp.S.Zero] * length
    for j in range(1, 0 if recurrence.noise.is_absent else (length + 1) // 2):
        for odd in (False, True):
            start = 2 * j + 2 * odd  # k enters as k(1 − cos H)
            series = recurrence.defect(j, length - 2 * j, odd=odd)
            start += next((n for n, x in enumerate(series) if x != 0), length)
            bound = 4 * recurrence.noise.of_sum(tall_tree(j, odd=odd))
            bounds[start:] = [x + bound for x in bounds[start:]]
    return bounds


def _in_frequencies(x: sp.Expr, recurrence: Recurrence) -> sp.Expr:
    """Return (1 − σ²) x in terms of ω and ε."""
    if not recurrence.adapted:
        return simplify(x)
    square = omega**2 + epsilon
    return simplify(epsilon / square * x.xreplace({_sigma: omega / sp.sqrt(square)}))
