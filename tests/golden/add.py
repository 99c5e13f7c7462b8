"""Write the golden files that do not exist yet. One that exists is never changed.

Sketches of format 1 are no longer written. Theirs are from release b408458, made as those of 2 are.
`pickles.py` writes the pickles.
"""

import hashlib
import json
import tempfile
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

import elision
from elision.link.stream.channel.model import byte_differences

HERE = Path(__file__).parent
TEXT = b"".join(b"%d squared is %d\n" % (i, i * i) for i in range(100))
FLANKS = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"

MARKS = {
    "codes": ("codewords", "simulation"),
    "link": ("stream", "recovery", "packet", "reception"),
    "dna": ("pool", "archive", "inspection"),
    "repair": ("sketch",),
}

# Class, positional arguments, keyword arguments.
CODES = [
    ("KeyedCode", [1024, 2], {"key": 7}),
    ("KeyedCode", [40, 2, 1e-25], {"key": -(2**70), "q": 5}),
    ("KeyedCode", [40, 3], {"key": 7, "q": 4, "errors": "edits"}),
    ("ObliviousCode", [1024, 3], {}),
    ("ObliviousCode", [40, 2, 1e-3], {"q": 3, "key": 7}),
    ("ObliviousCode", [40, 2], {"errors": "edits"}),
    ("ExplicitCode", [1024, 4], {}),
    ("ExplicitCode", [40, 2], {"unique_hash": "multilevel"}),
    ("SampledPrimeCode", [1024, 3], {}),
    ("SampledPrimeCode", [40, 1], {"unique_hash": "multilevel", "key": 7}),
    ("AdversarialCode", [200, 2], {}),
    ("GuruswamiHastadCode", [100], {}),
    ("TwoDeletionCode", [100], {}),
    ("TwoDeletionCode", [3000], {}),
    ("RandomCode", [20, 2, 0.5], {}),
    ("RandomCode", [16, 1, 0.1], {}),
    ("MarkerCode", [100, 3], {}),
    ("RepetitionCode", [8, 2], {}),
    ("VTCode", [100], {}),
    ("MultilevelExchange", [3000, 2], {}),
]
TREE_CODES = [
    ("TreeCode", [100, 150], {"key": 7, "q": 4, "error_rate": 0.01}),
    ("TreeCode", [20, 150], {"key": -1, "q": 4}),
    ("TreeCode", [500, 1000], {"key": 7, "error_rate": 0.002}),
    ("TreeCode", [3, 30], {"key": 7}),
]
MORE_CODES = [
    ("ScreenedCode", [200, 2], {}),
    ("ScreenedCode", [20, 3], {"key": 7}),
    ("ManyDeletionExchange", [3000, 6], {}),
    ("ManyDeletionCode", [6000, 20, 1e-3], {}),
    ("ManyDeletionCode", [500, 70], {"key": 7}),
    ("RandomCode", [20, 1, 0.1], {"words": 2}),
]
SECOND_FORMATS = [
    ("ObliviousCode", [1024, 3], {"format_version": 2}),
    ("ObliviousCode", [40, 2, 1e-3], {"q": 3, "key": 7, "format_version": 2}),
    ("ObliviousCode", [40, 2], {"errors": "edits", "format_version": 2}),
    ("ExplicitCode", [1024, 3], {"format_version": 2}),
    ("ExplicitCode", [100, 1], {"format_version": 2}),
    ("ExplicitCode", [1000, 2], {"format_version": 2, "unique_hash": "multilevel"}),
]
BISECTION_CODES = [
    ("BisectionCode", [3000, 4], {}),
    ("BisectionCode", [501, 10, 1e-3], {"key": 7}),
    ("BisectionCode", [1, 1, 0.5], {}),
    ("BisectionExchange", [3001, 4], {}),
    ("BisectionExchange", [500, 9, 1e-3], {}),
    ("BisectionExchange", [13, 2], {}),
]
POOLS = {
    "pool-1-binary.txt.gz": {},
    "pool-1-dna.fasta.gz": {"alphabet": "dna", "flanks": FLANKS, "dropout": 0.1},
    "pool-1-dna-parts.fasta.gz": {"alphabet": "dna", "length": 250, "error_rate": 0.02},
    "pool-1-base32.txt.gz": {"alphabet": "abcdefghijklmnopqrstuvwxyz234567", "parity": 0.6},
    "pool-2-dna.fasta.gz": {"alphabet": "dna", "error_rate": 0.04, "dropout": 0.1},
    "pool-2-dna-pieces.fasta.gz": {
        "alphabet": "dna",
        "error_rate": 0.15,
        "length": 200,
        "max_run": 3,
    },
    "pool-2-short.fasta.gz": {"alphabet": "dna", "channel": "aged", "length": 60, "strands": 900},
    "pool-2-nanopore.fasta.gz": {
        "alphabet": "dna",
        "channel": "nanopore",
        "length": 110,
        "coverage": 2,
        "flanks": FLANKS,
    },
}
ARCHIVES = {
    "archive-1-barcodes.fasta.gz": {"alphabet": "dna", "error_rate": 0.04, "flanks": FLANKS},
    "archive-1-bare.fasta.gz": {"alphabet": "dna", "edits": 2, "forbid": ("ACGA",), "length": 110},
    "archive-1-primers.fasta.gz": {"alphabet": "dna", "length": 70, "primers": "auto"},
    "archive-1-binary.txt.gz": {},
}
LAYERED_CODES = [("LayeredCode", [3001], {"deletion_rate": 0.03})]
# Between them they have every kind of preamble, and every degree profile.
STREAMS = {
    "stream-2-bytes.bin": {},
    "stream-2-bytes-short.bin": {"block": 500},
    "stream-2-bytes-flips.bin": {
        "channel": elision.StreamChannel(
            substitution_rate=0.02, differences=byte_differences(single_flip_share=0.8)
        )
    },
    "stream-2-bits-soft.bin": {
        "channel": elision.StreamChannel(unit="bit", substitution_rate=0.03, noise=0.53)
    },
    "stream-2-bits-bursts.bin": {"unit": "bit", "burst": 20},
    "stream-2-bits-low-rate.bin": {"unit": "bit", "substitution_rate": 0.05},
    "stream-2-bytes-bursts.bin": {"deletion_rate": 0.02, "burst": 100},
    "stream-2-bytes-gaps.bin": {"substitution_rate": 0.1, "gaps": 0.2, "block": 700},
    "stream-2-bytes-heavy.bin": {"deletion_rate": 0.2, "insertion_rate": 0.05},
    "stream-2-bits.bin": {"unit": "bit", "substitution_rate": 0.0001, "block": 1000},
    "stream-2-bits-flipped.bin": {"unit": "bit", "substitution_rate": 0.002},
    "stream-2-bits-lsb.bin": {
        "unit": "bit",
        "bit_order": "lsb",
        "deletion_rate": 0.02,
        "substitution_rate": 0.015,
    },
    "stream-2-bits-noisy.bin": {"unit": "bit", "deletion_rate": 0.1},
    "stream-2-bits-heavy.bin": {"unit": "bit", "deletion_rate": 0.2},
}


