"""What the races with the peers share: tuning each solver to one error, and the table.

Every solver gets the cheapest setting that meets the error at its own output points, and a
right-hand side with no wrapper to slow it. Compilation is not timed.
"""

import ast
import inspect
import itertools
import statistics
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from atsh_derive import integrate
from atsh_derive.experiments.problems import Problem

Task = Callable[[], Any]

TOLERANCES = np.geomspace(1e-9, 2.3e-15, 33)


def returning_a_tuple(g: Callable[..., Any]) -> Callable[..., Any]:
    """Return g with a tuple in place of its array, so that compiled it allocates nothing."""
    tree: Any = ast.parse(inspect.getsource(g))
    last = tree.body[0].body[-1]
    last.value = ast.Tuple(last.value.args[0].elts, ast.Load())
    names = dict(g.__globals__)
    exec(compile(ast.fix_missing_locations(tree), "<g>", "exec"), names)
    return names[g.__name__]


def ours(problem: Problem, g: Any, steps: int) -> Task:
    """Return a call whose h differs each time in the last digits, so that no weight is reused."""
    (x0, x1), y0, dy0, omega = problem.span, problem.y0, problem.dy0, problem.omega
    ends = itertools.count(x1, 1e-12)
    return lambda: integrate(g, (x0, next(ends)), y0, dy0, omega=omega, steps=steps)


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
    size, runs = problem.size, []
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


def with_mean(rows: Iterable[tuple[list[Any], list[float]]]) -> Iterable[list[Any]]:
    every = []
    for cells, ratios in rows:
        every.append(ratios)
        yield [*cells, *(f"{x:.1f}" for x in ratios)]
    means = map(statistics.geometric_mean, zip(*every, strict=True))
    yield ["Geometric mean", *[""] * (len(cells) - 1), *(f"{x:.1f}" for x in means)]
