"""What a release stored must open in every later one. `golden/add.py` adds files."""

import gzip
import hashlib
import json
import os
import shutil
import struct

import numpy as np
import pytest
from blake3 import blake3
from helpers.archives import portable, tree_of
from helpers.streams import found_blocks, record_of
from support import FLANKS, GOLDEN, IS_WINDOWS

import elision
from elision.dna.archive.addressing.barcodes import barcodes
from elision.dna.archive.layout import header
from elision.dna.pool.alphabet import BINARY
from elision.dna.pool.format1 import manifest
from elision.dna.pool.format2.manifest_words import STYLES
from elision.dna.pool.outer_code import make_shards
from elision.link.stream.format.ldpc import DEGREE_PROFILES
from elision.link.stream.format.preamble import PREAMBLE_CODES
from elision.repair.sketch.format1.layout import Layout
from elision.repair.sketch.format2.frames import Frames
from elision.repair.sketch.format2.schedule import Schedule

ORIGINAL = (GOLDEN / "original.txt").read_bytes()
CODEWORDS = [
    json.loads(line)
    for path in GOLDEN.glob("codes/codewords-*")
    for line in path.read_text().splitlines()
]


def stored_record(found):
    """The bytes of a block's record. Format 1's parity records are no longer written."""
    record = record_of(found)
    if found.sighting.block.header.version > 1 or hasattr(record, "data"):
        return record.packed
    counts = record.data_count, record.parity_count, record.index
    fields = record.stream_id, record.group, len(record.shard).to_bytes(3), *counts
    unsealed = struct.pack(">B8sI3sHHH5x", 2, *fields) + record.shard
    return unsealed + blake3(unsealed).digest(16)


def digest_of(pieces):
    return hashlib.sha256(b"".join(pieces)).digest()[:16]


@pytest.mark.usefixtures("instruction_path")
@pytest.mark.parametrize("stored", CODEWORDS, ids=lambda stored: f"{stored[0]}{stored[1]}")
def test_stored_codewords_decode(stored):
    name, arguments, options, *texts = stored
    code = getattr(elision, name)(*arguments, **options)
    code = code if isinstance(code, elision.Code) else elision.ExchangeCode(code)
    message, word = (np.array(list(map(int, text))) for text in texts)
    # A layered word states its own layout, so the planner may change the length of new ones.
    assert len(word) == code.n or name == "LayeredCode"
    step = 40 if name == "LayeredCode" else 2
    assert (code.decode(np.delete(word, np.s_[1 : 1 + step * code.t : step])) == message).all()
    assert code.seed_count > 1 or (code.encode(message) == word).all()


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("dna/pool-*")), ids=lambda path: path.name)
def test_stored_pools_decode_through_their_parity(path):
    lines = [line for line in gzip.decompress(path.read_bytes()).decode().split() if line[0] != ">"]
    reads = [line[:30] + line[31:] for line in lines[2:]]
    assert elision.decode_pool(reads) == ORIGINAL
    assert (
        not lines[0].startswith(FLANKS[0]) or elision.decode_pool(reads, flanks=FLANKS) == ORIGINAL
    )


@pytest.mark.usefixtures("instruction_path")
@pytest.mark.parametrize("path", sorted(GOLDEN.glob("link/stream-*")), ids=lambda path: path.name)
@pytest.mark.quick("avx2-*", "portable-*-bits.bin", "portable-*-bytes.bin")
def test_stored_streams_are_recovered_and_their_blocks_are_encoded_alike(path):
    stream = path.read_bytes()
    found = found_blocks(stream)
    blocks = [one.sighting.block.encode(stored_record(one)) for one in found]
    packing = found[0].packing
    assert packing.pack(np.concatenate(blocks)) == stream
    lost = len(blocks[0]) if "gaps" in path.name else 1
    received = np.delete(packing.unpack(stream), np.s_[3 : 3 + lost])
    assert elision.recover_bytes(packing.pack(received)) == ORIGINAL


