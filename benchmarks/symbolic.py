"""Trees, order checks and derivations, beside kauri, NodePy and `sympy.solve`.

Every run has a process of its own, so no cache is warm. Imports and inputs are not timed.
"""

import multiprocessing
import resource
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

from benchmarks.measuring import print_table
from trees import count_trees, trees_of_order

TIME_LIMIT = 120
Task = Callable[[], Callable[[], int]]
"""Prepares the input, and returns the work to be timed, which returns how many items it did."""


class Cost(NamedTuple):
    seconds: float
    items: int
    megabytes: float

    @property
    def each(self) -> float:
        return self.seconds / self.items


def our_trees(order: int) -> Callable[[], int]:
    return lambda: sum(len(list(trees_of_order(rho))) for rho in range(1, order + 1))


def kauri_trees() -> Callable[[], int]:
    from kauri import trees_of_order as butcher_trees

    return lambda: len(list(butcher_trees(14)))


def our_order_check(diagnose: bool) -> Callable[[], int]:
    """Check the collocation method on 13 equally spaced nodes: A is full, and the order is 14."""
    import sympy as sp

    from atsh_derive import Tableau, verify
    from atsh_derive.order.exact import exact_orders
    from atsh_derive.order.theory import stage_value

    c = [sp.Rational(k, 6) for k in range(-6, 7)]
    inverse = sp.Matrix(13, 13, lambda i, k: c[i] ** k).inv()
    A = sp.Matrix(13, 13, lambda i, k: stage_value(c[i], k)) * inverse
    b = sp.Matrix(1, 13, lambda _, k: stage_value(sp.S.One, k)) * inverse
    method, check = Tableau(c, A, b), verify if diagnose else exact_orders
    return lambda: sum(map(count_trees, range(2, check(method).order + 2)))


def nodepy_order_check() -> Callable[[], int]:
    from nodepy import rk, rt

    method = rk.loadRKM("PD8")
    counts = [len(rt.list_trees(p)) for p in range(1, 10)]
    return lambda: sum(counts[: method.order(mode="exact") + 1])  # it checks one order more


def our_family() -> Callable[[], int]:
    from atsh_derive import derive, nu

    str(nu + nu**2)  # SymPy finishes its imports at its first sum, as it has for the peer
    return lambda: len(derive("atsh5-family").tableau.parameters)


def sympy_family(**options: Any) -> Callable[[], int]:
    import sympy as sp

    from atsh_derive import conditions, load_recipe, nu, phi
    from atsh_derive.derivation.equations import symbolic_tableau

    shape = symbolic_tableau(load_recipe("atsh5-family"))
    rows = (row.written_out(shape) for row in conditions(5, simplified=True))
    plain = {phi(j, nu): sp.Symbol(f"phi{j}") for j in (2, 4, 6)}
    equations = [(row.lhs - row.rhs).xreplace(plain) for row in rows]
    equations += [sum(shape.A[i]) - (shape.c[i] ** 2 + shape.c[i]) / 2 for i in (2, 3)]
    unknowns = [x for x in shape.parameters if x.name != "c3"]
    return lambda: min(1, len(sp.solve(equations, unknowns, dict=True, **options)))


def our_conditions(order: int) -> Callable[[], int]:
    from atsh_derive import conditions

    return lambda: len(str(conditions(order)).splitlines())


def _once(task: Task) -> Cost:
    work = task()
    start = time.perf_counter()
    items = work()
    seconds = time.perf_counter() - start
    return Cost(seconds, items, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def _allocated(task: Task) -> Cost:
    work = task()
    tracemalloc.start()
    return Cost(0, work(), tracemalloc.get_traced_memory()[1] / 2**20)


@cache
def measure(task: Task, repeats: int = 5, how: Callable[[Task], Cost] = _once) -> Cost:
    """Return the median run, or the time limit if a run passes it."""
    runs = []
    for _ in range(repeats):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                runs.append(pool.apply_async(how, (task,)).get(TIME_LIMIT))
            except multiprocessing.TimeoutError:
                return Cost(TIME_LIMIT, 1, 0)
    return statistics.median_low(runs)


def _duration(cost: Cost) -> str:
    if cost.seconds == TIME_LIMIT:
        return f"over {TIME_LIMIT} s"
    return (
        f"{cost.each:.3g} s" if cost.items == 1 else f"{cost.each * 1e6:,.1f} µs ({cost.items:,})"
    )


def _ratios() -> Iterator[tuple[str, ...]]:
    unchecked = partial(sympy_family, check=False, simplify=False)
    for work, ours, peer, theirs, target in [
        ("One tree", partial(our_trees, 20), "kauri (Butcher trees)", kauri_trees, 20),
        ("One order condition", partial(our_order_check, False), "NodePy", nodepy_order_check, 50),
        ("The same, in `verify`", partial(our_order_check, True), "NodePy", nodepy_order_check, 50),
        ("Fifth-order family", our_family, "`sympy.solve`", sympy_family, 10),
        ("Fifth-order family", our_family, "the same, unchecked and unsimplified", unchecked, 10),
    ]:
        mine, other = measure(ours), measure(theirs, 3)
        ratio = f"{'over ' * (other.seconds == TIME_LIMIT)}{other.each / mine.each:.1f}"
        yield work, _duration(mine), peer, _duration(other), ratio, str(target)


def run() -> None:
    print_table(("Work", "Ours (items)", "Peer", "Theirs (items)", "Ratio", "Target"), _ratios())
    tasks = [partial(our_trees, order) for order in (20, 23)]
    few, many = (measure(task, 3) for task in tasks)
    small, large = (measure(task, 1, _allocated).megabytes for task in tasks)
    growth = (many.items / few.items, many.seconds / few.seconds, large / small)
    print_table(
        ("Growth", "Trees", "Time", "Memory"),
        [("Trees to order 23 against 20", *(f"×{x:.1f}" for x in growth))],
    )
    listing = measure(partial(our_conditions, 12), 3)
    print(
        f"\nThe {listing.items} reduced conditions of order 12, as text: {listing.seconds:.2f} s, "
        f"in a process of {listing.megabytes:.0f} MB."
    )
