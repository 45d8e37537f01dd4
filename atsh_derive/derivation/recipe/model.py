"""A checked recipe, and its variants."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from atsh_derive.algebra import limit_at_zero
from atsh_derive.derivation.recipe.values import possible_entries, read_values
from atsh_derive.errors import located
from atsh_derive.tableau import Kind
from trees import Tree


@dataclass(frozen=True)
class Equation:
    """`expression` = 0, in entries, parameters and symbols that stand for the sums bᵀΦ(t)."""

    text: str
    expression: sp.Expr
    sums: Mapping[sp.Symbol, Tree]


@dataclass(frozen=True)
class Minimization:
    """Free parameters to choose for the least error constant, and how to round them."""

    parameters: tuple[str, ...]
    objective: str = "error"
    within: tuple[sp.Rational, sp.Rational] = (sp.S.NegativeOne, sp.S.One)
    round_to: sp.Rational | None = None
    max_denominator: int | None = None
    keep: Mapping[str, sp.Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    """A checked recipe, made by `load_recipe`. docs/recipes.md explains each key.

    `fixed` includes the two grid stages, and `source` is what messages call the recipe.
    """

    stages: int
    order: int
    name: str = ""
    description: str = ""
    kind: Kind = "adapted"
    implicit: bool = False
    identical: bool = True
    simplifying: int = 0
    fixed: Mapping[str, sp.Expr] = field(default_factory=dict)
    equations: tuple[Equation, ...] = ()
    free: tuple[str, ...] = ()
    zero_dissipative: bool = False
    phase_lag_order: int | None = None
    minimize: tuple[Minimization, ...] = ()
    fit_weights: tuple[str, ...] = ()
    search: Mapping[str, Any] | None = None
    source: str = "recipe"

    @property
    def entries(self) -> list[str]:
        """The names of the entries, without those that are zero in an explicit method."""
        return possible_entries(self.stages, self.implicit)

    def with_values(self, values: Mapping[str, Any]) -> "Recipe":
        """Return the recipe with entries or parameters fixed, and so no longer free or chosen."""
        with located(self.source):
            given = read_values(values, [*self.entries, *self.free], self.kind, "value of ")
        remaining = (
            replace(step, parameters=tuple(x for x in step.parameters if x not in given))
            for step in self.minimize
        )
        changes = ", ".join(f"{name} = {value}" for name, value in given.items())
        return replace(
            self,
            name=f"{self.name} with {changes}" if given and self.name else self.name,
            description="" if given else self.description,
            fixed={**self.fixed, **given},
            free=tuple(x for x in self.free if x not in given),
            minimize=tuple(step for step in remaining if step.parameters),
        )

    def as_classical(self) -> "Recipe":
        """Return the recipe of the classical companion, in which ν = 0."""
        if self.kind == "classical":
            return self
        return replace(
            self,
            kind="classical",
            name=self.name and f"{self.name}, classical",
            description="",
            fixed={name: limit_at_zero(x) for name, x in self.fixed.items()},
            equations=tuple(
                replace(x, expression=limit_at_zero(x.expression)) for x in self.equations
            ),
        )