def codewords(codes, period=None):
    for name, arguments, options in codes:
        code = getattr(elision, name)(*arguments, **options)
        code = code if isinstance(code, elision.Code) else elision.ExchangeCode(code)
        message = np.random.default_rng(1).integers(code.q, size=code.k)
        if period:
            message[100:400] = np.arange(300) % period == 0
        symbols = ("".join(map(str, word)) for word in (message, code.encode(message, rng=1)))
        yield json.dumps([name, arguments, options, *symbols]) + "\n"


def inspection(path, reads):
    process = {"channel": "illumina", "coverage": 8, "spread": 0.5}
    elision.corrupt_file(HERE / "dna/pool-1-dna.fasta.gz", reads, rng=1, **process)
    path.write_text(json.dumps(asdict(elision.inspect_reads(reads))) + "\n")


def large_stream(path):
    """Its layers have too many checks for their cycles to be avoided."""
    options = elision.StreamOptions(deletion_rate=0.2)
    path.write_bytes(elision.protect_bytes(bytes(40_000), options, rng=1))


def stream_report(path, folder):
    received = Path(folder, "received")
    elision.corrupt_file(HERE / "link/stream-1-bytes.bin", received, unit="byte", rng=1)
    report = elision.recover_file(received, Path(folder, "back"))
    path.write_text(json.dumps(asdict(report)) + "\n")


def soft_report(path, folder):
    bits = np.unpackbits(np.fromfile(HERE / "link/stream-2-bits-soft.bin", np.uint8))
    received = Path(folder, "soft")
    np.random.default_rng(1).normal(2.0 * bits - 1, 0.5).astype("<f4").tofile(received)
    report = elision.recover_file(received, Path(folder, "from soft"), soft="float32")
    path.write_text(json.dumps(asdict(report)) + "\n")


def flushed_stream(path):
    """Its blocks have many lengths, and parity over them."""
    encoder = elision.StreamEncoder(elision.StreamOptions(gaps=0.2), rng=1)
    pieces = TEXT[:20], TEXT[20:21], TEXT[21:900], TEXT[900:]
    sent = [encoder.feed(piece) + encoder.flush() for piece in pieces]
    path.write_bytes(b"".join(sent) + encoder.finish())


def large_sketch(path):
    noise = hashlib.shake_128().digest(200_000)
    original = noise[:150_000] + bytes(999) + noise[150_000:]
    path.write_bytes(elision.sketch_bytes(original, size=14_000, rng=1))


