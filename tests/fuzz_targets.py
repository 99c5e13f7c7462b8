"""Our parsers on hostile bytes: each may refuse, but not crash and not give wrong data.

`test_fuzz.py` runs them on mutated samples. `make fuzz` runs this file, under Atheris.
"""

import gc
import gzip
import io
import lzma
import os
import sys
import tempfile
import zipfile
import zlib
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from types import FunctionType

import numpy as np
from blake3 import blake3
from helpers import lab, streams
from helpers.repairs import entry, folder_sketch
from support import BASE32, FLANKS, GOLDEN

import elision
from elision.algebra.goldilocks_field import PRIME
from elision.analysis.codebook import Codebook
from elision.analysis.results_table import ResultsTable
from elision.dna.archive.decoding.contents import Contents, Selection
from elision.dna.archive.decoding.writing import tree_of, write_tree
from elision.dna.archive.layout import header as archive_headers
from elision.dna.archive.layout import records as archive_records
from elision.dna.archive.layout.identity import PREFIX_BYTES, Identity
from elision.dna.archive.layout.records import read_records
from elision.dna.beam.rates import Rates
from elision.dna.encode import write_pool
from elision.dna.pool.alphabet import BINARY, DNA, likely_alphabets
from elision.dna.pool.format1 import discovery, effort
from elision.dna.pool.format1 import manifest as format1
from elision.dna.pool.format1.manifest_words import ManifestCode
from elision.dna.pool.format1.shards import ShardCode
from elision.dna.pool.format2 import manifest as format2
from elision.dna.pool.format2 import manifest_words
from elision.dna.pool.format2.shards import ShardCode as TreeShardCode
from elision.dna.pool.outer_code import ShardStore
from elision.dna.primers.lists import read_pairs
from elision.dna.reads import fragments
from elision.dna.reads.clusters import Clusters
from elision.dna.reads.preparation import Preparation, molecules
from elision.dna.reads.primers import find_primers
from elision.dna.reads.qualities import scored_reads
from elision.dna.reads.trimming import Trimmer
from elision.dna.seqio.lines import Lines
from elision.dna.seqio.sources import Sources
from elision.dna.seqio.writing import as_records
from elision.dna.strands.flanks import Flanks
from elision.files.arguments import no_progress
from elision.files.inputs import reading
from elision.files.streams import zstd
from elision.link.stream.channel import estimation
from elision.link.stream.decoding.assembler import Assembler, Losses
from elision.link.stream.format import header, records, short_header
from elision.link.stream.format.parity import ShardFile
from elision.repair.folders.packing import END, FILE, FOLDER, LINK
from elision.repair.sketch.base import HEADER_BYTES
from elision.repair.sketch.format1 import layout
from elision.repair.sketch.format2 import frames
from elision.repair.sketch.format2.schedule import Schedule
from elision.words import Words

ORIGINAL = (GOLDEN / "original.txt").read_bytes()
REFUSALS = elision.DecodeError, elision.FormatError


STORED = b"line 0\nline 1\nline 2"
FORMAT_1 = {
    "binary": {"length": 200, "deletions": 1},
    "dna": {"length": 100, "edits": 1},
    BASE32: {"edits": 1},
}
FORMAT_2 = {"length": 100, "error_rate": 0.05, "coverage": 2}


class Sample:
    """A tiny pool, and its codes, which are built once."""

    def __init__(self, **options):
        writer = write_pool(memoryview(STORED), elision.PoolOptions(**options), 1, no_progress)
        self.plan, self.manifest, self.code = writer.plan, writer.plan.manifest, writer.plan.code
        self.words = Words.of_rows(np.vstack(list(writer.batches())))
        self.text = self.manifest.alphabet.write(self.words)
        self.manifest_code = ManifestCode(self.manifest.alphabet)

    def check(self, indices, payloads, doubts):
        store = ShardStore(self.manifest, 1)
        store.add(indices, payloads, doubts)
        assert store.recover(final=False) in (None, STORED)


