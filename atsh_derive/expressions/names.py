"""Names in expressions, and users' text in messages."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from atsh_derive.errors import InputError

FUNCTIONS = ("sin", "cos", "sqrt")
PHI = re.compile(r"phi_?([0-9]+)", re.IGNORECASE)
GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau"
    "|upsilon|chi|psi|omega"
)
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")


def is_reserved(name: str) -> bool:
    """Tell whether `name` has a fixed meaning, in any letter case."""
    return name.lower() in ("nu", "phi", "pi", *FUNCTIONS) or bool(PHI.fullmatch(name))


def is_no_number(text: str) -> bool:
    """Tell whether `text` is what programs write where a number is missing or infinite."""
    return text.strip().lower().lstrip("+-#") in (
        "inf",
        "infinity",
        "nan",
        "n/a",
        "na",
        "null",
        "none",
    )


def is_built_in(word: str) -> bool:
    """Tell whether `word`, with any index, is a function or a Greek letter."""
    stem = word.rstrip("0123456789_")
    return is_reserved(stem) or bool(GREEK.fullmatch(stem))


def check_name(name: str) -> str:
    """Return `name`, if it can name a parameter or a definition."""
    if not NAME.fullmatch(name):
        raise InputError(
            f"{quote(name)} cannot be a name. Use a letter, then up to 39 letters, digits or _."
        )
    if is_reserved(name):
        raise InputError(f"{name} has a fixed meaning. Choose another name.")
    return name


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `name`.

    >>> did_you_mean("oder", ["name", "order"])
    'Did you mean order?'
    """
    choices = list(known)
    if not choices:
        return "No name is known here."
    name = name[:80].lower()

    def likeness(choice: str) -> float:
        return difflib.SequenceMatcher(None, name, choice.lower()).ratio()

    nearest = max(choices, key=likeness)
    if likeness(nearest) >= (0.5 if len(name) < 5 else 0.6):
        return f"Did you mean {nearest}?"
    return f"Known here: {', '.join(choices[:20])}{', …' if choices[20:] else '.'}"


def plain(text: str) -> str:
    r"""Return `text` on one line, with control characters spelt out so that no terminal obeys them.

    >>> print(plain("a\x1b[31m\nb"))
    a\x1b[31m b
    """
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char).startswith("C") else char
        for char in " ".join(text.split())
    )


def quote(text: object) -> str:
    """Return a short, quoted piece of a user's text, for a message."""
    try:
        whole = str(text).replace("\u2063", "").strip()
    except (RecursionError, ValueError):  # a list nested, or an integer grown, past Python's limit
        whole = "…"
    return f"'{plain(whole[:40])}{'…' if whole[40:] else ''}'"
