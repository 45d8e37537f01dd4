"""The nodes of the starting step."""

from numpy.polynomial import Legendre

NODE_SCALE = 10**6
"""The nodes are whole multiples of its reciprocal, and so exact at any precision."""


def sweeps(order: int) -> list[list[int]]:
    """Return the nodes on [0, 1] of each sweep of the start, times `NODE_SCALE`."""
    count = max(3, min(order // 2, 4), (order - 1) // 2)
    return [_lobatto(2 * k + 1) for k in range(1, count + 1)]


def _lobatto(count: int) -> list[int]:
    inner = Legendre.basis(count - 1, domain=(0, NODE_SCALE)).deriv().roots()
    return [0, *sorted(round(float(x)) for x in inner.real), NODE_SCALE]
