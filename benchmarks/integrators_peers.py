"""The time to reach a largest error of 1e-10 (1e-13 on Problem 3), each solver tuned to it.

Every solver gets the cheapest setting that meets the error at its own output points, and a
right-hand side with no wrapper to slow it. Compilation is not timed.
"""

import ast
import dataclasses
import inspect
import itertools
import math
import statistics
import warnings
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from atsh_derive import integrate
from atsh_derive.experiments import strong_problems
from atsh_derive.experiments.problems import PAPER_PROBLEMS, Problem
from benchmarks.measuring import median_seconds, print_table

Task = Callable[[], Any]

EXTENSISQ = ("Pr7", "Pr8", "Pr9", "CFMR7osc", "MR6NN", "SWAG")
TOLERANCES = np.geomspace(1e-9, 2.3e-15, 33)
BATCH = 20
"""Compiled calls are timed this many at once."""


def target(problem: Problem) -> float:
    return 1e-13 if problem is PAPER_PROBLEMS[3] else 1e-10


def returning_a_tuple(g: Callable[..., Any]) -> Callable[..., Any]:
    """Return g with a tuple in place of its array, so that compiled it allocates nothing."""
    tree: Any = ast.parse(inspect.getsource(g))
    last = tree.body[0].body[-1]
    last.value = ast.Tuple(last.value.args[0].elts, ast.Load())
    names = dict(g.__globals__)
    exec(compile(ast.fix_missing_locations(tree), "<g>", "exec"), names)
    return names[g.__name__]


@cache
def fewest_steps(problem: Problem) -> int:
    """Return the first count on a ladder of 2% that meets the error, as do the next three."""

    def meets(steps: int) -> bool:
        try:
            with warnings.catch_warnings(action="error"):
                result = ours(problem, problem.g, steps)
        except (ArithmeticError, ValueError, RuntimeWarning):
            return False
        return problem.error(result.t, result.y) <= target(problem)

    enough = next(n for n in (2**k for k in range(4, 20)) if meets(n))
    ladder = sorted({math.ceil(enough / 2.2 * 1.02**k) for k in range(60)})
    return next(n for k, n in enumerate(ladder) if all(map(meets, ladder[k : k + 4])))


def ours(problem: Problem, g: Any, steps: int, shift: float = 0.0) -> Any:
    span = problem.span[0], problem.span[1] + shift
    return integrate(g, span, problem.y0, problem.dy0, omega=problem.omega, steps=steps)


def with_a_new_step(problem: Problem, g: Any, steps: int) -> Task:
    """Return a call whose h differs each time in the last digits, so that no weight is reused."""
    shifts = itertools.count(1e-11, 1e-11)
    return lambda: ours(problem, g, steps, next(shifts))


def tuned(
    problem: Problem,
    solve: Callable[[float, float], Any],
    goal: float,
    shares: Iterable[float] = (1,),
) -> tuple[Task, bool]:
    """Return the peer's run with the fewest points that meets the error, or else its best run.

    `solve(rtol, atol)` returns the points and the values there. atol is rtol times the size of
    the solution times one of `shares`.
    """
    size, runs = float(np.abs(problem.solution(np.linspace(*problem.span, 50))).max()), []
    for share in shares:
        low, high = -1, len(TOLERANCES)
        while high - low > 1:
            middle = (low + high) // 2
            task = partial(solve, TOLERANCES[middle], TOLERANCES[middle] * size * share)
            t, y = task()
            excess = max(problem.error(t, y[: len(problem.y0)]) / goal, 1)
            runs.append((excess, len(t), task))
            low, high = (middle, high) if excess > 1 else (low, middle)
    excess, _, task = min(runs, key=lambda run: run[:2])
    return task, excess == 1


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


def cyrk_solver(problem: Problem, g: Any) -> Callable[..., Any]:
    """Return CyRK's C++ DOP853, called from compiled code, with g as a C callback."""
    from CyRK import cyjit

    size, square, span = len(problem.y0), problem.omega**2, problem.span
    u0 = np.array([*problem.y0, *problem.dy0])

    @cyjit
    def f(du: Any, x: float, u: Any, args: Any) -> None:
        value = g(x, u)
        for i in range(size):
            du[i], du[size + i] = u[size + i], value[i] - square * u[i]

    address = f.address
    return lambda rtol, atol, alive=f: cyrk_call()(address, span, u0, rtol, atol)


