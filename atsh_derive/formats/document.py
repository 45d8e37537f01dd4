"""The keys of a method file, whether TOML or JSON holds them."""

import re
from collections.abc import Mapping
from typing import Any

from atsh_derive.errors import InputError
from atsh_derive.expressions import did_you_mean, quote, spell_name
from atsh_derive.formats.draft import SETTINGS, Draft, check_format

_KEYS = {key.lower(): key for key in (*SETTINGS, "c", "A", "b", "let")}


def read_document(document: Mapping[str, Any]) -> Draft:
    """Return the method in a table of keys, which may be in any letter case."""
    keys: dict[str, Any] = {}
    for written, value in document.items():
        if (key := written.strip().lower()) in keys:
            raise InputError(f"the key {quote(written)} is given twice. Remove one.")
        keys[key] = value
    if keys.get("format") is not None:  # a later format may have keys of its own
        check_format(keys["format"])
    if "stages" in keys and "b" not in keys:
        raise InputError("this is a recipe, not a method. Solve it with derive first.")
    for key in keys:
        if key not in _KEYS:
            raise InputError(f"unknown key {quote(key)}. {did_you_mean(key, _KEYS.values())}")
    keys = {_KEYS[key]: value for key, value in keys.items() if value is not None}
    let = _definitions(keys.pop("let", {}))
    for key in (*SETTINGS, "c", "A", "b"):
        if key in let and key not in keys and _is_misplaced(key, let, keys):
            raise InputError(f"{key}: it stands under let. Move it above that table.")
    for key, what in (("c", "nodes"), ("A", "rows of the stage matrix"), ("b", "weights")):
        if key not in keys:
            raise InputError(f"{key}: missing. Add the {what} as a list.")
    c, A, b = keys.pop("c"), keys.pop("A"), keys.pop("b")
    if isinstance(A, list):
        A = [[0 if x in ("", None) else x for x in r] if isinstance(r, list) else r for r in A]
    return Draft(c, A, b, let, keys)


def _is_misplaced(key: str, let: Mapping[str, Any], keys: Mapping[str, Any]) -> bool:
    """Tell a key that has slipped under [let] from a definition of that name, which is used."""
    values = [*map(keys.get, "cAb"), *(x for name, x in let.items() if name != key)]
    is_used = key in re.findall(r"[A-Za-z]\w*", str(values))
    return isinstance(let[key], list) or (key in SETTINGS and not is_used)


def _definitions(table: Any) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"let: {quote(table)} is not a table of names and values.")
    let = {}
    for written, value in table.items():
        name = written.strip() if written.isascii() else spell_name(written)
        if name in let:
            raise InputError(f"let: {quote(written)} is given twice. Remove one.")
        let[name] = value
    return let
