"""A sketch that is too small for a folder still names the damage, and mends what it can."""

import json
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from blake3 import blake3
from helpers.archives import plant, portable, tree_of
from references.repair import splices
from support import not_on_windows, random_bytes, run

import elision
from elision.algebra.goldilocks_field import PRIME
from elision.repair.sketch.summaries import Summary, find_change

TREE = {f"f{number:02}": random_bytes(20_000, number) for number in range(40)} | {
    "link": "f00",
    "tiny": b"12345",
    "run*": random_bytes(99),
}
TREE = portable(TREE)


@pytest.fixture
def d(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    elision.sketch_file(plant(TREE, tmp_path / "d"), "s", size=8000)
    return Path("d")


def damage(d):
    (d / "f03").unlink()
    (d / "f17").write_bytes(random_bytes(20_000, 99))
    (d / "f09").write_bytes(TREE["f09"][:700] + b"?" * 5000 + TREE["f09"][716:])
    (d / "f20").rename(d / "renamed")
    (d / "tiny").unlink()
    (d / "link").unlink(missing_ok=True)
    (d / "run").chmod(0o644)


@not_on_windows("executable bit")
def test_all_damage_is_named_and_only_partial_writes(d):
    damage(d)
    before = tree_of(d)
    for flags in (["--check"], ["-o", "d", "--force"]):
        report = json.loads(run("repair", "d", "s", "--json", *flags, status=1).stdout)
        assert report["changed"] == ["f09", "f17", "run"]
        assert report["restored"] == ["f03", "f20", "link", "tiny"]
        assert (report["unrepaired"], report["repairable"], tree_of(d)) == (
            ["f03", "f17"],
            False,
            before,
        )
    mendable = {name: content for name, content in TREE.items() if name not in ("f03", "f17")}
    run("repair", "d", "s", "-o", "new", "--partial", status=1)
    assert tree_of(Path("new")) == mendable
    done = run("repair", "d", "s", "-o", "d", "--force", "--partial", "--delete", status=1)
    assert b"Missing, and beyond this sketch: f03" in done.stdout
    assert tree_of(d) == mendable | {name: before[name] for name in ("f17", "renamed")}


def test_the_estimate_allows_for_the_catalogue(d):
    shutil.copytree(d, "original", symlinks=True)
    damage(d)
    with pytest.raises(elision.ShortSketchError) as failure:
        elision.repair_file("d", "s", "out")
    assert (
        elision.sketch_file("original", "larger", size=failure.value.estimate).size
        == Path("larger").stat().st_size
    )
    elision.repair_file("d", "larger", "out")
    assert tree_of(Path("out")) == TREE


def test_the_catalogue_and_the_frames_together_repair_what_neither_does(d):
    for number in range(0, 40, 2):
        (d / f"f{number:02}").write_bytes(
            TREE[f"f{number:02}"][:9000] + TREE[f"f{number:02}"][9005:]
        )
    (d / "f01").write_bytes(TREE["f01"][300:])
    sketch = Path("s").read_bytes()
    Path("frames").write_bytes(sketch[: sketch.index(b"ELSC")])
    assert not elision.repair_file("d", "frames", check=True).repairable
    assert len(elision.repair_file("d", "s", "d", force=True).changed) == 21
    assert tree_of(d) == TREE


@pytest.mark.parametrize("seed", range(8))
def test_without_a_catalogue_no_intact_file_is_called_damaged_and_no_damaged_one_is_passed(d, seed):
    sketch = Path("s").read_bytes()
    Path("frames").write_bytes(sketch[: sketch.index(b"ELSC")])
    names = [f"f{number:02}" for number in np.random.default_rng(seed).choice(40, 3, replace=False)]
    (d / names[0]).write_bytes(bytes(20_000))
    (d / names[1]).write_bytes(TREE[names[1]][:9999] + TREE[names[1]][10_000:])
    (d / names[2]).write_bytes(TREE[names[2]][:9999] + b"??" + TREE[names[2]][10_001:])
    report = elision.repair_file("d", "frames", check=True)
    assert names[0] in report.changed
    assert set(report.changed) <= set(names) <= {*report.changed, *report.suspect}
    assert len(report.suspect) < 10


def test_a_repair_reads_no_more_of_a_sketch_for_its_catalogue(d):
    elision.sketch_file("d", "whole", size="200%", rng=1)
    elision.sketch_file("d", "small", size=8000, rng=1)
    (d / "f09").write_bytes(TREE["f09"][1:])
    whole, small = (elision.repair_file("d", name, check=True) for name in ("whole", "small"))
    assert b"ELSC" not in Path("whole").read_bytes()
    assert whole == small


def summary_of(data, point):
    parity = bytes(
        np.bitwise_xor.reduce(
            np.frombuffer(data + bytes(16 - len(data) % 16), np.uint8).reshape(-1, 16)
        )
    )
    its_hash = (
        sum(byte * pow(point, place, PRIME) for place, byte in enumerate(data) if byte) % PRIME
    )
    return Summary(blake3(data).digest(16), its_hash, parity, False)


@pytest.mark.parametrize("size", [0, 5, 16, 17, 50])
def test_every_change_of_up_to_sixteen_bytes_is_undone_as_the_reference_does(size):
    original = random_bytes(size)
    summary = summary_of(original, 12345)
    for place, lost, added in product(range(size + 1), (0, 1, 15, 16), (0, 1, 16, 40)):
        copy = original[:place] + random_bytes(added, 1) + original[place + lost :]
        found = find_change(memoryview(b"xyz" + copy), 3, 3 + len(copy), size, summary, 12345)
        assert found == next(
            one for one, whole in splices(copy, size, summary.parity) if whole == original
        )


def test_a_change_far_into_a_file_is_found_and_a_longer_one_is_not():
    original = random_bytes(3000) + bytes(40_000) + b"the end of it all"
    summary = summary_of(original, 7)
    for lost in (9, 17):
        copy = memoryview(original[:-17] + original[-17:][lost:])
        assert (find_change(copy, 0, len(copy), len(original), summary, 7) is None) == (lost == 17)
