"""An archive comes back from its reads alone, in every form that a lone pool does."""

import gc
import gzip
import os
import re
from itertools import product

import numpy as np
import pytest
from helpers.archives import ADDRESSES, TREE, decode, plant, stored, tree_of
from helpers.lab import (
    DATA,
    OTHER_FLANKS,
    bam,
    fastq,
    fragments,
    mates,
    pool,
    tarred,
    turned,
    with_junk,
)
from support import FLANKS, IS_WINDOWS, random_bytes, run, sequenced

import elision
from elision import PoolOptions
from elision.dna import encode
from elision.dna.seqio.lines import Lines

pytestmark = pytest.mark.usefixtures("quick_failures")


@pytest.mark.parametrize("address", ADDRESSES)
def test_a_folder_keeps_its_files_links_programs_and_empty_folders(address, tmp_path):
    archive = stored(address)
    report = decode(sequenced(archive.strands(), 0.004, 2), tmp_path)
    assert tree_of(tmp_path / "out") == TREE
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "reads"]
    assert (report.size, report.pool_id) == (archive.report.size, archive.report.pool_id)
    assert [volume.decoded for volume in report.archive.volumes] == [True] * 4 + [None]
    assert len(archive.strands()) == archive.report.words
    assert {len(strand) for strand in archive.strands()} == {150 if address == "bare" else 190}


def test_text_is_compressed_small_files_stay_whole_and_a_large_one_spans_volumes():
    archive = stored()
    assert archive.report.size > 1500 * len(archive.volumes)
    assert len(archive.volumes_of("photos/large.bin")) == 3
    assert {len(archive.volumes_of(f"photos/{name}.bin")) for name in ("one", "two")} == {1}


@pytest.mark.quick("barcodes-{'channel': 'nanopore'*")
@pytest.mark.parametrize(
    ("address", "process"),
    [
        ("barcodes", {"channel": "nanopore", "coverage": 5}),
        ("bare", {"channel": "nanopore", "coverage": 8, "spread": 0.5}),
        ("primers", {"channel": "nanopore", "coverage": 5}),
        ("barcodes", {"error_rate": 0.06}),
        ("bare", {"channel": "illumina", "coverage": 10, "copies": 3}),
        ("bare", {"channel": "photolithography"}),
        ("barcodes", {"error_rate": 0.2, "coverage": 10}),
        ("barcodes", {"channel": "aged"}),
        ("bare", {"channel": "aged"}),
        ("primers", {"channel": "aged"}),
    ],
    ids=str,
)
def test_an_archive_survives_the_process_that_it_was_planned_for(address, process, tmp_path):
    (tmp_path / "pool").write_text("\n".join(stored(address, **process).strands()))
    elision.corrupt_file(tmp_path / "pool", tmp_path / "reads", rng=1, **process)
    elision.decode_file(tmp_path / "reads", tmp_path / "out")
    assert tree_of(tmp_path / "out") == TREE


def _pairs(size):
    def files(strands, rng):
        ones, others = mates(strands * 3, size, rng)
        return {"R1.fq.gz": gzip.compress(fastq(ones)), "R2.fq": fastq(others)}

    return files


def _ligated(strands, rng):
    reads = sequenced(strands, 0.003, 3)
    return {
        "run.fq": fastq(
            [with_junk("".join(reads[i : i + 3]), rng) for i in range(0, len(reads), 3)]
        )
    }


FORMS = {
    "pairs that overlap": _pairs(150),
    "pairs that do not meet": _pairs(94),
    "ligated": _ligated,
    "trimmed": lambda strands, _: {
        "run.fq": fastq(sequenced([s[20:-20] for s in strands], 0.003, 2))
    },
    "fragments": lambda strands, rng: {"run.fq": fastq(fragments(strands, rng))},
    "BAM in a tar": lambda strands, _: {
        "run.tar": tarred({"a.bam": bam((f"r{i}", 0, turned(s)) for i, s in enumerate(strands))})
    },
}


QUICK_FORMS = [("pairs that overlap", "barcodes"), ("ligated", "primers")]


@pytest.mark.parametrize(
    ("form", "address"),
    [
        pytest.param(*case, marks=() if case in QUICK_FORMS else pytest.mark.thorough)
        for case in product(FORMS, ["barcodes", "primers"])
    ],
)
def test_reads_may_come_in_any_form(form, address, tmp_path):
    planned = {"channel": "aged"} if form == "fragments" else {"error_rate": 0.03, "parity": 0.15}
    strands = stored(address, **planned).strands()
    (tmp_path / "run").mkdir()
    for name, content in FORMS[form](strands, np.random.default_rng(0)).items():
        (tmp_path / "run" / name).write_bytes(content)
    elision.decode_file(tmp_path / "run", tmp_path / "out")
    assert tree_of(tmp_path / "out") == TREE