@pytest.mark.parametrize("version", [1, 2])
def test_the_stored_streams_cover_the_format(version):
    blocks = [
        one.sighting.block
        for path in GOLDEN.glob(f"link/stream-{version}-*")
        for one in found_blocks(path.read_bytes())
    ]
    assert {block.preamble_code for block in blocks} == set(PREAMBLE_CODES[version == 1 :])
    profiles = {parity.profile for block in blocks for parity in block.header.layout.parities}
    assert profiles == set(range(len(DEGREE_PROFILES) - (version == 1)))


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_stream_with_long_codes_is_recovered(version):
    stream = np.frombuffer((GOLDEN / f"link/large-stream-{version}.bin").read_bytes(), np.uint8)
    assert elision.recover_bytes(np.delete(stream, np.s_[::7]).tobytes()) == bytes(40_000)


def test_a_stored_report_of_a_recovery_plans_a_stream():
    planned = elision.StreamOptions(channel=GOLDEN / "link/recovery-1.json")._planned
    assert 0.01 < planned.deletion_rate < 0.02
    planned = elision.StreamOptions(channel=GOLDEN / "link/recovery-1-soft.json")._planned
    assert 0.5 < planned.noise < 0.55


def test_ids_on_the_labels_of_stored_tubes_still_choose_their_pools(tmp_path):
    for name, pool in (("pool-1-dna", "59e50ca0"), ("pool-2-dna", "36240601")):
        elision.decode_file(GOLDEN / f"dna/{name}.fasta.gz", tmp_path / name, pool=pool)
        assert (tmp_path / name).read_bytes() == ORIGINAL


@pytest.mark.usefixtures("instruction_path")
@pytest.mark.parametrize(
    "path", sorted(GOLDEN.glob("repair/sketch-?.bin")), ids=lambda path: path.name
)
def test_stored_sketches_repair(path):
    for copy in (b"", ORIGINAL.replace(b"49 sq", b"?"), ORIGINAL[::-1]):
        assert elision.repair_bytes(copy, path.read_bytes()) == ORIGINAL


@pytest.mark.parametrize("version", [1, 2])
def test_stored_sketches_of_a_larger_file_repair_each_kind_of_damage(version):
    noise = hashlib.shake_128().digest(200_000)
    original = noise[:150_000] + bytes(999) + noise[150_000:]
    sketch = (GOLDEN / f"repair/sketch-{version}-large.bin").read_bytes()
    for copy in (
        original.replace(b"\1\2", b"?"),
        original[:-5000],
        noise,
        original[9:] + noise[:9],
    ):
        assert elision.repair_bytes(copy, sketch) == original


def test_format_1_is_of_use_up_to_its_first_damage():
    sketch = bytearray((GOLDEN / "repair/sketch-1.bin").read_bytes())
    sketch[400] ^= 1
    assert elision.repair_bytes(ORIGINAL[1:], sketch) == ORIGINAL
    with pytest.raises(elision.NoMatchError, match="damaged after byte"):
        elision.repair_bytes(b"", sketch)
    with pytest.raises(elision.ShortSketchError, match="bytes"):
        elision.repair_bytes(ORIGINAL[:900], sketch[:200])


def test_a_stored_sketch_of_a_folder_repairs(tmp_path):
    elision.repair_file(tmp_path, GOLDEN / "repair/sketch-2-folder.bin", tmp_path, force=True)
    assert (tmp_path / "inner/t\xe9xt").read_bytes() == ORIGINAL
    if not IS_WINDOWS:
        assert str((tmp_path / "link").readlink()) == "inner/t\xe9xt"
        assert (tmp_path / "run").stat().st_mode & 0o100
    assert list((tmp_path / "empty").iterdir()) == []


def test_a_stored_catalogue_names_damage_and_mends_and_its_sketch_tells_its_time(tmp_path):
    sketch = shutil.copy(GOLDEN / "repair/sketch-2-catalogue.bin", tmp_path)
    copy = tmp_path / "copy"
    copy.mkdir()
    (copy / "text").write_bytes(ORIGINAL.replace(b"49 sq", b"?"))
    for path, time in ((copy / "text", 1.9e9), (sketch, 2e9)):
        os.utime(path, (time, time))
    with pytest.raises(elision.ShortSketchError) as failure:
        elision.repair_file(copy, sketch, copy, force=True, partial=True)
    assert failure.value.report.unrepaired == ("noise",)
    assert "the sketch is older" in failure.value.report.warnings[0]
    assert ((copy / "text").read_bytes(), (copy / "short").read_text()) == (
        ORIGINAL,
        "sixteen bytes, !",
    )


