"""Users' text in messages."""

import difflib
import unicodedata
from collections.abc import Iterable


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
