"""What a release stored must open in every later one. `golden/add.py` adds files."""

import gzip
import json
import shutil

import numpy as np
import pytest
from support import FLANKS, GOLDEN

import elision
from elision.pool.alphabet import BINARY
from elision.pool.format1 import manifest
from elision.pool.format2.manifest_words import STYLES
from elision.pool.outer.blocks import make_packets
from elision.repair.layout import Layout, digest_of

ORIGINAL = (GOLDEN / "original.txt").read_bytes()
CODEWORDS = [
    json.loads(line)
    for path in GOLDEN.glob("codewords-*")
    for line in path.read_text().splitlines()
]


@pytest.mark.usefixtures("instruction_path")
@pytest.mark.parametrize("stored", CODEWORDS, ids=lambda stored: f"{stored[0]}{stored[1]}")
def test_stored_codewords_decode(stored):
    name, arguments, options, *texts = stored
    code = getattr(elision, name)(*arguments, **options)
    code = code if isinstance(code, elision.Code) else elision.ExchangeCode(code)
    message, word = (np.array(list(map(int, text))) for text in texts)
    assert len(word) == code.n
    assert (code.decode(np.delete(word, range(1, 1 + 2 * code.t, 2))) == message).all()
    assert code.seed_count > 1 or (code.encode(message) == word).all()


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("pool-*")), ids=lambda path: path.name)
def test_stored_pools_decode_through_their_parity(path):
    lines = [line for line in gzip.decompress(path.read_bytes()).decode().split() if line[0] != ">"]
    reads = [line[:30] + line[31:] for line in lines[2:]]
    assert elision.decode_pool(reads) == ORIGINAL
    assert (
        not lines[0].startswith(FLANKS[0]) or elision.decode_pool(reads, flanks=FLANKS) == ORIGINAL
    )


def test_ids_on_the_labels_of_stored_tubes_still_choose_their_pools(tmp_path):
    for name, pool in (("pool-1-dna", "59e50ca0"), ("pool-2-dna", "36240601")):
        elision.decode_file(GOLDEN / f"{name}.fasta.gz", tmp_path / name, pool=pool)
        assert (tmp_path / name).read_bytes() == ORIGINAL


@pytest.mark.usefixtures("instruction_path")
@pytest.mark.parametrize("path", sorted(GOLDEN.glob("sketch-*")), ids=lambda path: path.name)
def test_stored_sketches_repair(path):
    for copy in (b"", ORIGINAL.replace(b"49 sq", b"?"), ORIGINAL[::-1]):
        assert elision.repair_bytes(copy, path.read_bytes()) == ORIGINAL


def test_every_manifest_style_of_format_2_is_pinned():
    """The stored pools use only some of them."""
    allows = lambda words: words[:, 0] != 1  # noqa: E731
    words = [style.encode(3**88, 150, 2, bytes(16), allows) for style in STYLES]
    assert digest_of(np.vstack(words).tobytes()).hex() == "640b979a65c31439056cfd4e5e33874d"


def test_a_stored_simulation_resumes_without_running_again(tmp_path):
    table = shutil.copy(GOLDEN / "simulation-1.csv", tmp_path)
    elision.simulate(
        [elision.ObliviousCode(32, 2, 0.3)], [elision.channels.Burst(2)], trials=224, csv=table
    )
    assert (tmp_path / "simulation-1.csv").read_bytes() == (
        GOLDEN / "simulation-1.csv"
    ).read_bytes()


def test_the_formats_of_files_too_large_to_store_here_are_pinned():
    """Several blocks in a pool, and the late rounds of a sketch."""
    pool = manifest.Manifest(BINARY, 1, 1_400_000, 200, 10, 40, 0, edits=False, t=0)
    packets = make_packets(pool, memoryview(bytes(range(250)) * 5600))
    assert (pool.blocks, digest_of(packets.tobytes()).hex()) == (
        2,
        "ce1ae6c67e9c98b06d09d88f35f15619",
    )
    sizes = [
        Layout(size).bytes_for(rounds)
        for size in (300_000, 2**33)
        for rounds in (9, 16, 31, 100, 2000)
    ]
    assert sizes == [1440, 3206, 4532, 15054, 230838, 2480, 5078, 7796, 23662, 404422]
