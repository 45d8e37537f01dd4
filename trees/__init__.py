"""The rooted trees T2 of second-order equations y″ = f(y). This package knows no methods."""

from trees.differentials import differential, evaluate_differential
from trees.drawing import draw, to_svg
from trees.enumeration import count_trees, trees_of_order
from trees.graphs import from_networkx, to_networkx
from trees.tree import PRIME, TAU, Tree

__all__ = [
    "PRIME",
    "TAU",
    "Tree",
    "count_trees",
    "differential",
    "draw",
    "evaluate_differential",
    "from_networkx",
    "to_networkx",
    "to_svg",
    "trees_of_order",
]
