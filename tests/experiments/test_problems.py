import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from atsh_derive.experiments.problems import PAPER_PROBLEMS

each_problem = pytest.mark.parametrize("problem", PAPER_PROBLEMS.values(), ids=lambda p: p.name)


@each_problem
def test_solution_solves_the_initial_value_problem(problem):
    start = problem.span[0]
    run = solve_ivp(
        problem.first_order,
        (start, start + 5),
        problem.y0 + problem.dy0,
        method="DOP853",
        rtol=1e-13,
        atol=1e-16,
    )
    y = run.y[: len(problem.y0)]
    assert problem.solution(run.t).shape == y.shape
    assert problem.solution(start) == pytest.approx(problem.y0, abs=1e-18)
    assert problem.error(run.t, y) < 1e-11 * np.max(np.abs(y))


def test_satellite_reference_agrees_with_a_taylor_integration_to_round_off():
    with mpmath.workdps(22):
        a, k = mpmath.mpf(100) / 20895, mpmath.mpf(600) / 20895000
        u = mpmath.odefun(lambda x, y: [y[1], a + k * y[0] ** 2 - y[0]], math.pi, [a / 100, 0])
        for x in (4.0, 31.0, 100.0):
            assert PAPER_PROBLEMS[3].solution(x)[0] == pytest.approx(float(u(x)[0]), abs=4e-18)


def test_numba_compiles_every_perturbation():
    numba = pytest.importorskip("numba")
    for problem in PAPER_PROBLEMS.values():
        y = np.array(problem.y0)
        assert numba.njit(problem.g)(0.7, y) == pytest.approx(problem.g(0.7, y), rel=1e-13)
