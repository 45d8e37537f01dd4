"""One start of a search: from a random tableau to a local optimum, in double precision."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from atsh_derive.derivation.numerical.forest import Array
from atsh_derive.derivation.numerical.marquardt import minimise
from atsh_derive.derivation.numerical.system import System
from atsh_derive.derivation.numerical.task import Task

SOLVED = 1e-10
"""A start has found a method if its conditions and bounds hold to this."""

_PENALTIES = (1.0, 1e-1, 1e-2, 1e-3)


class Outcome(NamedTuple):
    """Where a start ended. Outcomes sort best first: solutions by objective, then near misses."""

    failed: bool
    score: float
    """The objective, or for a failure the norm of the conditions."""
    start: int
    x: tuple[float, ...]


@lru_cache(maxsize=4)
def system_of(task: Task, *, classical: bool = False) -> System:
    """Return the task's system, which a worker builds once for all its starts."""
    return System(task, classical=classical)


def run_start(task: Task, start: int) -> Outcome:
    """Run one start. The outcome depends on the task, its seed and this number alone."""
    with np.errstate(all="ignore"):
        system = system_of(task, classical=True)
        generator = np.random.default_rng([task.options.seed, start])
        x = _descend(system, _random_method(system, generator), _PENALTIES)
        if task.adapted and _violation(system, x) < SOLVED:
            classical, system = system.vector(x), system_of(task)
            x = _descend(system, _extended(system, classical), _PENALTIES[2:])
        violation = _violation(system, x)
    if violation < SOLVED:
        return Outcome(False, float(np.linalg.norm(system.values(x)[1])), start, tuple(x.tolist()))
    return Outcome(True, violation, start, ())


def _violation(system: System, x: Array) -> float:
    norm = float(np.linalg.norm(np.concatenate([system.values(x)[0], system.excess(x)])))
    return norm if norm < 1e300 else 1e300


def _random_method(system: System, generator: np.random.Generator) -> Array:
    """Draw the nodes. Then fit A to the first simplifying assumptions, and b to the quadrature."""
    s = system.task.stages
    x = 0.01 * generator.standard_normal(len(system.free))
    nodes = system.free < s
    x[nodes] = generator.uniform(system.lower[nodes], system.upper[nodes])
    z = system.vector(x)
    c = z[:s]
    k = np.arange(s)
    powers, scale = c ** k[:, None], (k + 1) * (k + 2)
    wanted = [((node ** (k + 2) + (-1) ** k * node) / scale)[:2] for node in c]
    for row, values in enumerate([*wanted, (1 + (-1) ** k) / scale], 1):
        unknown = system.free[system.free // s == row]
        matrix = powers[: len(values)]
        defect = values - matrix @ z[row * s : (row + 1) * s]
        z[unknown] += np.linalg.lstsq(matrix[:, unknown % s], defect, rcond=1e-2)[0]
    return z[system.free]


def _extended(system: System, classical: Array) -> Array:
    """Give a classical method the weights b(ν) = (I + ν²Aᵀ)⁻¹ b, which keep its order."""
    _, A, (b,) = system.split(classical)
    rows = [classical]
    for k in range(1, system.terms):
        b = (2 * k + 1) * (2 * k + 2) * A.T @ b
        rows.append(b)
    return np.concatenate(rows)[system.free]


def _descend(system: System, x: Array, penalties: tuple[float, ...]) -> Array:
    """Minimise |conditions|² + penalty² |objective|² for each penalty in turn, and then for 0."""
    task = system.task
    unit = 0.01 if task.options.objective == "size" else 2.0**task.order
    for penalty in (*penalties, 0.0):

        def residual(x: Array, weight: float = unit * penalty) -> Array:
            conditions, objective = system.values(x)
            return np.concatenate([conditions, weight * objective, system.excess(x)])

        def jacobian(x: Array, weight: float = unit * penalty) -> Array:
            conditions, objective = system.jacobians(x)
            outside = np.diag((system.excess(x) != 0).astype(float))
            return np.vstack([conditions, weight * objective, outside])

        x = minimise(residual, jacobian, x, iterations=300, gain=0.02 if penalty else 0.2)
    return x