POOLS = [Sample(alphabet=alphabet, **options) for alphabet, options in FORMAT_1.items()]
TREE_POOL = Sample(alphabet="dna", **FORMAT_2)
TREE_RATES = Rates.typical(TREE_POOL.manifest.length, 0.05)
TRIMMER = Trimmer(Flanks.of(FLANKS))
# The beam's work doubles with its threshold, and its code is the same at any.
THRESHOLD = 4


def text(data):
    """Containers, compression, encodings and records."""
    with suppress(*REFUSALS):
        for lines in Sources([("fuzz", io.BytesIO(data))]).lines("", no_progress, scored=True):
            assert np.array_equal(scored_reads(lines).symbols & 3, DNA.read(lines.text).symbols)
            assert BINARY.read(lines.text).symbols.max(initial=0) < 2
            assert not lines.pairs or len(scored_reads(lines)) == 2 * lines.pairs


def archive_volume(data):
    """A volume's records, or with a first byte of 1 a catalogue's. Nothing leaves the output."""
    payload = bytes(PREFIX_BYTES) + zstd.compress(data[1:])
    contents = Contents(Selection())
    with tempfile.TemporaryDirectory() as folder, reading() as inputs:
        output = Path(folder, "out")
        with suppress(*REFUSALS):
            if data[:1] == b"\1":
                contents.add_catalogue([payload], range(1, 4))
            else:
                contents.add_volume(1, payload)
            tree = tree_of(contents, read_records(payload))
            warnings = []
            write_tree(tree, output, inputs, warnings.append, no_progress)
            paths = (output.joinpath(*map(os.fsdecode, path)) for path in contents.recovered)
            assert warnings or all(map(os.path.lexists, paths))
        assert set(Path(folder).iterdir()) <= {output}


def archive_header(data):
    """The bits of a header, and then reads that are searched for one."""
    with suppress(*REFUSALS):
        if found := archive_headers.unpack(int.from_bytes(data[:26].ljust(26))):
            assert archive_headers.unpack(found.pack()) == found
        pieces = archive_headers.pieces_in(molecules(Lines(data[26:])))
        assert all(one.is_sound() for one in archive_headers.assemble(Counter(pieces)))


def primer_list(data):
    with tempfile.NamedTemporaryFile() as file, suppress(*REFUSALS, elision.CostError):
        file.write(data)
        file.flush()
        assert all(set(pair.left + pair.right) <= set(b"ACGT") for pair in read_pairs(file.name))


def raw_reads(data):
    """A byte that picks the strands' length, and then reads: as mates, fragments and a sample."""
    length, reads = [None, 60, 100, 150][sum(data[:1]) % 4], data[1:].split()[:12]
    lines = Lines(b"\n".join(reads * 2), pairs=len(reads))
    strands = Preparation(Flanks.of(FLANKS), length)(lines).reads
    found = fragments.assembled(strands, Flanks.of(FLANKS), k=6)
    assert fragments.likely_strands(found, Flanks.of(FLANKS), length).lengths.min(initial=0) >= 0
    assert all(0 < primers.share <= 1 for primers in find_primers(strands))


def alphabets(data):
    for alphabet in likely_alphabets(data)[:2]:
        assert alphabet.read(data).symbols.max(initial=0) < alphabet.q


def flanks(data):
    """A byte that says whether the length is known, and then reads."""
    reads = scored_reads(Lines(data[1:]))[:2]
    strands = TRIMMER.cut(reads, [None, 100][sum(data[:1]) % 2])
    assert ((strands.starts >= 0) & (strands.lengths >= 0)).all()
    assert (strands.ends <= reads.lengths[strands.owners]).all()


def whole_pool(data):
    """All of `decode_pool`. It is slow, so the next four targets take its parts one by one."""
    with suppress(*REFUSALS):
        assert elision.decode_pool(data.decode("latin-1").split("\n"), threads=1) == STORED