def plant(tree):
    for name in ("inner", "empty"):
        (tree / name).mkdir(parents=True)
    (tree / "inner" / "t\xe9xt").write_bytes(TEXT)
    (tree / "link").symlink_to("inner/t\xe9xt")
    (tree / "run").touch(0o755)


def folder_sketch(path, tree):
    plant(tree)
    elision.sketch_file(tree, path, size=10**6, rng=1)


def archive(path, folder, options):
    tree = Path(folder, path.name)
    plant(tree)
    (tree / "noise").write_bytes(hashlib.shake_128().digest(1000))
    pool = Path(folder, f"pool of {path.name}")
    elision.encode_file(tree, pool, elision.PoolOptions(volume_size=800, **options), rng=1)
    pool.replace(path)


def packet_vectors(path):
    cases = [(b"", 3), (b"Hello", 6), (bytes(4), 10), (b"\xff" * 64, 11), (bytes(range(216)), 32)]
    cases += [(hashlib.shake_128().digest(7 * parity - 8), parity) for parity in range(3, 33)]
    with path.open("w") as file:
        for payload, parity in cases:
            packet = elision.PacketEncoder(parity).encode(payload)
            row = {"payload": payload.hex(), "parity": parity, "packet": packet.hex()}
            print(json.dumps(row), file=file)


def catalogue_sketch(path, tree):
    """It has no seed, so that it ends with the time."""
    tree.mkdir()
    (tree / "text").write_bytes(TEXT)
    (tree / "noise").write_bytes(hashlib.shake_128().digest(50_000))
    (tree / "short").write_bytes(b"sixteen bytes, !")
    (tree / "link").symlink_to("text")
    elision.sketch_file(tree, path, size=1500)


def packet_line():
    return b"".join(map(elision.PacketEncoder(9).encode, TEXT.splitlines(keepends=True)))


def packet_report(path):
    line = bytearray(packet_line())
    del line[::40]
    decoder = elision.PacketDecoder()
    decoder.feed(line)
    path.write_text(json.dumps(asdict(decoder.report())) + "\n")


def path_of(name):
    """Each use has a folder for its files."""
    folders = [use for use, marks in MARKS.items() if any(mark in name for mark in marks)]
    return HERE.joinpath(*folders, name)


def main():
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "text")
        source.write_bytes(TEXT)
        makers = {
            "original.txt": lambda path: path.write_bytes(TEXT),
            "codewords-1.jsonl": lambda path: path.write_text("".join(codewords(CODES))),
            "codewords-1-tree.jsonl": lambda path: path.write_text("".join(codewords(TREE_CODES))),
            "codewords-1-more.jsonl": lambda path: path.write_text("".join(codewords(MORE_CODES))),
            "sketch-2.bin": lambda path: elision.sketch_file(source, path, size=10**6, rng=1),
            "sketch-2-large.bin": large_sketch,
            "sketch-2-folder.bin": lambda path: folder_sketch(path, Path(folder, "tree")),
            "simulation-1.csv": lambda path: elision.simulate(
                [elision.ObliviousCode(32, 2, 0.3)],
                [elision.channels.Burst(2)],
                trials=224,
                csv=path,
            ),
        }
        makers["inspection-1.json"] = lambda path: inspection(path, Path(folder, "reads"))
        for name, options in POOLS.items():
            pool = elision.PoolOptions(**options)
            makers[name] = lambda path, pool=pool: elision.encode_file(source, path, pool, rng=1)
        for name, options in STREAMS.items():
            stream = elision.StreamOptions(**options)
            makers[name] = partial(elision.protect_file, source, options=stream, rng=1)
        for name, options in ARCHIVES.items():
            makers[name] = partial(archive, folder=folder, options=options)
        makers["sketch-2-catalogue.bin"] = lambda path: catalogue_sketch(
            path, Path(folder, "listed")
        )
        makers["packet-vectors-1.jsonl"] = packet_vectors
        makers["packets-1.bin"] = lambda path: path.write_bytes(packet_line())
        makers["reception-1.json"] = packet_report
        makers["large-stream-2.bin"] = large_stream
        makers["stream-2-flushed-gaps.bin"] = flushed_stream
        makers["recovery-1-soft.json"] = lambda path: soft_report(path, folder)
        makers["recovery-1.json"] = lambda path: stream_report(path, folder)
        makers["codewords-2-layered.jsonl"] = lambda path: path.write_text(
            "".join(codewords(LAYERED_CODES))
        )
        makers["codewords-2.jsonl"] = lambda path: path.write_text(
            "".join(codewords(SECOND_FORMATS))
        )
        makers["codewords-1-bisection.jsonl"] = lambda path: path.write_text(
            "".join([*codewords(BISECTION_CODES), *codewords(BISECTION_CODES[3:5], period=3)])
        )
        for name, make in makers.items():
            if not path_of(name).exists():
                make(path_of(name))


if __name__ == "__main__":
    main()
