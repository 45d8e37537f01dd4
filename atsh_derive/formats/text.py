"""The one place where a user's file becomes text."""

import codecs
import os
import re
import sys
from pathlib import Path

from atsh_derive.errors import InputError
from atsh_derive.expressions import plain

MAX_BYTES = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def source_name(path: str | os.PathLike[str]) -> str:
    """Return what messages call the file."""
    return "standard input" if path == "-" else plain(os.fspath(path))


def read_text(path: str | os.PathLike[str]) -> str:
    r"""Return the text of a file, or of standard input for "-", with "\n" ending its lines."""
    try:
        if path == "-":
            return decode(sys.stdin.buffer.read(MAX_BYTES + 1))
        with Path(path).open("rb") as stream:
            return decode(stream.read(MAX_BYTES + 1))
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{source_name(path)}: cannot read: {cause}.") from error


def decode(data: bytes | str) -> str:
    r"""Return `data` as text with "\n" ending its lines, whatever its encoding."""
    if len(data) > MAX_BYTES:
        raise InputError(f"the size is past the limit of {MAX_BYTES:,} bytes.")
    text = data if isinstance(data, str) else _decode(data)
    if "\0" in text:
        raise InputError("this is not text. Save it as plain text or CSV.")
    return re.sub("\r*\n|[\r\x0b\x0c]", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return data.decode("cp1252", errors="replace")
        raise InputError(
            f"byte {error.start} is not valid {error.encoding.upper()}. Save the file as UTF-8."
        ) from None
