"""The rules of docs/files.md for folders, in `repair` and `decode` alike."""

import errno
import os
import shutil
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers.archives import TREE as ARCHIVED
from helpers.archives import decode, plant, portable, stored, tree_of
from support import COMMAND, ROOT, as_root, not_on_windows, random_bytes, run

import elision
from elision.files.arguments import EarlyWarning
from elision.files.descriptors import File

TREE = portable(
    {"a": random_bytes(9000), "run*": b"#!/bin/sh", "sub": None, "sub/b": b"b" * 99, "x": "a"}
)
UNSHARE = ["unshare", "--mount"]


def may_mount():
    return (
        bool(shutil.which("unshare"))
        and not subprocess.run([*UNSHARE, "true"], capture_output=True).returncode
    )


@pytest.fixture
def d(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    mask = os.umask(0o022)
    elision.sketch_file(plant(TREE, Path("d")), "../s", size="200%")
    yield Path("d")
    os.umask(mask)


def repair(copy="d", **options):
    return elision.repair_file(copy, "../s", copy, force=True, **options)


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


@pytest.mark.quick("0")
@pytest.mark.parametrize("first", range(0, 2000, 200))
def test_random_histories_keep_the_rules(first):
    model = [sys.executable, ROOT / "tests/files/folder_model.py", str(first), str(first + 200)]
    done = subprocess.run(
        [*UNSHARE, *model, "--mounts"] if may_mount() else model, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert all(
        ending in done.stderr for ending in ("RepairReport", "DecodeReport", "ShortSketchError")
    )


def test_a_copy_within_the_output_outlives_delete(d):
    report = elision.repair_file("d", "../s", ".", force=True, delete=True)
    assert (tree_of(d), report.deleted) == (TREE, ())
    assert TREE.items() <= tree_of(Path()).items()


@pytest.mark.parametrize("delete", [False, True])
@not_on_windows("links without a privilege")
def test_a_file_where_the_original_has_a_link_goes_only_with_delete(d, delete):
    (d / "x").unlink()
    (d / "x").write_text("precious")
    repair(delete=delete)
    assert tree_of(d) == TREE | ({} if delete else {"x.kept1": b"precious"})


@pytest.mark.parametrize("edit", [b"", b"and a further line\n"])
@not_on_windows("modes")
def test_a_private_file_stays_private_after_a_swap(d, edit):
    secret = random_bytes(300, 5) if edit else b"secret\n"
    (d / "key").write_bytes(secret)
    elision.sketch_file("d", "../s", size="200%", force=True)
    (d / "key").write_bytes(edit + secret)
    (d / "key").chmod(0o600)
    os.system("cd d; mv key t; mv sub/b key; mv t sub/b")
    assert any("less open" in warning for warning in repair().warnings)
    assert ((d / "key").read_bytes(), mode("d/key")) == (secret, 0o600)


@not_on_windows("modes")
def test_unrelated_damage_to_a_private_file_leaves_a_public_one_public(d):
    (d / "sub/b").chmod(0o600)
    for name in ("a", "sub/b"):
        (d / name).write_text(f"overwritten {name}")
    repair()
    assert (mode("d/a"), mode("d/sub/b")) == (0o644, 0o600)


def test_an_unrelated_folder_is_not_emptied_but_a_renamed_one_is_repaired(d):
    photos = plant({"p": b"mine"}, Path("photos"))
    done = run("repair", "photos", "../s", "-o", "photos", "--force", "--delete", status=2)
    assert ("Is it the right folder?" in done.stderr, tree_of(photos)) == (True, {"p": b"mine"})
    assert "would be refused" in repair("photos", check=True, delete=True).warnings[0]
    (photos / "renamed").write_bytes(TREE["a"])
    repair("photos", delete=True)
    assert tree_of(photos) == TREE


@pytest.mark.parametrize(("first", "second"), [("d", "d/sub"), ("d/sub", "d")])
def test_a_run_in_a_nested_folder_is_refused_and_disturbs_nothing(d, first, second):
    sketches = {"d": "../s", "d/sub": "../t"}
    elision.sketch_file("d/sub", "../t", size="900%")
    (d / "sub/b").write_text("edited")
    refusals = []

    def meanwhile(stage, *_):
        if stage == "replacing files":
            refusals.append(
                run("repair", second, sketches[second], "-o", second, "--force", status=2)
            )

    elision.repair_file(first, sketches[first], first, force=True, progress=meanwhile)
    assert ("another run" in refusals[0].stderr, tree_of(d)) == (True, TREE)


@pytest.mark.parametrize("seed", [None, 1], ids=["with its time", "without"])
def test_newer_work_is_warned_of_first_even_if_the_sketch_was_copied(d, seed):
    elision.sketch_file("d", "../first", size="200%", rng=seed)
    (d / "sub/b").write_text("newer work")
    time.sleep(0.02)
    Path("../s").write_bytes(Path("../first").read_bytes())
    seen = []
    repair(
        progress=lambda stage, *_: seen.extend(
            [(d / "sub/b").read_text()] * isinstance(stage, EarlyWarning)
        )
    )
    assert (seen, tree_of(d)) == (["newer work"], TREE)


def test_a_single_file_is_warned_of_once_if_its_sketch_was_copied(d):
    elision.sketch_file("d/a", "first")
    (d / "a").write_bytes(TREE["a"] + b"newer work")
    time.sleep(0.02)
    shutil.copy("first", "second")
    assert run("repair", "d/a", "second", "-o", "d/a", "--force").stderr.count("is older") == 1


@pytest.mark.parametrize("size", ["1500", "900%"])
def test_a_sketch_that_was_renewed_in_its_folder_is_no_damage(d, size):
    elision.sketch_file("d", "d/s", size=3000)
    run("sketch", "d", "--size", size, "-o", "d/new")
    (d / "new").replace(d / "s")
    assert elision.repair_file("d", "d/s", check=True).intact
    with (d / "s").open("wb") as file:
        subprocess.run(
            [*COMMAND, "sketch", "d", "--size", size, "-o", "-"], stdout=file, check=True
        )
    assert elision.repair_file("d", "d/s", check=True).sketch_used == 46


def refusing(number, function=None, when=lambda *_: True):
    def call(*arguments, **options):
        if when(*arguments):
            raise OSError(number, os.strerror(number))
        return function(*arguments, **options)

    return call


@not_on_windows("links without a privilege")
def test_what_a_file_system_cannot_hold_is_no_damage(d, monkeypatch):
    (d / "x").unlink()
    (d / "a").write_bytes(b"?" + TREE["a"])
    for path in (d / "a", d / "sub/b"):
        path.chmod(0o755)
    for name in ("symlink", "link", "fchmod"):
        monkeypatch.setattr(os, name, refusing(errno.EPERM))
    is_folder = lambda descriptor: stat.S_ISDIR(os.fstat(descriptor).st_mode)  # noqa: E731
    monkeypatch.setattr(os, "fsync", refusing(errno.EINVAL, os.fsync, is_folder))
    report = repair(backup=True)
    assert (report.changed, report.unsupported) == (("a",), ("x",))
    assert (d / "a.~1~").read_bytes() == b"?" + TREE["a"]
    assert repair(check=True).intact


def test_a_full_disk_leaves_no_cut_backup(d, monkeypatch):
    (d / "sub/b").write_text("edited")
    before = tree_of(d)
    monkeypatch.setattr(os, "link", refusing(errno.EPERM))
    monkeypatch.setattr(
        File, "write", refusing(errno.ENOSPC, File.write, lambda _, data: data == b"edited")
    )
    with pytest.raises(OSError, match="No space"):
        repair(backup=True)
    assert tree_of(d) == before


def in_a_namespace(script):
    if not may_mount():
        pytest.skip("it needs the right to mount")
    done = subprocess.run([*UNSHARE, "sh", "-exc", script, "sh", *COMMAND], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_a_mounted_volume_is_never_emptied(d):
    in_a_namespace("""
        rm d/x; mkdir -p d/x/v volume; echo 1 > volume/mine; mount --bind volume d/x/v
        "$@" repair d ../s -o d --force --delete 2>&1 | grep 'something is mounted'
        umount d/x/v; mount --bind volume d/sub
        "$@" repair d ../s -o d --force --delete 2>&1 | grep 'beyond a mount point'
        test -f volume/mine -a -f volume/b -a -L d/x
    """)


@pytest.mark.skipif(
    not shutil.which("mount.exfat-fuse"), reason="it needs exfat-fuse and exfatprogs"
)
def test_a_folder_on_exfat_is_repaired_and_then_intact(d):
    in_a_namespace("""
        echo 1 > d/A; echo 2 > 'd/why?'; "$@" sketch d -o ../s --force
        truncate -s 8M image; mkfs.exfat image; mkdir card; device=$(losetup -f --show image)
        trap 'umount card; losetup -d $device' EXIT; mount.exfat-fuse $device card
        rm d/A; cp d/a card/a; cp d/run card/RUN; mkdir card/SUB; (cat d/sub/b; echo x) > card/SUB/b
        "$@" repair card ../s -o card --force
        test "$(ls card | xargs)" = "a run sub"; cmp card/sub/b d/sub/b
        "$@" repair card ../s --check
    """)


def test_decode_does_not_overwrite_its_reads(d):
    (d / "a.txt").write_text("\n".join(stored().strands()))
    before = tree_of(d)
    with pytest.raises(ValueError, match="is also an input"):
        elision.decode_file("d/a.txt", "d", force=True)
    assert tree_of(d) == before


@as_root
def test_decode_keeps_the_owner_and_the_mode_of_what_it_replaces(d):
    (d / "a.txt").touch(0o600)
    os.chown(d / "a.txt", 1234, 1235)
    decode(stored().strands(), Path(), "d", force=True)
    status = (d / "a.txt").stat()
    assert (status.st_uid, status.st_gid, mode("d/a.txt"), status.st_size) == (
        1234,
        1235,
        0o600,
        6000,
    )


def test_decode_writes_into_the_top_of_a_mount_and_stops_before_a_read_only_folder(d):
    Path("reads").write_text("\n".join(stored().strands()))
    in_a_namespace("""
        mkdir -p volume top locked/photos; mount --bind volume top; "$@" decode reads -o top
        mount -t tmpfs -o ro none locked/photos
        "$@" decode reads -o locked --force 2>&1 | grep 'photos.*read-only'
        test "$(ls -A locked)" = photos
    """)
    assert tree_of(Path("volume")) == ARCHIVED
