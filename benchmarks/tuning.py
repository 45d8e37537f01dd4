"""The error that each problem is solved to, and the fewest steps that reach it."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from atsh_derive import integrate
from atsh_derive.experiments.problems import PAPER_PROBLEMS, Problem

MOST_STEPS = 2**17


def target(problem: Problem) -> float:
    return 1e-13 if problem is PAPER_PROBLEMS[3] else 1e-10


def lowest_rung(errors: Callable[[int], float], error: float, last: int) -> int | None:
    """Return where on a ladder of settings the error is first met, by bisection.

    The bisection begins below two rungs, 16 apart, that both succeed, so that it is not misled by a
    lucky zero of the error. A run that warns or overflows has failed.
    """

    @cache
    def succeeds(rung: int) -> bool:
        try:
            with warnings.catch_warnings(action="error"):
                return errors(rung) <= error
        except (ArithmeticError, ValueError, RuntimeWarning):
            return False

    rung = next((k for k in range(0, last, 16) if succeeds(k) and succeeds(k + 16)), None)
    if rung is None:
        return None
    for stride in (8, 4, 2, 1):
        if rung >= stride and succeeds(rung - stride):
            rung -= stride
    return rung


@cache
def cheapest_run(
    problem: Problem, error: float, method: str | None = None, most: float = MOST_STEPS
) -> Any:
    """Return a method's result at the fewest steps that meet the error, 2% apart, or None."""

    def run(rung: int) -> Any:
        start, steps = (problem.g, problem.span, problem.y0, problem.dy0), round(16 * 1.02**rung)
        return integrate(*start, omega=problem.omega, steps=steps, method=method)

    def errors(rung: int) -> float:
        result = run(rung)
        return problem.error(result.t, result.y)

    rung = lowest_rung(errors, error, round(math.log(most / 16, 1.02)) + 16)
    return None if rung is None else run(rung)
