"""Lists of assignments, as papers and programs print their methods."""

import re
from collections.abc import Iterable
from typing import Any

from atsh_derive.errors import InputError, located
from atsh_derive.expressions import JOINER, did_you_mean, inline, limits, quote, spell_name, to_text
from atsh_derive.formats.cells import read_matrix, read_vector
from atsh_derive.formats.draft import SETTINGS, Draft
from atsh_derive.formats.lines import add_setting, declared_names, setting_lines
from atsh_derive.formats.statements import Statement
from atsh_derive.tableau import MAX_STAGES, Tableau, entry_name, entry_names, split_entries

_ENTRY = re.compile(r"[bc][0-9]+|a[0-9]{2,}|a[0-9]+_[0-9]+", re.IGNORECASE)
_MENTION = re.compile(r"(?<![A-Za-z_])[abcABC]_?(?:\{[0-9]+\}|[0-9]+(?:_[0-9]+)?)")
_WORD = re.compile(r"[A-Za-z][A-Za-z_]*+\{?[0-9_]*+\}?")
_NAME = re.compile(r"[A-Za-z_]\w*+(?:\{[0-9]+\})?")
_FROM_ZERO = re.compile(r"[bc]0|a[0-9]+_0")
_ZEROS = re.compile(r"(?:\w+\.)?zeros\([\w,() ]*\)[;\s]*")
_ONE_LETTER = {"p": "order", "s": "stages"}

Place = tuple[str, tuple[int, ...]]


def is_entry(name: str) -> bool:
    return bool(_ENTRY.fullmatch(name))


def gives_weights(names: list[str]) -> bool:
    return any(re.fullmatch(r"[bB][0-9]*", name) for name in names)


def read_assignments(
    statements: list[Statement], settings: dict[str, Any], table: Draft | None = None
) -> Draft:
    """Return the method that statements give, or `table` with the names that they define."""
    statements, used = _relevant(statements, table)
    values: dict[str, str] = {}
    required, stages = set(), None
    for name, value, _ in statements:
        key = name.lower() if name in used else _ONE_LETTER.get(name, name.lower())
        if key in SETTINGS:
            add_setting(settings, key, value)
        elif key == "stages":
            stages = value
        elif values.setdefault(name, value).split() != value.split():
            raise InputError(
                f"{name}: given twice, as {quote(values[name])} and {quote(value)}. "
                "Keep one value, and one method in a file."
            )
        else:
            required.add(name)
    draft = table or _take_entries(values, used, declared_names(settings))
    if stages not in (None, str(len(draft.c))):
        raise InputError(f"stages: {quote(stages)}, but the entries are for {len(draft.c)}.")
    draft.let, draft.settings, draft.required = values, settings, required & values.keys()
    return draft


def _relevant(statements: list[Statement], table: Draft | None) -> tuple[list[Statement], set[str]]:
    """Return the statements that are about the method, and the names that their values use.

    A sentence counts only for an entry, or a name in use, that nothing outside a sentence gives.
    """

    def mentioned(texts: Iterable[str]) -> set[str]:
        return set(map(spell_name, set(_WORD.findall(" ".join(texts)))))

    def is_part(x: Statement) -> bool:
        is_list = x.name.lower() in ("a", "b", "c") and x.value.startswith(("(", "["))
        return table is None and (is_entry(x.name) or is_list)

    statements = [x for x in statements if not _ZEROS.fullmatch(x.value)]
    aliases = [Statement(x.name, "nu", in_prose=True) for x in statements if _is_nu(x)]
    statements = [x for x in (*aliases, *statements) if not _is_nu(x) and x[:2] != ("nu", "nu")]
    kept = [x for x in statements if not x.in_prose]
    given = {x.name for x in kept}
    kept += [x for x in statements if x.name not in given and is_part(x)]
    cells = [x for row in (table.c, *table.A, table.b) for x in row] if table else []
    used = mentioned([*cells, *(x.value for x in kept)])
    for _ in range(limits.MAX_NESTING):
        wanted = used - {x.name for x in kept}
        if not (more := [x for x in statements if x.name in wanted]):
            break
        kept += more
        used |= mentioned(x.value for x in more)
    return kept, used


def _is_nu(statement: Statement) -> bool:
    """Tell whether a statement is ν = ωh, under that letter or another."""
    value = re.sub(rf"[\s*{JOINER}]", "", statement.value)
    if statement.name == "nu":
        return value in ("omegah", "homega", "wh", "hw")
    return value in ("omegah", "homega") and not is_entry(statement.name)


