"""The immutable tableau (c, A, b) of a two-step hybrid method, and the names of its entries."""

from atsh_derive.tableau.checks import (
    MAX_ORDER,
    MAX_STAGES,
    Kind,
    as_written,
    check_order,
    name_entries,
)
from atsh_derive.tableau.entries import entry_name, entry_names, split_entries
from atsh_derive.tableau.method import Tableau

__all__ = [
    "MAX_ORDER",
    "MAX_STAGES",
    "Kind",
    "Tableau",
    "as_written",
    "check_order",
    "entry_name",
    "entry_names",
    "name_entries",
    "split_entries",
]
