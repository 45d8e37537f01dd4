"""The labels of trees, such as t63, and a description of each tree of an order."""

from functools import cache
from typing import Any

from atsh_derive.errors import check_whole
from trees import Tree, differential, trees_of_order

MAX_LISTED_ORDER = 22

_LAST_ORDER_IN_PAPER = 7
_SWAPPED_IN_PAPER = (Tree.parse("[t',[t',t']]"), Tree.parse("[t',[t]]"))


@cache
def labels(rho: int) -> dict[Tree, str]:
    """Number the trees in ascending order. Table 1 does too, but for t75 and t76."""
    swap = dict(zip(_SWAPPED_IN_PAPER, reversed(_SWAPPED_IN_PAPER), strict=True))
    return {
        swap.get(tree, tree): f"t{rho}{',' * (n > 9 or rho > _LAST_ORDER_IN_PAPER)}{n}"
        for n, tree in enumerate(trees_of_order(rho), 1)
    }


def label(tree: Tree) -> str:
    """Return a tree's label: the paper's up to ρ = 7, such as t63 and t7,10, and then t8,1 on."""
    return labels(tree.order)[tree]


def describe_trees(order: int) -> list[dict[str, Any]]:
    """Return a record for each tree of an order, by its label."""
    order = check_whole("order", order, 1, MAX_LISTED_ORDER)
    return [
        {
            "tree": str(tree),
            "label": name,
            "rho": order,
            "alpha": tree.alpha,
            "symmetry": tree.symmetry,
            "semi_tall": tree.is_semi_tall,
            "F": differential(tree),
            "G": differential(tree, "G") if order > 1 else None,
        }
        for tree, name in labels(order).items()
    ]
