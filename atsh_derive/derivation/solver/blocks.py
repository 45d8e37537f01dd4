"""The block of a system that can be solved before all others."""

from collections.abc import Sequence, Set

import networkx as nx


def first_block(unknowns_of: Sequence[Set[int]]) -> list[int]:
    """Return the smallest set of equations that has no more unknowns than equations.

    Each equation is matched to one of its unknowns, and then needs the equations matched to its
    others. The strong components of that graph are the blocks of the block-triangular form. Where
    every block has a spare unknown, the whole system is returned.

    >>> first_block([{0, 1, 2}, {0, 1}, {0, 1}, {2, 3, 4}])
    [1, 2]
    """
    rows = range(len(unknowns_of))
    incidence, needs = nx.Graph(), nx.DiGraph()
    incidence.add_edges_from((row, ~x) for row in rows for x in sorted(unknowns_of[row]))
    matching = nx.bipartite.hopcroft_karp_matching(incidence, rows)
    needs.add_edges_from((row, matching.get(~x, "spare")) for row in rows for x in unknowns_of[row])
    blocks = [  # nx.attracting_components gives the same, but builds a second graph first
        sorted(block)
        for block in nx.strongly_connected_components(needs)
        if "spare" not in block and all(block.issuperset(needs[row]) for row in block)
    ]
    if not blocks:
        return list(rows)
    block = min(blocks, key=lambda members: (len(members), members))
    solved = set().union(*(unknowns_of[row] for row in block))
    return [row for row in rows if unknowns_of[row] <= solved]