@cache
def cyrk_call() -> Any:
    import numba
    from CyRK import nbsolve2_ivp

    @numba.njit
    def call(address: int, span: Any, u0: Any, rtol: float, atol: float) -> Any:
        result = nbsolve2_ivp(address, span, u0, "DOP853", rtol=rtol, atol=atol)
        t, y = result.t.copy(), result.y.copy()
        result.free()
        return t, y

    return call


def batch(task: Task) -> Task:
    return lambda: [task() is None for _ in range(BATCH)]


def best_of_extensisq(problem: Problem, steps: int) -> Any:
    """Return the quickest method, judged on a tenth of a long problem."""
    import extensisq

    (x0, x1), part = problem.span, 0.1 if steps > 200 else 1
    trial = dataclasses.replace(problem, span=(x0, x0 + (x1 - x0) * part))

    def cost(method: Any) -> tuple[bool, float]:
        task, reached = tuned(trial, scipy_solver(trial, method), target(problem) * part)
        return not reached, median_seconds(task, repeats=1)[0]

    return min((getattr(extensisq, name) for name in EXTENSISQ), key=cost)


def python_row(problem: Problem) -> tuple[list[Any], list[float]]:
    steps = fewest_steps(problem)
    best = best_of_extensisq(problem, steps)
    (dop853, reached), (other, other_reached) = (
        tuned(problem, scipy_solver(problem, method), target(problem))
        for method in ("DOP853", best)
    )
    own, *peers = median_seconds(
        with_a_new_step(problem, problem.g, steps), dop853, other, repeats=5
    )
    cells = [
        problem.name,
        steps,
        f"{own * 1e3:.2f}",
        f"{peers[0] * 1e3:.1f}{'' if reached else ' (error missed)'}",
        f"{peers[1] * 1e3:.1f} ({best.__name__}{'' if other_reached else ', error missed'})",
    ]
    return cells, [peer / own for peer in peers]


def compiled_row(problem: Problem) -> tuple[list[Any], list[float]]:
    import numba

    g, steps = numba.njit(returning_a_tuple(problem.g)), fewest_steps(problem)
    peer, reached = tuned(problem, cyrk_solver(problem, g), target(problem), (10, 1, 0.1))
    tasks = partial(ours, problem, g, steps), with_a_new_step(problem, g, steps), peer
    again, new, cyrk = (x / BATCH for x in median_seconds(*map(batch, tasks), repeats=15))
    times = [f"{x * 1e6:.0f}" for x in (again, new, cyrk)]
    times[-1] += "" if reached else " (error missed)"
    return [problem.name, steps, *times], [cyrk / again, cyrk / new]


def with_mean(rows: Iterable[tuple[list[Any], list[float]]]) -> Iterable[list[Any]]:
    every = []
    for cells, ratios in rows:
        every.append(ratios)
        yield [*cells, *(f"{x:.1f}" for x in ratios)]
    means = map(statistics.geometric_mean, zip(*every, strict=True))
    yield ["Geometric mean", *[""] * (len(cells) - 1), *(f"{x:.1f}" for x in means)]


def run() -> None:
    paper = PAPER_PROBLEMS.values()
    print("\nPython g. Target: 4 times faster than each peer, as a geometric mean.")
    header = ["Problem", "Steps", "Ours, ms", "DOP853, ms", "Best of extensisq, ms"]
    print_table([*header, "DOP853 / ours", "extensisq / ours"], with_mean(map(python_row, paper)))

    header = ["Problem", "Steps", "Ours, same h, µs", "Ours, new h, µs", "CyRK DOP853, µs"]
    header += ["CyRK / same h", "CyRK / new h"]
    for title, problems in {
        "Target: 10 times faster, as a geometric mean.": paper,
        "g depends strongly on y. Target: 3 times faster on each.": (
            *strong_problems.TUNING_PROBLEMS,
            *strong_problems.HELD_OUT_PROBLEMS,
        ),
        "The time scale varies, which favours a variable step.": strong_problems.UNEVEN_PROBLEMS,
    }.items():
        print(f"\nCompiled g, whole call. {title}")
        print_table(header, with_mean(map(compiled_row, problems)))
