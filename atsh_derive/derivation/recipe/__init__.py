"""Recipes: what is wanted of a method, read from TOML and checked."""

from atsh_derive.derivation.recipe.model import Minimization, Recipe
from atsh_derive.derivation.recipe.reading import RecipeLike, load_recipe

__all__ = ["Minimization", "Recipe", "RecipeLike", "load_recipe"]