def pool(data):
    """A byte that picks the alphabet, and then words of format 1."""
    sample = POOLS[sum(data[:1]) % len(POOLS)]
    words = sample.manifest.alphabet.read(data[1:])
    sample.manifest_code.search(words, 0, "edits")
    found = sample.code.decode(words, 0, 1, sample.manifest.alphabet.is_dna)
    sample.check(found.indices, found.payloads, found.errors)


def manifest_fields(data):
    """Any 142 bits as a manifest of format 1, and then one word for it."""
    with suppress(elision.FormatError):
        number = int.from_bytes(data[:18]) % 2**format1.BITS
        manifest = format1.Manifest.unpack(number, POOLS[sum(data[18:19]) % 3].manifest.alphabet)
        assert manifest.pack() == number
        assert effort.candidates(manifest).sum() > 0
        if manifest.length <= 1024 and manifest.seed_bits <= 8:
            word = np.resize(np.frombuffer(data, np.uint8), manifest.length) % manifest.alphabet.q
            found = ShardCode(manifest).decode(Words.of([word]), 0, 0, False)
            assert (found.indices < manifest.shards).all()


def tree_pool(data):
    """Lines of bases, each with its qualities, taken as clusters of one or two reads."""
    reads = scored_reads(Lines(data, data[::-1]))[:2]
    clusters = Clusters.labelled(reads, reads.lengths % 3 == 0, reads.lengths // 2)
    pieces = manifest_words.search(clusters, (TREE_POOL.plan.style,), (THRESHOLD,))[1]
    assert set(manifest_words.assemble(Counter(pieces))) <= {TREE_POOL.manifest.pack()}
    found = TREE_POOL.code.decode(TREE_RATES, THRESHOLD, clusters)
    is_offered = found.verdicts.odds >= 0
    TREE_POOL.check(
        found.indices[is_offered], found.payloads[is_offered], np.ones(is_offered.sum())
    )


def tree_manifest_fields(data):
    """Any 144 bits as a manifest of format 2, and then one read for it."""
    with suppress(elision.FormatError):
        number = int.from_bytes(data[:18])
        manifest = format2.Manifest.unpack(number, DNA)
        assert manifest.pack() == number
        assert manifest.tree.bits.sum() == manifest.message_bits
        read = Clusters.singles(Words.of([np.frombuffer(data[18:], np.uint8)]))
        rates = Rates.typical(manifest.length, manifest.noise * format2.NOISE_STEP)
        found = TreeShardCode(manifest).decode(rates, THRESHOLD, read)
        assert found.verdicts.odds[0] < 0 or found.indices[0] < manifest.shards


def sketch(data):
    with suppress(*REFUSALS):
        assert elision.repair_bytes(ORIGINAL[:700] + ORIGINAL[790:], data) == ORIGINAL


def _forged_header(data):
    """The true digest, with any size, point and hash."""
    data, honest = data.ljust(HEADER_BYTES), frames.unpacked(_SKETCH[:HEADER_BYTES])
    size, point, root = (
        int.from_bytes(data[a:b], "little") for a, b in ((5, 10), (10, 18), (18, 26))
    )
    # Gigabytes of zeros are a sound answer to such a header, and only take time.
    return honest._replace(size=size % 2**24, point=point % PRIME, root=root % PRIME)


def resealed_sketch(data):
    """Any sizes, numbers and parity, behind checksums that hold."""
    header, rest = _forged_header(data), data[HEADER_BYTES:]
    sealed, numbered = frames.packed(header), frames.Frames(Schedule(header.size))
    while len(rest) > 2:
        number = rest[1] % max(numbered.count, 1)
        end = 2 + 8 * (numbered.start(number + 1) - numbered.start(number))
        body = frames.label(number) + rest[2:end]
        sealed += body + frames.check(frames.key_of(header), body)
        rest = rest[end + frames.CHECK_BYTES :]
    sketch(sealed)


def resealed_old_sketch(data):
    header, rest = _forged_header(data), data[HEADER_BYTES:]
    header = header._replace(digest=layout.unpacked(_OLD_SKETCH[:HEADER_BYTES]).digest)
    sealed = b"ELSK\1" + frames.packed(header)[5:-4]
    sealed += zlib.crc32(sealed).to_bytes(4, "little")
    for number, shares in enumerate(layout.Layout(header.size).rounds(), 1):
        length = sum(last - first for _, first, last in shares)
        if length > len(rest):
            break
        sealed += rest[:length] + layout.check(header, number, rest[:length])
        rest = rest[length + layout.CHECK_BYTES :]
    sketch(sealed)


def folder_stream(data):
    """Whatever it says, nothing changes outside the output, and nothing in that is lost."""
    with tempfile.TemporaryDirectory() as name:
        outer, output = Path(name), Path(name, "out")
        output.mkdir()
        (output / "up").symlink_to("..")
        (output / "own").write_bytes(b"own")
        (outer / "sketch").write_bytes(folder_sketch(data))
        with suppress(*REFUSALS, OSError):
            elision.repair_file(output, outer / "sketch", output, force=True)
        assert set(outer.iterdir()) == {output, outer / "sketch"}
        assert b"own" in data or (output / "own").read_bytes() == b"own"


def codebook(data):
    with tempfile.TemporaryDirectory() as folder, suppress(*REFUSALS):
        Path(folder, "book").write_bytes(data[:2000])
        book = Codebook.of(Path(folder, "book"))
        assert elision.verify(book, t=0).holds == (
            len(np.unique(book.words, axis=0)) == len(book.words)
        )


def stream(data):
    """Whatever is received. Only a damaged form of one of the samples could be recovered."""
    decoder = elision.StreamDecoder(soft="int8" if data[:1] == b"s" else None)
    with suppress(*REFUSALS):
        middle = len(data) // 2
        pieces = decoder.feed(data[:middle]), decoder.flush(), decoder.feed(data[middle:])
        assert b"".join(pieces) + decoder.finish() == STORED


def short_stream(data):
    """The same for the smallest stream, which is the cheapest to decode."""
    with suppress(*REFUSALS):
        assert elision.recover_bytes(data[:_SHORT_STREAM_BYTES], threads=1) == STORED[:1]


def resealed_stream_header(data):
    """Any fields in a valid preamble of each kind, before the body of a real block."""
    found = FOUND_BLOCKS[sum(data[:1]) % len(FOUND_BLOCKS)]
    fields = data[1 : 1 + header.FIELD_BYTES].ljust(header.FIELD_BYTES, b"\0")
    with suppress(*REFUSALS):
        if found is FOUND_BLOCKS[0]:
            unpacked = short_header.unpack(fields[: short_header.HEADER_BYTES])
        else:
            unpacked, _ = header.unpack(header.sealed(fields), found.packing.unit_bits) or (None, 0)
        if unpacked is not None:
            block = found.sighting.block._replace(header=unpacked)
            forged = found._replace(sighting=found.sighting._replace(block=block))
            record = forged.decode(counts_errors=True).record
            assert record is None or record.data == STORED


def resealed_stream_records(data):
    """Any records with valid checksums. What is written as whole must be a chain of them."""
    written = []
    losses = list(Losses)[len(data) % len(Losses)]
    with closing(Assembler(bytes(records.ID_BYTES), losses)) as assembler:
        assembler.most_zeros = 1 << 20
        bodies = {b""}
        for unsealed in data.split(_RECORD_END):
            record = records.unpack(unsealed + blake3(unsealed).digest())
            if record is not None:
                bodies.add(getattr(record, "data", b""))
                written += assembler.add(record, has_parity_blocks=len(data) % 4 < 3)
        written += assembler.give_up()
    if not (assembler.missing or assembler.restored):
        assert set(written) <= bodies
    if not assembler.missing or losses is not Losses.STOP:
        assert sum(map(len, written)) == assembler.end


def table(data):
    with tempfile.TemporaryDirectory() as folder, suppress(*REFUSALS):
        Path(folder, "table").write_bytes(data)
        counts = ResultsTable(Path(folder, "table")).counts
        assert all(refusals + wrong <= trials for trials, refusals, wrong in counts.values())


_STRANDS = "\n".join(
    FLANKS[0] + s + FLANKS[1] for s in TREE_POOL.text.decode().split()[:2]
).encode()
_MATES = lab.mates(_STRANDS.decode().split(), 80, np.random.default_rng(0))
_RAW = "\n".join(
    lab.fragments(_STRANDS.decode().split(), np.random.default_rng(0), each=6)
).encode()
_RECORDS = [(f"r{i}", 77, read) for reads in _MATES for i, read in enumerate(reads)]
_FILES = {f"R{number}.fq": lab.fastq(reads) for number, reads in enumerate(_MATES, 1)}
_TREE_LINES = TREE_POOL.text.split()
_SKETCH = elision.sketch_bytes(ORIGINAL, changes=3, rng=1)
_OLD_SKETCH = (GOLDEN / "repair/sketch-1.bin").read_bytes()[:800]
# With a short preamble of bytes, a long one, and one of bits.
_STREAMS = [
    elision.protect_bytes(STORED, elision.StreamOptions(deletion_rate=0.002, **options), rng=1)
    for options in ({}, {"burst": 2}, {"unit": "bit"})
]
FOUND_BLOCKS = [streams.found_blocks(sample)[0] for sample in _STREAMS]
_SOFT_STREAM = b"s" + (20 * streams.soft_decisions(_STREAMS[2], 0.2)).astype(np.int8).tobytes()
_SHORT_STREAM = elision.protect_bytes(STORED[:1], elision.StreamOptions(deletion_rate=0.002), rng=1)
_SHORT_STREAM_BYTES = len(_SHORT_STREAM) + 16
_RECORD_END = b"\n@"


def _unsealed_records():
    """Those of a stream with parity, and one of format 1."""
    link = records.FIRST_LINK
    with closing(ShardFile()) as shards:
        for index in range(3):
            piece = STORED[7 * index :][:7]
            record = records.data_record(
                bytes(5), index, 7 * index, link, piece, is_last=index == 2
            )
            link = record.next_link
            shards.add(index, record.packed)
            yield record.packed[:-8]
        shards.add_parity(3, 2)
        for index in range(2):
            yield records.ParityRecord(bytes(5), 0, 3, 2, index, shards.read(3 + index)).packed[:-8]
    yield b"\1" + bytes(12) + b"\0\0\2" * 2 + bytes(8) + b"ok"


_STREAM_RECORDS = list(_unsealed_records())
_ENTRIES = [
    archive_records.Entry(archive_records.FOLDER, (b"a",)).record(),
    archive_records.Entry(archive_records.LINK, (b"b",), target=b"..").record(),
    archive_records.Entry(archive_records.FILE, (b"c", b"d"), 2).record(),
]
_FILE_DATA = archive_records.record(archive_records.DATA, b"ok") + archive_records.record(
    archive_records.CHECKSUM, blake3(b"ok").digest(16)
)
_HEADER = archive_headers.Header(Identity(7, 3, 2), 150, Flanks.of(FLANKS), 0, 8, 1).pack()
_HEADER_STRANDS = archive_headers.STYLES[-1].encode(
    _HEADER, 140, 1, bytes(16), lambda words: words[:, 0] < 4
)
SAMPLES = {
    archive_volume: [
        b"\0"
        + b"".join(_ENTRIES)
        + _FILE_DATA
        + archive_records.record(archive_records.NEXT, b"e"),
        b"\1" + archive_records.record(archive_records.VOLUME, b"\1\0") + b"".join(_ENTRIES),
    ],
    archive_header: [_HEADER.to_bytes(26) + DNA.write(Words.of_rows(_HEADER_STRANDS))],
    primer_list: [f"Name,Left,Right\na,{FLANKS[0]},{FLANKS[1]}\n".encode()],
    stream: [*_STREAMS, _SOFT_STREAM],
    short_stream: [_SHORT_STREAM],
    resealed_stream_header: [
        b"\0" + short_header.pack(FOUND_BLOCKS[0].sighting.block.header),
        *(bytes([kind]) + FOUND_BLOCKS[kind].sighting.block.header.pack(0) for kind in (1, 2)),
    ],
    resealed_stream_records: [_RECORD_END.join(_STREAM_RECORDS[first:]) for first in (0, 1)],
    text: [as_records(_STRANDS, b"r", 1, form) for form in ("fasta", "fastq", "csv")]
    + [
        gzip.compress(_STRANDS, mtime=0),
        _STRANDS.decode().encode("utf-16"),
        lab.interleaved(*_MATES),
        lab.sam(_RECORDS),
    ]
    + [gzip.decompress(lab.bam(_RECORDS)), zstd.compress(_STRANDS), lzma.compress(_STRANDS)]
    + [lab.zipped(_FILES, zipfile.ZIP_STORED), lab.tarred(_FILES).rstrip(b"\0")],
    raw_reads: [b"\1" + _STRANDS, b"\2" + _RAW],
    alphabets: [sample.text for sample in POOLS],
    flanks: [b"\0" + _STRANDS, b"\1" + _STRANDS],
    whole_pool: [sample.text for sample in (*POOLS, TREE_POOL)],
    pool: [bytes([i]) + sample.text for i, sample in enumerate(POOLS)],
    manifest_fields: [s.manifest.pack().to_bytes(18) + bytes([i]) for i, s in enumerate(POOLS)],
    tree_pool: [b"\n".join(_TREE_LINES[i : i + 2]) for i in range(0, len(_TREE_LINES), 3)],
    tree_manifest_fields: [TREE_POOL.manifest.pack().to_bytes(18) + TREE_POOL.words[1].tobytes()],
    sketch: [_SKETCH, _OLD_SKETCH, gzip.compress(_SKETCH, mtime=0)],
    resealed_old_sketch: [_OLD_SKETCH],
    folder_stream: [
        entry(LINK, b"a", b"..") + entry(FOLDER, b"up") + entry(FILE, b"x", b"y") + entry(END) * 2
    ],
    resealed_sketch: [_SKETCH],
    codebook: [b"A code\n0000\n0110\n1001 # last\n", b"[0, 12, 3]\r\n[4.0, 5, 6]\r\n"],
    table: [(GOLDEN / "codes/simulation-1.csv").read_bytes()],
}


# Following the coverage of a decoder's arithmetic would triple the time of each input.
_STREAM_PARSERS = tuple(
    f"elision.link.stream.{name}"
    for name in ("decoding.sighting", "format.header", "format.short_header", "format.records")
)
_GUIDING_MODULES = {short_stream: _STREAM_PARSERS, resealed_stream_header: _STREAM_PARSERS}


def main():
    import atheris

    # The dearest searches for a manifest parse nothing, and would take nearly all of the time.
    discovery._SAMPLE_CANDIDATES = 1 << 18
    # Nor does the search for the channel of a stream that fails, which only repeats its steps.
    estimation._MOST_MODELS = 2
    target = globals()[sys.argv.pop(1)]
    target(SAMPLES[target][0])  # loads every module that is to be instrumented
    guiding = _GUIDING_MODULES.get(target, "elision")
    for function in gc.get_objects():
        if type(function) is FunctionType and (function.__module__ or "").startswith(guiding):
            atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as corpus:
        for number, sample in enumerate(SAMPLES[target]):
            Path(corpus, str(number)).write_bytes(sample)
        atheris.Setup([*sys.argv, corpus], target)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
