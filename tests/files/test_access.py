"""An output is never more open, or more privileged, than its input."""

import os
import stat
from pathlib import Path

import pytest
from support import as_root, not_on_windows, run

import elision

pytestmark = not_on_windows("modes")


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def in_place():
    return elision.repair_file("copy", "sketch", "copy", force=True)


@pytest.fixture
def cannot_chown(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "fchown", refuse)


@pytest.mark.parametrize("given", [0o600, 0o640, 0o644])
def test_an_output_is_as_open_as_its_input(writer, given):
    Path(writer.input).chmod(given)
    writer.call("out")
    assert mode("out") == given
    Path("out").chmod(0o4777)
    writer.call("out", force=True)
    assert mode("out") & ~0o700 == given & ~0o700


@as_root
def test_an_output_is_not_opened_to_another_group(writer, request):
    os.chown(writer.input, -1, 1234)
    Path(writer.input).chmod(0o640)
    writer.call("out")
    assert (Path("out").stat().st_gid, mode("out")) == (1234, 0o640)
    request.getfixturevalue("cannot_chown")
    writer.call("ours")
    assert mode("ours") == 0o600


@as_root
def test_repair_in_place_keeps_the_owner_and_setuid(restore):
    os.chown("copy", 1234, 1235)
    Path("copy").chmod(0o6755)
    elision.repair_file("copy", "sketch", "new")
    assert (Path("new").stat().st_uid, mode("new")) == (0, 0o755)
    assert in_place().warnings == ()
    status = Path("copy").stat()
    assert (status.st_uid, status.st_gid, mode("copy")) == (1234, 1235, 0o6755)


@as_root
def test_setuid_goes_where_the_owner_cannot_be_kept(restore, cannot_chown):
    os.chown("copy", 1234, 1235)
    Path("copy").chmod(0o6755)
    assert "setuid and setgid are dropped" in in_place().warnings[0]
    assert mode("copy") == 0o755


def test_repair_in_place_keeps_extended_attributes(restore):
    try:
        os.setxattr("copy", "user.origin", b"the lab")
    except (OSError, AttributeError):
        pytest.skip("this file system has none")
    in_place()
    assert os.getxattr("copy", "user.origin") == b"the lab"


def test_repair_keeps_holes_and_warns_about_hard_links(restore):
    for name in ("file", "copy"):
        with Path(name).open("r+b") as file:
            file.seek(8 << 20)
            file.write(b"middle")
            file.truncate(16 << 20)
    elision.sketch_file("file", "sketch", force=True)
    os.link("copy", "twin")
    assert "hard links" in run("repair", "copy", "sketch", "-o", "copy", "--force").stderr
    assert Path("copy").read_bytes() == Path("file").read_bytes()
    assert Path("copy").stat().st_blocks <= 2 * Path("twin").stat().st_blocks


def test_a_block_device_needs_force(writer):
    try:
        # No driver has this number, so nothing could be written there.
        os.mknod("disk", stat.S_IFBLK | 0o600, os.makedev(0, 0))
    except PermissionError:
        pytest.skip("this user cannot make a device")
    with pytest.raises(FileExistsError, match="block device"):
        writer.call("disk")
