"""What the results of `derive` and of `search` have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from atsh_derive.expressions import plain, to_text
from atsh_derive.tableau import Tableau, split_entries


@dataclass(frozen=True, repr=False)
class Found(ABC):
    """A method that displays itself with notes on how it was found."""

    tableau: Tableau

    @abstractmethod
    def notes(self) -> list[str]:
        """Say how the method was found, a sentence each."""

    def __repr__(self) -> str:
        title = [plain(self.tableau.name)] if self.tableau.name else []
        return "\n".join([*title, str(self.tableau), "", *self.notes()])

    def _repr_markdown_(self) -> str:
        notes = (f"- {x.replace('*', '&ast;').replace('_', '&lowbar;')}" for x in self.notes())
        return "\n".join(["$$", self.tableau.to_latex(), "$$", "", *notes])

    def to_json(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""
        method = self.tableau
        c, A, b = split_entries(map(to_text, method.entries.values()))
        settings = {"name": method.name, "kind": method.kind, "order": method.order}
        return settings | {"c": list(c), "A": list(map(list, A)), "b": list(b)}
