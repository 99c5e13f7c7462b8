"""A repair in place touches only what differs, names it, and loses nothing else."""

import errno
import json
import os
import shutil
import signal
import struct
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest
from helpers.archives import plant, portable, tree_of
from support import COMMAND, IS_WINDOWS, as_root, not_on_windows, random_bytes, run

import elision
from elision.files import system
from elision.repair.folders import packing

TREE = portable(
    {"a": random_bytes(9000, 1), "sub": None, "sub/b": random_bytes(5000, 2), "sub/l": "../a"}
)
NOBODY = 65534


@pytest.fixture
def d(tmp_path, monkeypatch):
    """A folder, with a whole sketch `s` beside it."""
    monkeypatch.chdir(tmp_path)
    mask = os.umask(0o022)
    elision.sketch_file(plant(TREE, tmp_path / "d"), "s", size="200%", rng=1)
    yield Path("d")
    os.umask(mask)


def repair(sketch="s", **options):
    return elision.repair_file("d", sketch, "d", force=True, **options)


def stamps(folder):
    return {
        path: (path.lstat().st_ino, path.lstat().st_ctime_ns)
        for path in [folder, *folder.rglob("*")]
    }


def in_a_child(work):
    """Run it in a fork, and return the exit status."""
    if not (child := os.fork()):
        try:
            work()
        except BaseException as error:
            print(repr(error), file=sys.stderr)
            os._exit(1)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def test_an_intact_folder_is_not_written_to_and_extra_files_leave_it_intact(d):
    (d / "mine").write_text("mine")
    before = stamps(d)
    report = repair()
    assert (report.intact, report.extra, stamps(d)) == (True, ("mine",), before)


def test_only_the_files_that_differ_and_their_folders_are_touched(d):
    (d / "sub/b").write_text("edited")
    os.utime("s", (1e9, 1e9))
    before = stamps(d)
    report = repair()
    assert {path for path, stamp in stamps(d).items() if stamp != before[path]} == {
        d / "sub",
        d / "sub/b",
    }
    assert (report.changed, tree_of(d)) == (("sub/b",), TREE)
    assert "older than 1 file" in report.warnings[0]


def test_check_names_the_damage_says_if_the_sketch_suffices_and_writes_nothing(d):
    assert b"intact" in run("repair", "d", "s", "--check").stdout
    (d / "a").rename(d / "z")
    (d / "sub/b").write_text("edited")
    before = stamps(Path())
    report = json.loads(run("repair", "d", "s", "--check", "--json", status=1).stdout)
    assert [report[key] for key in ("changed", "restored", "extra")] == [["sub/b"], ["a"], ["z"]]
    assert (report["repairable"], stamps(Path())) == (True, before)
    Path("short").write_bytes(Path("s").read_bytes()[:300])
    assert b"does not suffice" in run("repair", "d", "short", "--check", status=1).stdout


@pytest.mark.parametrize("output", ["-", "s", "no/such/folder"])
def test_a_check_passes_over_an_output_that_could_not_be_written(d, output):
    assert elision.repair_file("d", "s", output, check=True).intact


def test_a_single_file_is_checked_and_backed_up(d):
    elision.sketch_file("d/a", "sa", size="50%")
    assert elision.repair_file("d/a", "sa", check=True).intact
    (d / "a").write_bytes(b"edited" + TREE["a"])
    report = elision.repair_file("d/a", "sa", check=True)
    assert (report.intact, report.repairable, report.changed) == (False, True, ("d/a",))
    assert elision.repair_file("d/a", "sa", "d/a", force=True, backup=True).backups == (
        str(d / "a.~1~"),
    )
    assert tree_of(d) == TREE | {"a.~1~": b"edited" + TREE["a"]}


def test_a_sketch_may_live_in_its_folder_and_outlives_delete(d):
    elision.sketch_file("d", "d/sub/s", size="200%")
    assert repair("d/sub/s").intact
    (d / "a").unlink()
    report = repair("d/sub/s", delete=True)
    assert (report.restored, report.extra, (d / "sub/s").exists()) == (("a",), (), True)