def _take_entries(values: dict[str, str], used: set[str], parameters: list[str]) -> Draft:
    """Move the entries out of `values`, which keeps the other definitions."""
    small = {name[0] for name in values if is_entry(name)}
    # Beside c3, a C3 that other values use is a name of its own.
    helpers = {x for x in values if x[0].isupper() and x[0].lower() in small and x in used}
    entries = [x.lower() for x in values.keys() - helpers if is_entry(x)]
    vectors = [x for x in entries if x[0] != "a"]
    first = 0 if any(map(_FROM_ZERO.fullmatch, vectors or entries)) else 1

    # A name of the user's may look like an entry, as b0 does, or begin with one, as c3sq does.
    own = {x for x in parameters if x not in values} | {x for x in values if not is_entry(x)}

    def renamed_in(word: re.Match[str]) -> str:
        return word[0] if word[0] in own else _MENTION.sub(renamed, word[0])

    def renamed(match: re.Match[str]) -> str:
        name = spell_name(match[0])
        if not is_entry(name) or name in helpers or (name not in values and name[0].isupper()):
            return match[0]
        letter, indices = _place(name, first)
        return entry_name(letter, *indices) + " "

    given: dict[Place, str] = {}
    lists: dict[str, Any] = {}
    texts = {name: _NAME.sub(renamed_in, value).strip() for name, value in values.items()}
    for name, text in texts.items():
        if is_entry(name) and name not in helpers:
            if given.setdefault(_place(name, first), text) != text:
                raise InputError(f"{name}: given twice, with different values. Remove one.")
        elif name.lower() in ("a", "b", "c") and name not in used:
            if name.lower() in lists:
                raise InputError(f"{name}: given twice. Remove one.")
            lists[name.lower()] = _list(name, text)
        else:
            values[name] = text
            continue
        del values[name]
    return _arrange(given, lists, list(values))


def _list(name: str, text: str) -> list[Any]:
    with located(name):
        return read_matrix(text) if name.lower() == "a" else read_vector(text)


def _place(name: str, first: int) -> Place:
    """Return an entry's letter and zero-based indices."""
    letter, digits = name[0].lower(), name[1:]
    splits = [digits.split("_")]
    if letter == "a" and "_" not in digits and len(digits) <= 4:
        splits = [[digits[:k], digits[k:]] for k in range(1, len(digits))]
    possible = [
        tuple(int(x) - first for x in split)
        for split in splits
        if all(re.fullmatch("0|[1-9][0-9]?", x) and 0 <= int(x) - first < MAX_STAGES for x in split)
    ]
    if not possible:
        raise InputError(
            f"{quote(name)} is not an entry: stages count from 1, up to the limit of {MAX_STAGES}."
        )
    if len(possible) > 1:
        one, other = (entry_name("a", i + first - 1, j + first - 1) for i, j in possible[:2])
        raise InputError(f"{name}: it is ambiguous whether this is {one} or {other}. Write which.")
    return letter, possible[0]


def _arrange(given: dict[Place, str], lists: dict[str, Any], others: list[str]) -> Draft:
    """Lay the entries out. Those left out are zeros, but c1 and c2 are −1 and 0."""
    for letter, indices in given:
        if letter in lists:
            name = entry_name(letter, *indices)
            raise InputError(f"{name}: given twice, as {letter} is a list too. Remove one.")
    letters = {letter for letter, _ in given} | lists.keys()
    for letter in "cab" if lists and not given else "b":
        if letter not in letters:
            hint = ""
            if near := [x for x in others if letter in x.lower()[:2] or lists]:
                hint = f" The name {near[0]} is unknown. {did_you_mean(near[0], 'cAb')}"
            raise InputError(f"{letter.replace('a', 'A')}: missing. A method has c, A and b.{hint}")
    counted = [k + 1 for (letter, indices) in given for k in indices if letter != "a"]
    s = max([*counted, *(len(lists[x]) for x in "bc" if x in lists)])
    for letter, indices in given:
        if max(indices) >= s:
            raise InputError(
                f"{entry_name(letter, *indices)}: c and b have {s} stages. "
                "Correct the index, or add the missing node."
            )
    flat = (
        *(given.get(("c", (i,)), "") for i in range(s)),
        *(given.get(("a", (i, j)), "0") for i in range(s) for j in range(s)),
        *(given.get(("b", (i,)), "0") for i in range(s)),
    )
    c, A, b = split_entries(flat)
    return Draft(lists["c"] if "c" in lists else _nodes(c), lists.get("a", A), lists.get("b", b))


def _nodes(given: tuple[str, ...]) -> list[str]:
    start = {("", ""): ["-1", "0"], ("-1", ""): ["-1", "0"], ("", "0"): ["-1", "0"]}
    start |= {("0", ""): ["0", "-1"], ("", "-1"): ["0", "-1"]}
    key = tuple(re.sub(r"[.,]0*(?:[dDeE]\+?0+)?$|\s", "", x) for x in given[:2])
    nodes = [*start.get(key, given[:2]), *given[2:]]  # type: ignore[arg-type]
    if "" in nodes:
        name = entry_name("c", nodes.index(""))
        raise InputError(f"{name}: missing. Give every node after c1 = -1 and c2 = 0, zeros too.")
    return nodes


def write_assignments(tableau: Tableau) -> str:
    """Return one assignment a line, without the zeros of A."""
    entries, let = without_clashes(tableau)
    lines = [*setting_lines(tableau, " = "), ""]
    for name in entry_names(tableau.stages):
        if name[0] != "a" or entries[name] != 0:
            lines.append(f"{name} = {to_text(entries[name], caret=True)}")
    lines += [""] * bool(let) + [f"{k} = {to_text(x, caret=True)}" for k, x in let.items()]
    return "\n".join(lines) + "\n"


def without_clashes(tableau: Tableau) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the entries and `let`, with those names expanded that would read as something else."""
    taken = (*SETTINGS, "stages", "a", "b", "c")
    clashing = {
        name: form
        for name, form in tableau.let.items()
        if is_entry(name) or name.lower() in taken or spell_name(name) != name
    }
    let = {name: form for name, form in tableau.let.items() if name not in clashing}
    return inline(clashing, tableau.written), inline(clashing, let)
