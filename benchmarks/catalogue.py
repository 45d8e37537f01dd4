"""The table of docs/catalogue.md: what each method costs, and how it bears a misjudged ω.

Nothing is timed, so the figures hold on any machine.
"""

from importlib import import_module

import numpy as np

from atsh_derive import analyze, load, methods
from atsh_derive.catalog import module_file
from benchmarks.measuring import print_table

LIMITS = (1, 2, 3)
MISJUDGED = (0.9, 1.1)  # the true frequency, over ω


def growth(name: str, limit: float) -> float:
    """Return the largest |ξ| − 1 for ν ≤ limit, where ξ² − Sξ + P = 0 on the test equation."""
    module = import_module(f"atsh_derive.integrators.{module_file(name).stem}")
    adapted, largest = load(name).kind == "adapted", 1.0
    for nu in np.linspace(0, limit, 1001)[1:]:
        c, A, b = module.coefficients(nu)
        for H in nu * np.array(MISJUDGED):
            fitted = nu * adapted
            row = (H**2 - fitted**2) * np.linalg.solve(np.eye(len(c)) + H**2 * A.T, b)
            S, P = 2 * np.cos(fitted) - row @ (1 + c), 1 - row @ c
            largest = max(largest, *abs(np.roots([1, -S, P])))
    return largest - 1


def _row(name: str) -> list[object]:
    method, analysis = load(name), analyze(name)
    constant = all(x.is_number for row in (method.c, *method.A) for x in row)
    growths = (growth(name, limit) for limit in LIMITS)
    return [
        f"`{name}`",
        analysis.order,
        method.evaluations,
        f"{float(analysis.true_error_constant):.1e}",
        ", ".join(f"{pole:.2f}" for pole in analysis.poles) or "none",
        "yes" if constant else "no",
        *(f"{x:.0e}" if x > 1e-13 else "0" for x in growths),
    ]


def run() -> None:
    header = ["Method", "Order", "Evaluations", "True error constant", "Poles in ν", "Matrix K"]
    print_table(
        header + [f"Growth, ν ≤ {limit}" for limit in LIMITS], (_row(x.name) for x in methods())
    )
