"""Rows of cells, from a spreadsheet, a LaTeX array or a pasted table, as c, A and b."""

import re
from collections.abc import Collection

from atsh_derive.errors import InputError
from atsh_derive.expressions import JOINER, did_you_mean, quote
from atsh_derive.formats.draft import Draft
from atsh_derive.formats.lines import is_prose
from atsh_derive.tableau import MAX_STAGES

Row = list[str]

_NODES = re.compile(r"ci?|nodes?|nodesc|abscissae?")
_WEIGHTS = re.compile(r"b[ij]?t?|weights?|weightsb")
_MATRIX = re.compile(r"a|aij|matrix|matrixa")
_COLUMN = re.compile(r"(?:a|ai|j|col|column)?([0-9]{1,2})")
_INDEX = re.compile(r"i|stage|row|no|index")
_REMARKS = re.compile(r"(?:remark|note|comment|source|label)s?")
_ZERO = re.compile(r"(?i)0(?:[.,]0*)?(?:e[-+]?0+)?|nan")
_DOTS = re.compile(r"\.\.\.|⋮|⋯|⋱")


def label(cell: str) -> str:
    """Return a heading without its subscript marks, brackets and letter case."""
    return re.sub(rf"[\s_^{{}}()\[\]:=,$*{JOINER}]", "", cell).lower()


def is_weights_label(cell: str) -> bool:
    return bool(_WEIGHTS.fullmatch(label(cell)))


def _is_name(cell: str, names: Collection[str]) -> bool:
    """Tell whether a cell is one of the method's own names, which may look like a heading."""
    return cell.strip(f" {JOINER}") in names


def is_header(row: Row, names: Collection[str]) -> bool:
    """Tell whether a row names the columns."""
    labels = [x for x in map(label, row) if x]
    numbered = [x for x in labels if x.isdigit()]
    if numbered and numbered != [str(k + 1) for k in range(len(numbered))]:
        return False
    if labels[2:] and labels[1:] == [f"a{k}" for k in range(1, len(labels))]:
        return not re.search("[0-9]", labels[0])
    if nodes := [x for x in row if _NODES.fullmatch(label(x))]:
        others = [label(x).rstrip("1") for x in row if not _is_name(x, names)]
        if all(_is_name(x, names) for x in nodes) and not any(map(_MATRIX.fullmatch, others)):
            return False
        return not any(re.match(r"[-+.]?[0-9]+\W|[-+]", x) for x in labels)
    return len(labels) > 1 and not row[0] and all(map(_COLUMN.fullmatch, labels))


def read_grid(rows: list[Row], names: Collection[str] = ()) -> Draft:
    """Return the tableau in rows that each hold a node and a row of A, and then the weights.

    An empty cell is a zero. Titles above and notes below are passed over.
    """
    rows = [[cell.strip() for cell in row] for row in rows]
    rows = _without_titles([row for row in rows if any(row)], names)
    if not rows:
        raise InputError("no tableau is found. Give nodes c, a matrix A and weights b.")
    if len(rows) > 2 * MAX_STAGES:
        raise InputError(f"{len(rows)} rows are past the limit of {MAX_STAGES} stages.")
    margin = min(next(k for k, cell in enumerate(row) if cell) for row in rows)
    rows = [row[margin:] for row in rows]
    if any(_DOTS.fullmatch(cell) for row in rows for cell in row):
        raise InputError("the table has dots in place of entries. Write every entry out.")
    headings = [row[0] for row in rows if _is_heading(row)]
    if len(headings) == 3 and not all(_is_name(x, names) for x in headings):
        return _labelled_rows(_beside_headings(rows))
    nodes = [
        row[0] for row in rows if _NODES.fullmatch(label(row[0])) and not is_header(row, names)
    ]
    matrix = [row[0] for row in rows if _MATRIX.fullmatch(label(row[0]).rstrip("1"))]
    if nodes and matrix and not all(_is_name(x, names) for x in nodes + matrix):
        return _labelled_rows(rows)
    if is_header(rows[0], names):
        rows = _by_header(rows[0], [row for row in rows[1:] if row != rows[0]])
    return _butcher(rows, names)


def _without_titles(rows: list[Row], names: Collection[str]) -> list[Row]:
    def is_title(row: Row, inside: bool) -> bool:
        cells = [cell for cell in row if cell]
        if is_header(row, names) or (len(cells) > 1 and _is_label(cells[0])):
            return False
        if inside and not cells[0][0].isalpha():
            return False
        formulas = sum(not is_prose(x, names) for x in cells)
        return is_prose(cells[0], names) and formulas <= (0 if inside else 1)

    body = [n for n, row in enumerate(rows) if not is_title(row, False)]
    return [x for x in rows[body[0] : body[-1] + 1] if not is_title(x, True)] if body else []


