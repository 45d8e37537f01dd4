"""Methods, read from and written to files."""

import os

from atsh_derive import catalog
from atsh_derive.errors import InputError
from atsh_derive.files import write_file
from atsh_derive.formats.text import decode, read_text, source_name
from atsh_derive.formats.toml import parse_toml, write_toml
from atsh_derive.tableau import Tableau

__all__ = ["dumps", "load", "loads", "save"]


def load(method: Tableau | str | os.PathLike[str]) -> Tableau:
    """Return the method that a catalogue name or a file gives."""
    if isinstance(method, Tableau):
        return method
    path = catalog.method_files().get(method, method) if isinstance(method, str) else method
    text = read_text(path)
    try:
        return loads(text)
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None


def loads(text: str | bytes) -> Tableau:
    """Return the method that `text` holds."""
    keys = parse_toml(decode(text))
    return Tableau(**{k: v for k, v in keys.items() if k not in ("format", "parameters")})


def dumps(tableau: Tableau, format: str = "toml") -> str:
    """Return the method as text."""
    return write_toml(tableau)


def save(tableau: Tableau, path: str | os.PathLike[str]) -> None:
    """Write the method to a file."""
    write_file(path, dumps(tableau))


from contextlib import nullcontext as about
