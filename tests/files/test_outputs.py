import os
import stat

import pytest
from support import not_on_windows

from elision.files.outputs import open_output


@pytest.fixture(params=["unnamed draft", "named draft"], autouse=True)
def either_kind_of_draft(request, monkeypatch):
    if request.param == "named draft":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


def write(path, failure=None, force=True):
    with open_output(path, force) as file:
        file.write(b"new")
        if failure:
            raise failure


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure):
    (tmp_path / "out").write_bytes(b"old")
    with pytest.raises((KeyboardInterrupt, OSError)):
        write(tmp_path / "out", failure)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"out": b"old"}


@not_on_windows("modes")
def test_replacing_keeps_the_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_bytes(b"old")
    target.chmod(0o600)
    link.symlink_to(target)
    write(link)
    assert (link.is_symlink(), target.read_bytes()) == (True, b"new")
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(FileExistsError), open_output(tmp_path / "out", force=False):
        (tmp_path / "out").write_bytes(b"theirs")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"theirs"]
