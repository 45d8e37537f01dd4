import os

import pytest

from atsh_derive import InputError
from atsh_derive.files import write_file


def test_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = write_file(tmp_path / "method.toml", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"method\.toml: cannot write: No space"):
        write_file(path, "new")
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [("method.toml", "old")]


def test_link_and_permissions_survive(tmp_path):
    target, link = write_file(tmp_path / "new" / "target", "old"), tmp_path / "link"
    target.chmod(0o640)
    link.symlink_to(target)
    write_file(link, "ν\n")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == ("ν\n".encode(), 0o640)


def test_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        write_file(tmp_path, "text")
