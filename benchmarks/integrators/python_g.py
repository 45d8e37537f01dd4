"""The time to the target error with a Python g, against SciPy and extensisq."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from atsh_derive.experiments.problems import PAPER_PROBLEMS, Problem
from benchmarks.integrators.peers import ours, returning_a_tuple, tuned, with_mean
from benchmarks.measuring import median_seconds, print_table
from benchmarks.tuning import cheapest_run, target

EXTENSISQ = ("Pr7", "Pr8", "Pr9", "CFMR7osc", "MR6NN", "SWAG")


def scipy_solver(problem: Problem, method: Any) -> Callable[[float, float], Any]:
    g, square = returning_a_tuple(problem.g), problem.omega**2

    def one(x: float, u: Any) -> Any:
        return np.array([u[1], g(x, u)[0] - square * u[0]])

    def two(x: float, u: Any) -> Any:
        first, second = g(x, u)
        return np.array([u[2], u[3], first - square * u[0], second - square * u[1]])

    def solve(rtol: float, atol: float) -> Any:
        f, u0 = (one, two)[len(problem.y0) - 1], [*problem.y0, *problem.dy0]
        with warnings.catch_warnings(action="ignore"):  # a solver may raise a tiny rtol
            result = solve_ivp(f, problem.span, u0, method=method, rtol=rtol, atol=atol)
        return result.t, result.y

    return solve


def best_of_extensisq(problem: Problem, steps: int) -> Any:
    """Return the quickest method, judged on a tenth of a long problem."""
    import extensisq

    (x0, x1), part = problem.span, 0.1 if steps > 200 else 1
    trial = dataclasses.replace(problem, span=(x0, x0 + (x1 - x0) * part))

    def cost(method: Any) -> tuple[bool, float]:
        task, reached = tuned(trial, scipy_solver(trial, method), target(problem) * part)
        return not reached, median_seconds(task, repeats=1)[0]

    return min((getattr(extensisq, name) for name in EXTENSISQ), key=cost)


def row(problem: Problem) -> tuple[list[Any], list[float]]:
    steps = cheapest_run(problem, target(problem)).steps
    best = best_of_extensisq(problem, steps)
    (dop853, reached), (other, other_reached) = (
        tuned(problem, scipy_solver(problem, method), target(problem))
        for method in ("DOP853", best)
    )
    own, *peers = median_seconds(ours(problem, problem.g, steps), dop853, other, repeats=5)
    cells = [
        problem.name,
        steps,
        f"{own * 1e3:.2f}",
        f"{peers[0] * 1e3:.1f}{'' if reached else ' (error missed)'}",
        f"{peers[1] * 1e3:.1f} ({best.__name__}{'' if other_reached else ', error missed'})",
    ]
    return cells, [peer / own for peer in peers]


def run() -> None:
    print("\nPython g. Target: 4 times faster than each peer, as a geometric mean.")
    header = ["Problem", "Steps", "Ours, ms", "DOP853, ms", "Best of extensisq, ms"]
    header += ["DOP853 / ours", "extensisq / ours"]
    print_table(header, with_mean(map(row, PAPER_PROBLEMS.values())))