def test_backups_are_numbered_and_never_backed_up_again(d):
    for edit in ("first", "second"):
        (d / "a").write_text(edit)
        (d / "extra").write_text(edit)
        repair(backup=True, delete=True)
    kept = {
        f"{name}.~{n}~": edit
        for name in ("a", "extra")
        for n, edit in ((1, b"first"), (2, b"second"))
    }
    assert tree_of(d) == TREE | kept


def test_two_names_of_one_damaged_file_are_both_repaired(d):
    (d / "sub/b").unlink()
    (d / "a").write_text("edited")
    os.link(d / "a", d / "sub/b")
    os.link(d / "a", d / "third")
    repair(delete=True)
    assert tree_of(d) == TREE


@pytest.mark.parametrize("moment", ["staging changed files", "replacing files", "the rename"])
@pytest.mark.parametrize("name", ["a", "sub/b"])
def test_a_file_that_is_written_meanwhile_is_never_overwritten(d, moment, name, monkeypatch):
    (d / "a").write_text("edited")
    (d / "sub/b").unlink()
    if moment == "the rename" and IS_WINDOWS and name == "a":
        pytest.skip("Windows cannot swap two names")
    rename = system.rename_at_once

    def write(stage, *_):
        if stage == moment:
            (d / name).write_text("just now")

    def late(*arguments, **options):
        if Path(os.fsdecode(arguments[1])).name == Path(name).name and not tried:
            tried.append(write("the rename"))
        return rename(*arguments, **options)

    tried = []
    monkeypatch.setattr(system, "rename_at_once", late)
    with pytest.raises(OSError, match=f"while it was being read.*{Path(name).name}"):
        repair(progress=write)
    assert (d / name).read_text() == "just now"
    assert not list(d.rglob(".elision*"))


@pytest.fixture
def bad_sector(monkeypatch):
    """Gives a function that makes the second sector of a file fail."""
    pread, inodes = system.read_at, set()

    def failing(descriptor, size, offset):
        if os.fstat(descriptor).st_ino in inodes and offset < 1024 and offset + size > 512:
            raise OSError(errno.EIO, "Input/output error")
        return pread(descriptor, size, offset)

    monkeypatch.setattr(system, "read_at", failing)
    return lambda path: inodes.add(path.stat().st_ino)


def test_a_bad_sector_costs_its_own_bytes_and_is_named(d, bad_sector):
    elision.sketch_file("d/a", "sa", size="50%")
    bad_sector(d / "a")
    alone = elision.repair_file("d/a", "sa", "out")
    assert (alone.unreadable, Path("out").read_bytes()) == (("d/a",), TREE["a"])
    with pytest.raises(OSError, match="could not be read"):
        elision.sketch_file("d", "s2")
    report = repair()
    assert (report.unreadable, report.changed, tree_of(d)) == (("a",), ("a",), TREE)
    assert max(report.from_sketch, alone.from_sketch) < 1100


@as_root
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_user_repairs_a_home_folder_with_locked_files_and_folders(d):
    (d / "sub/b").write_text("edited")
    (d / "lost+found").mkdir(0o700)
    for path in (d, d / "a", d / "sub", d / "sub/b"):
        os.chown(path, NOBODY, NOBODY)
    (d / "a").chmod(0)
    (d / "sub").chmod(0o555)
    # The child may be unable to read the modules, or the folders above this one.
    elision.repair_file("d", "s", check=True)
    Path().chmod(0o755)

    def work():
        os.chroot(".")
        os.setuid(NOBODY)
        assert repair(delete=True).unreadable == ("a", "lost+found")
        assert repair().intact

    assert in_a_child(work) == 0
    assert tree_of(d) == TREE | {"lost+found": None}
    assert (d / "sub").stat().st_mode & 0o777 == 0o555


