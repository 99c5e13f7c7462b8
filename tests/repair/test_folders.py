import os
import shutil
import stat
import sys

import pytest
from helpers.repairs import entry, folder_sketch
from support import IS_WINDOWS, link, not_on_windows, random_bytes, run

import elision
from elision.files import system
from elision.files.folders.entries import FILE, FOLDER, LINK
from elision.repair.folders.packing import END


def contents(folder):
    """All that counts."""

    def of(path):
        if path.is_symlink():
            return "link", os.readlink(path)  # noqa: PTH115
        return None if path.is_dir() else (path.read_bytes(), path.stat().st_mode & 0o100)

    return {str(path.relative_to(folder)): of(path) for path in folder.rglob("*")}


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An original, its sketch, and a copy."""
    original = tmp_path / "original"
    for name in ("a/b", "empty", "c"):
        (original / name).mkdir(parents=True)
    odd_names = ["line\nbreak", "\udcff\udcfe"] if sys.platform == "linux" else ["a space", "字"]
    names = ["a/one", "a/b/two", "c/three", "top", "run", *odd_names]
    for number, name in enumerate(names):
        (original / name).write_bytes(random_bytes(30_000, number))
    (original / "nothing").touch()
    (original / "run").chmod(0o755)
    for name, target in (("near", "a/./one"), ("far", "/no/such/place/"), ("loop", ".")):
        if not IS_WINDOWS:
            link(original / name, target)
    shutil.copytree(original, tmp_path / "copy", symlinks=True)
    elision.sketch_file(original, tmp_path / "sketch", size="200%", rng=1)
    monkeypatch.chdir(tmp_path)
    return tmp_path


# Each with the most bytes of sketch that it may cost.
CHANGES = {
    "nothing": ("touch -d 2001-01-01 top a", 46),
    "bytes": ("printf x >> a/one; printf y | dd of=top bs=1 seek=9 conv=notrunc status=none", 600),
    "renamed file": ("mv top zenith", 900),
    "moved file": ("mv a/b/two c/", 900),
    "renamed folder": ("mv a z", 900),
    "executable bits": ("chmod -x run; chmod +x top", 600),
    "links": ("rm far; ln -sfn top near", 900),
    "empty things": ("rmdir empty; rm nothing", 700),
    "lost file": ("rm c/three", 55_000),
    "other kinds": ("rmdir empty; echo mine > empty; rm nothing; mkdir -p nothing/in", 900),
    "everything": ("rm -r ./*", 270_000),
}


@pytest.mark.parametrize("change", CHANGES)
@not_on_windows("POSIX shell")
def test_each_change_is_repaired_at_about_its_own_size(here, change):
    command, most = CHANGES[change]
    assert os.system(f"cd copy && {command}") == 0
    before, wanted = contents(here / "copy"), contents(here / "original")
    report = elision.repair_file("copy", "sketch", "out")
    assert (contents(here / "out"), contents(here / "copy")) == (wanted, before)
    assert (report.intact, report.extra) == (change == "nothing", ())
    assert report.sketch_used <= most

    report = elision.repair_file("copy", "sketch", "copy", force=True)
    after = contents(here / "copy")
    assert wanted.items() <= after.items()
    for name in before.keys() - wanted.keys():
        assert before[name] in after.values()
    new = after.keys() - wanted.keys()
    assert set(report.extra) == {n for n in new if not any(m.startswith(f"{n}/") for m in new)}
    assert {path.name for path in here.iterdir()} == {"copy", "original", "out", "sketch"}


@not_on_windows("modes")
def test_the_command_lists_what_it_kept_and_leaves_unchanged_files_alone(here):
    (here / "copy/a/notes\x1b").write_text("mine")
    (here / "copy/top").write_bytes(b"?" + (here / "copy/top").read_bytes())
    (here / "copy/top").chmod(0o640)
    untouched = (here / "copy/run").stat()
    run("sketch", "original/", "-o", "s", "--size", "10%")
    assert rb"lacks it: a/notes\x1b" in run("repair", "copy", "s", "-o", "copy/", "--force").stdout
    assert os.path.samestat((here / "copy/run").stat(), untouched)
    assert stat.S_IMODE((here / "copy/top").stat().st_mode) == 0o640
    assert (here / "copy/a/notes\x1b").read_text() == "mine"


@not_on_windows("modes")
def test_a_private_file_stays_private_under_its_old_name(here):
    (here / "copy/top").rename(here / "copy/secret")
    (here / "copy/secret").chmod(0o600)
    elision.repair_file("copy", "sketch", "out")
    assert stat.S_IMODE((here / "out/top").stat().st_mode) == 0o600


def test_a_sketch_inside_its_folder_leaves_itself_out(here):
    for _ in range(2):
        elision.sketch_file("original", "original/sketch", force=True)
    assert elision.repair_file("copy", "original/sketch", "out").intact


@not_on_windows("pipes in folders")
def test_a_pipe_in_the_folder_is_named_and_not_read(here):
    os.mkfifo("copy/pipe")
    assert "copy/pipe is not a file" in elision.sketch_file("copy", "s").warnings[0]


@pytest.mark.parametrize("output", ["out", "copy"])
@pytest.mark.parametrize("step", ["symlink", "fsync"])
def test_a_failure_midway_changes_nothing(here, monkeypatch, output, step):
    if step == "symlink" and IS_WINDOWS:
        pytest.skip("Windows makes links only with a privilege")
    for name in ("near", "top"):
        (here / "copy" / name).unlink(missing_ok=True)
    before = contents(here)

    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match=f"No space.*{output}"):
        elision.repair_file("copy", "sketch", output, force=True)
    assert contents(here) == before


def test_files_are_replaced_where_the_system_cannot_do_it_in_one_step(here, monkeypatch):
    monkeypatch.setattr(system, "rename_at_once", lambda *_, **__: False)
    (here / "copy/top").unlink()
    (here / "copy/a/one").write_text("edited")
    elision.repair_file("copy", "sketch", "copy", force=True)
    assert contents(here / "copy") == contents(here / "original")
    assert len(list(here.iterdir())) == 3


@pytest.mark.parametrize(
    "stream",
    [
        *(entry(FILE, name, b"x") for name in (b"../x", b"/x", b"..", b".", b"", b"a/b", b"a\0")),
        entry(FOLDER, b"..") + entry(FILE, b"x") + entry(END),
        entry(LINK, b"a", b"..") + entry(FOLDER, b"a") + entry(FILE, b"x") + entry(END),
        entry(LINK, b"a", b"../x") + entry(FILE, b"a", b"x"),
        entry(LINK, b"a", b"..") + entry(FILE, b"a/x"),
        entry(LINK, b"a"),
        entry(FOLDER, b"a") * 300 + entry(END) * 300,
        entry(FOLDER, b"a"),
        entry(END),
        entry(ord("?"), b"a"),
    ],
    ids=lambda stream: repr(stream[:30]),
)
def test_no_name_or_link_in_a_sketch_leads_outside(here, stream):
    (here / "sketch").write_bytes(folder_sketch(stream + entry(END)))
    before = contents(here)
    for output in ("out", "copy"):
        with pytest.raises(elision.FormatError, match="no folder that Elision would write"):
            elision.repair_file("copy", "sketch", output, force=True)
    assert contents(here) == before


@not_on_windows("POSIX shell")
def test_a_link_in_the_copy_is_never_written_through(here):
    (here / "elsewhere").mkdir()
    (here / "elsewhere/three").write_text("theirs")
    os.system("rm -r copy/c copy/top; ln -s ../elsewhere copy/c; ln -s ../elsewhere/x copy/top")
    elision.repair_file("copy", "sketch", "copy", force=True)
    assert contents(here / "elsewhere") == {"three": (b"theirs", 0)}
    assert contents(here / "original").items() <= contents(here / "copy").items()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("copy/top sketch -o out", "sketch is of a folder"),
        ("copy sketch -o -", "must be one"),
        ("copy sketch -o sketch --force", "must be one"),
        ("copy sketch -o copy", "--force"),
        ("copy sketch -o no/out", "no such folder"),
    ],
)
def test_a_bad_call_says_why(here, arguments, text):
    assert text in run("repair", *arguments.split(), status=2).stderr
