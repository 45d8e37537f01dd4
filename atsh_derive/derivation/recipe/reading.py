"""From a name, a file or a mapping to a checked recipe."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import sympy as sp

from atsh_derive import catalog
from atsh_derive.derivation.recipe.model import Equation, Minimization, Recipe
from atsh_derive.derivation.recipe.values import possible_entries, read_expression, read_values
from atsh_derive.derivation.table import Table
from atsh_derive.errors import InputError, located
from atsh_derive.expressions import check_name, did_you_mean, quote
from atsh_derive.formats.text import source_name
from atsh_derive.formats.toml import parse_toml, read_toml_text
from atsh_derive.order.notation import replace_sums
from atsh_derive.tableau import MAX_ORDER, MAX_STAGES, entry_name

FORMAT = 1
OBJECTIVES = ("error", "linear-error")
_KEYS = (
    *("format", "name", "description", "kind", "stages", "order", "implicit", "grid_stages"),
    *("identical", "simplifying", "fixed", "equations", "free", "zero_dissipative"),
    *("phase_lag_order", "minimize", "fit_weights", "search"),
)
_MINIMIZE_KEYS = ("parameters", "objective", "within", "round_to", "max_denominator", "keep")

RecipeLike = Recipe | Mapping[str, Any] | str | os.PathLike[str]


def load_recipe(recipe: RecipeLike) -> Recipe:
    """Return a recipe from a catalogue name, a TOML file, or a mapping with the file's keys.

    >>> load_recipe({"stages": 3, "order": 4}).entries
    ['c1', 'c2', 'c3', 'a21', 'a31', 'a32', 'b1', 'b2', 'b3']
    """
    if isinstance(recipe, Recipe):
        return recipe
    if isinstance(recipe, Mapping):
        with located("recipe"):
            return _checked(recipe, "recipe")
    if not isinstance(recipe, str | os.PathLike):
        raise InputError(
            f"{quote(recipe)} is not a recipe. Give a catalogue name, a file or a mapping."
        )
    source, text = source_name(recipe), read_toml_text(_find(recipe))
    with located(source):
        # A float in an entry has to keep its digits; the settings of a search are plain floats.
        table = parse_toml(text)
        search = {key: tomllib.loads(text)[key] for key in table if key.lower() == "search"}
        return _checked(table | search, source)


def _find(recipe: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """A catalogue name comes before a file, and a file before a name in other letter case."""
    shipped, name = catalog.recipe_files(), source_name(recipe)
    if isinstance(recipe, str) and recipe in shipped:
        return shipped[recipe]
    if recipe == "-" or os.path.lexists(recipe):
        return recipe
    if isinstance(recipe, str) and recipe.lower() in shipped:
        return shipped[recipe.lower()]
    raise InputError(f"{name}: no such file or recipe. {did_you_mean(name, shipped)}")


def _checked(data: Mapping[str, Any], source: str) -> Recipe:
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError(f"format: {data['format']} is newer than this version. Upgrade.")
    if "c" in data and "b" in data:
        raise InputError("this is a method file, not a recipe. Check it with verify.")
    table = Table(data, _KEYS)
    table.whole("format", 1, FORMAT)
    for key in ("stages", "order"):
        if key not in table.values:
            raise InputError(f"{key}: missing. Add a line such as {key} = 4.")
    stages, implicit = table.whole("stages", 1, MAX_STAGES), table.flag("implicit")
    kind, entries = (
        table.choice("kind", ("adapted", "classical")),
        possible_entries(stages, implicit),
    )
    free = table.texts("free")
    with located("free"):
        for name in free:
            if re.fullmatch(r"[abc]\d+(_\d+)?", check_name(name)) and name not in entries:
                raise InputError(f"{name} is not an entry. {did_you_mean(name, entries)}")
    names = [*entries, *free]
    with located("fixed"):
        fixed = read_values(table.values.get("fixed", {}), names, kind)
    if table.flag("grid_stages", stages > 1):
        fixed = _with_grid_stages(fixed, entries, free)
    for name in free:
        if name in fixed:
            raise InputError(f"free: {name} is fixed as well. Remove it from one of the two.")
    steps = table.get("minimize", Mapping | list | tuple, "a table or a list of tables", ())
    with located("minimize"):
        minimize = tuple(
            _minimization(step, names)
            for step in ([steps] if isinstance(steps, Mapping) else steps)
        )
    recipe = Recipe(
        stages=stages,
        order=table.whole("order", 1, MAX_ORDER),
        name=table.get("name", str, "text", ""),
        description=table.get("description", str, "text", ""),
        kind=kind,
        implicit=implicit,
        identical=table.flag("identical", True),
        simplifying=table.whole("simplifying", 0, MAX_ORDER, 0),
        fixed=fixed,
        equations=tuple(_equation(text, names, kind) for text in table.texts("equations")),
        free=free,
        zero_dissipative=table.flag("zero_dissipative"),
        phase_lag_order=table.whole("phase_lag_order", 2, 2 * MAX_ORDER),
        minimize=minimize,
        fit_weights=table.texts("fit_weights", [x for x in entries if x.startswith("b")]),
        search=table.get("search", Mapping, "a table", None),
        source=source,
    )
    if recipe.phase_lag_order and recipe.phase_lag_order % 2:
        raise InputError("phase_lag_order: a phase-lag order is even.")
    if recipe.fit_weights and (len(recipe.fit_weights) != 2 or kind != "classical"):
        raise InputError('fit_weights: name two weights, in a recipe with kind = "classical".')
    return recipe


def _with_grid_stages(
    fixed: dict[str, sp.Expr], entries: list[str], free: tuple[str, ...]
) -> dict[str, sp.Expr]:
    """Make the first two stages y_{n−1} and y_n, which saves an evaluation at every step."""
    if "c2" not in entries:
        raise InputError("grid_stages: these are two stages, and the recipe has one.")
    rows = {entry_name("a", i, j) for i in range(2) for j in range(MAX_STAGES)}
    grid = {"c1": sp.S.NegativeOne, "c2": sp.S.Zero} | {x: sp.S.Zero for x in entries if x in rows}
    for name, value in grid.items():
        if name in free or fixed.get(name, value) != value:
            raise InputError(
                f"{name} is {value}, as stages 1 and 2 are the last two grid points. "
                "To change that, add grid_stages = false."
            )
    return grid | fixed


def _equation(text: str, names: list[str], kind: str) -> Equation:
    with located(f"equations: {quote(text)}"):
        if text.count("=") != 1:
            raise InputError("an equation has one = sign.")
        rewritten, sums = replace_sums(text)
        for name in sums.keys() & names:
            raise InputError(f"the name {name} is kept for sums. Rename the parameter.")
        lhs, rhs = (read_expression(side, [*names, *sums], kind) for side in rewritten.split("="))
    return Equation(text, lhs - rhs, {sp.Symbol(name): tree for name, tree in sums.items()})


def _minimization(data: Any, names: list[str]) -> Minimization:
    table = Table(data, _MINIMIZE_KEYS)

    def rational(key: str, value: Any) -> sp.Rational:
        with located(key):
            if not (number := read_expression(value, [])).is_Rational:
                raise InputError(f"{quote(value)} is not a fraction.")
        return number

    parameters = table.texts("parameters", names)
    if not parameters:
        raise InputError('parameters: missing. Add a line such as parameters = ["c3"].')
    within = [rational("within", x) for x in table.get("within", list | tuple, "a list", (-1, 1))]
    if len(within) != 2 or within[0] >= within[1]:
        raise InputError("within: give a lower and a higher bound, such as [0, 1].")
    round_to = (
        rational("round_to", table.values["round_to"]) if "round_to" in table.values else None
    )
    if round_to is not None and (round_to <= 0 or "max_denominator" in table.values):
        raise InputError("round_to: give a positive step, or max_denominator in its place.")
    with located("keep"):
        keep = read_values(table.values.get("keep", {}), list(parameters), "classical")
    return Minimization(
        parameters=parameters,
        objective=table.choice("objective", OBJECTIVES),
        within=(within[0], within[1]),
        round_to=round_to,
        max_denominator=table.whole("max_denominator", 1, 10**9),
        keep=keep,
    )