@as_root
@pytest.mark.parametrize(("sketch_mode", "mode"), [(0o600, 0o600), (0o644, 0o644), (0o640, 0o600)])
def test_restored_entries_are_their_folders_and_no_more_open_than_the_sketch(d, sketch_mode, mode):
    shutil.rmtree(d / "sub")
    os.chown(d, NOBODY, 7)
    Path("s").chmod(sketch_mode)
    repair()
    assert {(path.lstat().st_uid, path.lstat().st_gid) for path in d.glob("sub/*")} == {(NOBODY, 7)}
    assert (d / "sub").stat().st_mode & 0o777 == mode | ((mode & 0o444) >> 2)
    assert (d / "sub/b").stat().st_mode & 0o777 == mode


@not_on_windows("default access lists")
def test_a_restored_file_gets_the_default_access_list_of_its_folder(d):
    entries = [(1, 7, -1), (2, 4, NOBODY), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(d, "system.posix_acl_default", acl)
    except OSError:
        pytest.skip("this file system has no access lists")
    (d / "a").unlink()
    repair()
    assert struct.pack("<HHi", 2, 4, NOBODY) in os.getxattr(d / "a", "system.posix_acl_access")
    assert (d / "a").stat().st_mode & 0o777 == 0o640


MOUNTS = """
mkdir top vol && mount -t tmpfs -o size=1m none top && mkdir top/m top/later
head -c 700000 /dev/urandom > top/large && echo 1 > top/small && echo 1 > vol/x
mount --bind vol top/m && rmdir top/later && "$@" sketch top -o s2
echo 2 > vol/x && rm top/small
mkdir top/later && mount -t tmpfs none top/later && echo mine > top/later/y
TMPDIR=$PWD/top "$@" repair top s2 -o top --force --delete
test "$(cat vol/x top/small top/later/y | tr -d '\\n')" = 11mine
"""


def test_the_top_of_a_full_disk_is_repaired_with_what_is_mounted_in_it(d):
    unshare = ["unshare", "--map-root-user", "--mount"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*unshare, "true"], capture_output=True).returncode
    ):
        pytest.skip("there are no mount namespaces here")
    done = subprocess.run([*unshare, "sh", "-ec", MOUNTS, "sh", *COMMAND], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"later is a mount point" in done.stderr


@pytest.mark.parametrize("room_to_spare", [0, 10**20], ids=["a temporary file", "no room"])
def test_a_large_folder_is_the_same_stream_wherever_it_is_held(room_to_spare, d, monkeypatch):
    large = {
        f"{number}": random_bytes(size, number) for number, size in enumerate([0, 6_000_001] * 3)
    }
    plant(large, d / "large")
    elision.sketch_file("d", "in memory", size=9000, rng=1)
    monkeypatch.setattr(packing, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr(packing, "_ROOM_TO_SPARE", room_to_spare)
    monkeypatch.setattr(packing, "_WINDOWS_KEPT", 64)
    elision.sketch_file("d", "s", size=9000, rng=1, force=True)
    assert Path("s").read_bytes() == Path("in memory").read_bytes()
    before = tree_of(d)
    assert repair().intact
    (d / "large/3").write_bytes(large["3"][:9] + large["3"][99:])
    assert (repair().changed, tree_of(d)) == (("large/3",), before)


def killed_at(moment, work):
    """Kill the work just before its so-manieth call that could change the disk."""
    calls = count()

    def fatal(function):
        def call(*arguments, **options):
            if next(calls) == moment:
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments, **options)

        return call

    def doomed():
        for name in ("mkdir", "rmdir", "unlink", "link", "symlink", "fsync", "fchown", "fchmod"):
            setattr(os, name, fatal(getattr(os, name)))
        system.rename_at_once = fatal(system.rename_at_once)
        work()

    return in_a_child(doomed)


@pytest.mark.filterwarnings("ignore:.*fork")
@not_on_windows("fork")
def test_a_killed_repair_into_a_new_folder_is_cleared_by_the_next(d):
    assert killed_at(5, lambda: elision.repair_file("d", "s", "out")) == -signal.SIGKILL
    assert len(list(Path().glob(".elision-*"))) == 1
    elision.repair_file("d", "s", "out")
    assert (tree_of(Path("out")), sorted(map(str, Path().iterdir()))) == (TREE, ["d", "out", "s"])
