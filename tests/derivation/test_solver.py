"""The solver on plain polynomial systems."""

import itertools
import random

import pytest
import sympy as sp
from sympy.abc import p, x, y, z

from atsh_derive.derivation.solver import Budget, solve_for


def system(*equations, unknowns=(x, y, z)):
    return solve_for({str(e): e for e in equations}, unknowns, Budget(60))


def points(*equations, unknowns=(x, y, z)):
    found = system(*equations, unknowns=unknowns).solutions()
    return {tuple(sp.simplify(values.get(u, u)) for u in unknowns) for values in found}


@pytest.mark.parametrize("seed", range(25))
def test_every_intersection_of_pairs_of_planes_is_found(seed):
    draw = random.Random(seed)

    def plane():
        return sum(draw.randint(-20, 20) * term for term in (x, y, z, 1))

    pairs = [(plane(), plane()) for _ in range(3)]
    expected = {
        point for planes in itertools.product(*pairs) for point in sp.linsolve(planes, x, y, z)
    }
    first, second, third = (sp.expand(left * right) for left, right in pairs)
    assert points(first + second, second, third) == expected


def test_branch_where_a_divisor_vanishes_is_followed():
    assert points(x * y - z, y + z, unknowns=(x, y, z)) >= {(x, 0, 0)}


def test_parameter_stays_generic():
    assert points(p * x - 1, y - x**2, unknowns=(x, y)) == {(1 / p, 1 / p**2)}


def test_real_roots_are_radicals_and_complex_ones_are_dropped():
    assert points((x**2 - 2) * (x**2 + 1), unknowns=(x,)) == {(sp.sqrt(2),), (-sp.sqrt(2),)}


@pytest.mark.parametrize(
    ("equations", "reason"),
    [
        ([x**2 + 1], "no real solution"),
        ([x**3 - 2], "square roots cannot express"),
        ([x - 1, z - 5, y - x, y - 2], "clash: x - 1; -x + y; y - 2."),
    ],
)
def test_failure_is_explained(equations, reason):
    failing = system(*equations)
    assert not list(failing.solutions())
    assert reason in failing.explain_failure()
