"""Output files, written whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from atsh_derive.errors import InputError


def write_file(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write `content`, text as UTF-8, so that `path` holds either all of it or what it held before.

    Missing folders are made. A link is followed, and an existing file keeps its permissions.
    """
    data = content.encode() if isinstance(content, str) else content
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}.") from error
    return path


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
