"""Nothing is written outside the output, nothing in it is lost, and a killed decode resumes."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers.archives import TREE, decode, plant, stored, tree_of
from helpers.lab import fastq
from support import not_on_windows

import elision
from elision.dna.archive import writer
from elision.dna.archive.decoding import bins, passes, volume
from elision.dna.archive.layout import records
from elision.dna.archive.layout.packing import Item
from elision.dna.archive.layout.records import Entry
from elision.dna.seqio import shards


def forged(entries, folder, monkeypatch):
    """The pool of an archive that has these entries. A file among them is empty."""
    empty = folder / "empty"
    empty.touch()
    items = [Item(one, "", (lambda: empty.open("rb")) if one.is_file else None) for one in entries]
    monkeypatch.setattr(writer, "folder_items", lambda *_: items)
    elision.encode_file(folder, folder / "pool")
    empty.unlink()
    return folder / "pool"


def link(path, target):
    return Entry(records.LINK, path, target=target)


@pytest.mark.parametrize(
    "entries",
    [
        [Entry(records.FILE, (b"..", b"escaped"))],
        [Entry(records.FILE, (b"", b"escaped"))],
        [Entry(records.FOLDER, (b"a", b"..", b"..", b"escaped"))],
        [Entry(records.FILE, (b"a\0b",))],
        [link((b"a",), b".."), Entry(records.FILE, (b"a", b"escaped"))],
        [link((b"a",), b".."), link((b"a", b"escaped"), b"x")],
        [Entry(records.FILE, (b"a",)), Entry(records.FILE, (b"a",))],
        [Entry(records.FILE, (b"a",)), Entry(records.FOLDER, (b"a", b"b"))],
    ],
)
def test_no_name_or_link_leads_out_of_the_output(entries, tmp_path, monkeypatch):
    pool = forged(entries, tmp_path, monkeypatch)
    with pytest.raises(elision.FormatError, match="not one that Elision would write"):
        elision.decode_file(pool, tmp_path / "out", partial=True)
    assert list(tmp_path.iterdir()) == [pool]


def test_a_folder_that_is_there_keeps_its_other_files_and_its_links_are_not_followed(tmp_path):
    (tmp_path / "precious").write_bytes(b"kept")
    before = {"a.txt": "../precious", "mine": b"kept", "photos": None, "photos/one.bin": b"old"}
    plant(before, tmp_path / "out")
    with pytest.raises(FileExistsError):
        decode(stored().strands(), tmp_path)
    decode(stored().strands(), tmp_path, force=True)
    assert tree_of(tmp_path / "out") == TREE | {"mine": b"kept", "a.txt.kept1": "../precious"}
    assert (tmp_path / "precious").read_bytes() == b"kept"

    plant({"photos": ".."}, tmp_path / "linked")
    assert "photos.kept1" in decode(stored().strands(), tmp_path, "linked", force=True).warnings[0]
    assert tree_of(tmp_path / "linked") == TREE | {"photos.kept1": ".."}


@not_on_windows("modes")
def test_files_are_no_more_open_than_the_reads(tmp_path):
    (tmp_path / "reads").touch(0o600)
    decode(stored().strands(), tmp_path)
    paths = [tmp_path / "out", *(tmp_path / "out").rglob("*")]
    assert {path.stat().st_mode & 0o77 for path in paths if not path.is_symlink()} == {0}


KILLED = """
import os, signal, elision
def progress(stage, done, total):
    if stage.startswith("volume 3"):
        os.kill(os.getpid(), 9)
elision.decode_file("reads", "out", progress=progress)
"""


def test_a_killed_decode_resumes_and_does_not_trust_a_damaged_volume(tmp_path):
    (tmp_path / "reads").write_text("\n".join(stored().strands()))
    assert subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path).returncode in (9, -9)
    assert not (tmp_path / "out").exists()
    (second,) = tmp_path.glob(".elision-*/volume-*-2")
    second.write_bytes(second.read_bytes()[:-1])

    report = decode(stored().strands(without=[1]), tmp_path)
    assert report.warnings == ("1 volume came from an earlier run",)
    assert tree_of(tmp_path / "out") == TREE
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "reads"]


@pytest.mark.parametrize("can_see", [True, False])
def test_workers_read_the_files_where_they_can_and_are_sent_reads_where_not(
    can_see, tmp_path, monkeypatch
):
    monkeypatch.setattr(shards, "SHARD_BYTES", 20_000)
    monkeypatch.setattr(bins, "_BLOCK_BYTES", 1)
    if not can_see:
        monkeypatch.setattr(shards.Shard, "is_visible", lambda _: False)
        monkeypatch.setattr(bins.VolumeReads, "is_visible", lambda reads: bool(reads.loaded))
    strands = stored("primers").strands()
    (tmp_path / "reads").write_bytes(fastq(strands))
    sent = []

    class Recording(ThreadPoolExecutor):
        def submit(self, function, task):
            sent.append(task)
            return super().submit(function, task)

    with Recording(2) as executor:
        report = elision.decode_file(tmp_path / "reads", tmp_path / "out", executor=executor)
    assert tree_of(tmp_path / "out") == TREE
    assert sum(one.reads for one in report.archive.volumes) == len(strands)
    assert {type(task) for task in sent} == {passes.Shard, volume.SortedTask}
    has_reads = [task.reads.loaded for task in sent if isinstance(task, volume.SortedTask)]
    assert any(has_reads) != can_see