def _is_label(cell: str) -> bool:
    return any(x.fullmatch(label(cell)) for x in (_NODES, _WEIGHTS, _MATRIX))


def _is_heading(row: Row) -> bool:
    return _is_label(row[0]) and not any(row[1:])


def _beside_headings(rows: list[Row]) -> list[Row]:
    """Move the headings c, A and b, each on a line of its own, in front of the rows under them."""
    labelled, heading = [], ""
    for row in rows:
        if _is_heading(row):
            heading = row[0]
        else:
            labelled.append([heading, *row])
    return labelled


def _by_header(header: Row, rows: list[Row]) -> list[Row]:
    """Put the columns in the order c, A, and a column of weights in a row of its own."""
    places: dict[str | int, int] = {}
    column = 0
    for k, cell in enumerate(header + [""] * (max(map(len, rows), default=0) - len(header))):
        name, below = label(cell), [row[k] for row in rows if row[k:] and row[k]]
        key: str | int
        if _NODES.fullmatch(name) or (
            k == 0 and not any(map(_NODES.fullmatch, map(label, header)))
        ):
            key = "c"
        elif _WEIGHTS.fullmatch(name):
            key = "b"
        elif numbered := _COLUMN.fullmatch(name):
            key = column = int(numbered[1])
        elif _INDEX.fullmatch(name) or (not name and "c" not in places):
            continue
        elif _MATRIX.fullmatch(name) or (not name and (below or "b" not in places)):
            key = column = column + 1
        elif not _REMARKS.fullmatch(name) and not all(map(is_prose, below)):
            hint = did_you_mean(name, ["c", f"a{column + 1}", "b"])
            raise InputError(f"unknown column {quote(cell)}. {hint}")
        else:
            continue
        if places.setdefault(key, k) != k:
            raise InputError(f"the column {quote(cell)} is given twice. Remove one.")
    numbers = [key for key in places if isinstance(key, int)]
    order: list[str | int] = ["c", *range(0 if 0 in numbers else 1, max(numbers, default=0) + 1)]

    def cell_of(row: Row, key: str | int) -> str:
        return row[places[key]] if key in places and row[places[key] :] else ""

    arranged = [[cell_of(row, key) for key in order] for row in rows]
    if "b" in places:
        arranged.append(["", *(cell_of(row, "b") for row in rows)])
    return arranged


def _labelled_rows(rows: list[Row]) -> Draft:
    """Read a row labelled c, rows from the label A on, and a row labelled b."""
    parts: dict[str, list[Row]] = {"c": [], "A": [], "b": []}
    part = "A"
    for first, *cells in rows:
        if first:
            name = label(first)
            part = "c" if _NODES.fullmatch(name) else "b" if _WEIGHTS.fullmatch(name) else "A"
            if part == "A" and not _MATRIX.fullmatch(name.rstrip("0123456789")):
                raise InputError(f"unknown row {quote(first)}. {did_you_mean(name, parts)}")
        parts[part].append(_entries(cells))
    for part in "cb":
        if len(parts[part]) != 1:
            raise InputError(f"{part}: {len(parts[part])} rows. Give one.")
    return Draft(parts["c"][0], parts["A"], parts["b"][0])


def _butcher(rows: list[Row], names: Collection[str]) -> Draft:
    if len(rows) < 2:
        raise InputError("no tableau is found. Give a row for each stage, and then the weights.")
    *stages, last = rows
    s = len(stages)
    for i, row in enumerate(stages, 1):
        if not row[0] or (is_weights_label(row[0]) and not _is_name(row[0], names)):
            raise InputError(
                f"row {i} has no node, but {quote(' '.join(rows[i]))} follows it. "
                "Give its node, or keep just one row of weights and one method."
            )
    is_square = all(len(_entries(row)) == s + 1 for row in rows)
    is_labelled = is_weights_label(last[0]) or (last[0].isalpha() and is_prose(last[0], names))
    if not last[0] or is_labelled or (is_square and _ZERO.fullmatch(last[0])):
        weights = last[1:]
    elif len(_entries(last)) == s:
        weights = last
    else:
        raise InputError(
            f"b: the last row, {quote(' '.join(last))}, is not weights for the {s} rows from "
            f"{quote(' '.join(rows[0]))} on. End with the weights, remove page numbers and the "
            "like, and write each fraction on one line as 1/16."
        )
    b = _entries(weights)
    b += ["0"] * (min(s, len(weights)) - len(b))
    return Draft([row[0] for row in stages], [_entries(row[1:]) for row in stages], b)


def _entries(cells: Row) -> Row:
    filled = ["" if cell in ("-", "--", ".", "*") else cell for cell in cells]
    while filled and not filled[-1]:
        filled.pop()
    return [cell or "0" for cell in filled]