def test_the_order_of_sketch_format_2_is_pinned_for_every_size():
    schedules = [Schedule(size) for size in (300_000, 5 << 20, 2**33 + 1, 2**38)]
    sizes = [Frames(schedule).bytes_for(Frames(schedule).count) for schedule in schedules]
    digest = digest_of(schedule.sent.tobytes() for schedule in schedules)
    assert (sizes, digest.hex()) == (
        [342526, 5643126, 9074601684, 287432024020],
        "fc9cce35de344412436dd8bb0b95ce98",
    )


def test_the_lengths_of_codes_too_large_to_store_here_are_pinned():
    sizes = [(10**4, 10), (10**6, 100), (10**6, 1000), (10**6, 10**4), (10**7, 10**4)]
    lengths = [elision.ManyDeletionCode(k, t).redundancy for k, t in sizes]
    assert lengths == [2602, 29_474, 207_826, 1_130_097, 2_239_498]


def test_every_manifest_style_of_format_2_is_pinned():
    """The stored pools use only some of them."""
    allows = lambda words: words[:, 0] != 1  # noqa: E731
    words = [style.encode(3**88, 150, 2, bytes(16), allows) for style in STYLES]
    assert digest_of([np.vstack(words).tobytes()]).hex() == "640b979a65c31439056cfd4e5e33874d"


def test_a_stored_simulation_resumes_without_running_again(tmp_path):
    table = shutil.copy(GOLDEN / "codes/simulation-1.csv", tmp_path)
    elision.simulate(
        [elision.ObliviousCode(32, 2, 0.3)], [elision.channels.Burst(2)], trials=224, csv=table
    )
    assert (tmp_path / "simulation-1.csv").read_bytes() == (
        GOLDEN / "codes/simulation-1.csv"
    ).read_bytes()


def test_the_formats_of_files_too_large_to_store_here_are_pinned():
    """Several blocks in a pool, and the late rounds of a sketch."""
    pool = manifest.Manifest(BINARY, 1, 1_400_000, 200, 10, 40, 0, edits=False, t=0)
    shards = make_shards(pool, memoryview(bytes(range(250)) * 5600))
    assert (pool.blocks, digest_of([shards.tobytes()]).hex()) == (
        2,
        "ce1ae6c67e9c98b06d09d88f35f15619",
    )
    sizes = [
        Layout(size).bytes_for(rounds)
        for size in (300_000, 2**33)
        for rounds in (9, 16, 31, 100, 2000)
    ]
    assert sizes == [1440, 3206, 4532, 15054, 230838, 2480, 5078, 7796, 23662, 404422]


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("dna/archive-*")), ids=lambda path: path.name)
def test_a_stored_archive_opens_after_some_damage(path, tmp_path):
    elision.corrupt_file(path, tmp_path / "reads", deletions=1, coverage=3, rng=1)
    elision.decode_file(tmp_path / "reads", tmp_path / "tree")
    assert tree_of(tmp_path / "tree") == portable(
        {
            "empty": None,
            "inner": None,
            "inner/t\xe9xt": (GOLDEN / "original.txt").read_bytes(),
            "link": "inner/t\xe9xt",
            "noise": hashlib.shake_128().digest(1000),
            "run*": b"",
        }
    )


def test_every_header_style_and_the_barcodes_of_a_large_archive_are_pinned():
    allows = lambda words: words[:, 0] != 1  # noqa: E731
    words = [style.encode(3**130, 150, 2, bytes(16), allows) for style in header.STYLES]
    digest = digest_of([np.vstack(words).tobytes(), barcodes(200, 11).tobytes()])
    assert digest.hex() == "65d3bdf80b2fb9cbe0ab09dde219b94c"
