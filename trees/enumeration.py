"""Every tree of an order, each built once."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from operator import attrgetter, index

from trees.tree import PRIME, TAU, Tree


def trees_of_order(order: int) -> Iterator[Tree]:
    """Iterate over the trees with ρ(t) = `order`, ascending. Only lower orders are kept in memory.

    >>> [str(tree) for tree in trees_of_order(5)]
    ["[t',t',t']", "[t',t]", "[[t']]"]
    """
    order = _checked(order)
    return iter((PRIME,) if order == 1 else (TAU,)) if order <= 2 else _grow(order)


def count_trees(order: int) -> int:
    """Count the trees of an order without building them, by the Euler transform.

    >>> count_trees(20)
    82113
    """
    order = _checked(order)
    counts = [0, 1, 1]  # counts[n + 2] is also the number of multisets of trees of total order n
    divisor_sums = [0]
    for n in range(1, order - 1):
        divisor_sums.append(sum(d * counts[d] for d in range(1, n + 1) if n % d == 0))
        counts.append(sum(divisor_sums[k] * counts[n - k + 2] for k in range(1, n + 1)) // n)
    return counts[order]


def _grow(order: int) -> Iterator[Tree]:
    """Build each tree from its least child and the tree that holds the other children.

    The trees whose children are all at least `first` are a tail of their ascending list, so no
    candidate is ever discarded, and the results come out in canonical form and ascending.
    """
    new, key = Tree.__new__, attrgetter("_key")
    for first_order in range(1, (order - 2) // 2 + 1):
        rest_order = order - first_order
        rests = _stored(rest_order)
        for first in _stored(first_order):
            child, head = (first,), (order, first._key)
            for rest in rests[bisect_left(rests, (rest_order, first._key), key=key) :]:
                tree = new(Tree)
                tree._children = child + rest._children
                tree._key = head + rest._key[1:]
                yield tree
    for only in _stored(order - 2):
        tree = new(Tree)
        tree._children = (only,)
        tree._key = (order, only._key)
        yield tree


@cache
def _stored(order: int) -> tuple[Tree, ...]:
    return tuple(trees_of_order(order))


def _checked(order: int) -> int:
    """Return a Python integer: the trees keep it, and are cached."""
    order = index(order)
    if order < 1:
        raise ValueError(f"The order of a tree is at least 1, not {order}.")
    return order