@pytest.mark.parametrize("volume_size", [None, 2500])
def test_a_folder_may_be_written_in_any_alphabet(volume_size, tmp_path):
    source = plant(TREE, tmp_path / "folder")
    done = elision.encode_file(source, tmp_path / "pool", PoolOptions(volume_size=volume_size))
    elision.corrupt_file(tmp_path / "pool", tmp_path / "reads")
    elision.decode_file(tmp_path / "reads", tmp_path / "out", pool=volume_size and done.pool_id)
    assert tree_of(tmp_path / "out") == TREE


def test_a_large_file_becomes_an_archive_and_comes_back_as_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(encode, "LARGEST_LONE_POOL", len(DATA))
    options = PoolOptions(alphabet="dna", edits=1)
    for data in (DATA, DATA + b"!"):
        (tmp_path / "file").write_bytes(data)
        done = elision.encode_file(tmp_path / "file", tmp_path / "pool", options, force=True)
        assert (done.archive is None) == (data == DATA)
        elision.decode_file(tmp_path / "pool", tmp_path / "out", force=True)
        assert (tmp_path / "out").read_bytes() == data


def test_bytes_may_be_an_archive_too_and_may_fill_an_order():
    options = PoolOptions(alphabet="dna", edits=1, volume_size=1200, strands=500)
    strands = elision.encode_pool(DATA, options)
    assert (len(strands), elision.decode_pool(strands)) == (500, DATA)
    with pytest.raises(ValueError, match="archive of a folder"):
        elision.decode_pool(stored().strands())


def test_the_reads_of_a_decoded_volume_are_freed_without_the_cycle_collector(tmp_path):
    """The command line all but turns that off, so they would pile up with every volume."""
    strands = stored().strands()
    gc.collect()
    gc.disable()
    try:
        before = sum(type(one) is Lines for one in gc.get_objects())
        decode(strands, tmp_path)
        assert sum(type(one) is Lines for one in gc.get_objects()) == before
    finally:
        gc.enable()


def test_a_lone_pool_of_a_volume_stays_a_file():
    volume = b"ELAR\1" + bytes(8) + b"\1\0" * 3 + b"\1" + random_bytes(50)
    assert elision.decode_pool(elision.encode_pool(volume)) == volume


def test_every_strand_keeps_the_limits_across_its_barcode():
    archive = stored(edits=1, forbid=("CGCG", "TAAG"), max_run=3)
    for strand in archive.strands():
        assert not re.search(r"CGCG|TAAG|CTTA|(.)\1{3}", strand)
        assert 0.4 <= len(re.findall("[GC]", strand)) / len(strand) <= 0.6
    assert (strand[:20], strand[-20:]) == FLANKS


def test_one_of_two_archives_or_a_lone_pool_beside_them_is_chosen_by_its_id(tmp_path):
    one, other = stored(), stored(seed=2)
    lone = list(pool(1, flanks=OTHER_FLANKS))
    reads = one.strands() + other.strands() + lone
    with pytest.raises(elision.AmbiguousError, match=other.report.pool_id):
        decode(reads, tmp_path)
    assert decode(reads, tmp_path, pool=other.report.pool_id).pool_id == other.report.pool_id
    assert elision.decode_pool(reads, flanks=OTHER_FLANKS) == DATA


def test_the_command_line_lists_fetches_and_names_what_is_lost(tmp_path):
    source = plant(TREE, tmp_path / "folder")
    if not IS_WINDOWS:
        os.mkfifo(source / "pipe")
    flags = "--alphabet", "dna", "--edits", 1, "--volume-size", 1500
    said = run("encode", "folder", "-o", "order.csv", *flags, "--primers", "auto", cwd=tmp_path)
    assert IS_WINDOWS or "pipe is not a file" in said.stderr
    assert b"order.primers.csv says" in said.stdout
    rows = (tmp_path / "order.csv").read_text().splitlines()
    (tmp_path / "reads.csv").write_text("\n".join(row for row in rows if "volume2_" not in row))

    listing = run("inspect", "reads.csv", cwd=tmp_path).stdout.decode()
    assert re.search(r"lost +3,500 +volumes 1 to 3 +photos/large.bin", listing)
    assert re.search(r"recoverable +6,000 +volume 1 +a.txt", listing)
    fetched = run("decode", "reads.csv", "--only", "a.txt", "-o", "-", cwd=tmp_path)
    assert fetched.stdout == TREE["a.txt"]
    failed = run("decode", "reads.csv", "--partial", "-o", "out", cwd=tmp_path, status=1)
    assert "Sequence volume 2 again" in failed.stderr
    assert b"photos/large.bin" in failed.stdout
    assert (tmp_path / "out" / "a.txt").read_bytes() == TREE["a.txt"]
