"""Our parsers on hostile bytes: each may refuse, but not crash and not give wrong data.

`test_fuzz.py` runs them on mutated samples. `make fuzz` runs this file, under Atheris.
"""

import gc
import io
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import FunctionType

import numpy as np
from support import BASE32, FLANKS, GOLDEN

import elision
from elision._files import no_progress
from elision.analysis.ledger import Ledger
from elision.dna.flanks import Flanks
from elision.pool.alphabet import BINARY, DNA, Alphabet, likely_alphabets
from elision.pool.format1 import discovery, manifest
from elision.pool.format1.manifest_words import ManifestCode
from elision.reads.records import as_records
from elision.reads.sources import Sources
from elision.reads.trimming import Trimmer
from elision.repair.layout import CHECK_BYTES, HEADER_BYTES, PRIME, Header, Layout
from elision.words import Words

ORIGINAL = b"".join(b"line %d\n" % i for i in range(200))
REFUSALS = elision.DecodeError, elision.FormatError


@cache
def pool_lines(alphabet):
    return elision.encode_pool(
        ORIGINAL[:150], elision.PoolOptions(alphabet=alphabet, edits=2), rng=1
    )


def text(data):
    for chunk in Sources([("fuzz", io.BytesIO(data))]).chunks("", no_progress):
        for alphabet in (BINARY, DNA, Alphabet.named(BASE32), *likely_alphabets(chunk)[:2]):
            assert alphabet.read(chunk).symbols.max(initial=0) < alphabet.q
        for length in (None, 150):
            assert len(Trimmer(Flanks.of(FLANKS)).trim(DNA.read(chunk), length)) == len(
                DNA.read(chunk)
            )


def pool(data):
    with suppress(*REFUSALS):
        assert elision.decode_pool(data.decode("latin-1").split("\n"), threads=1) == ORIGINAL[:150]


def manifest_fields(data):
    """Any 142 bits, in manifest words that pass their check."""
    number = int.from_bytes(data[:18]) % 2**manifest.BITS
    words = ManifestCode(BINARY).encode(number, 1024, 3, bytes(16), lambda w: np.ones(len(w), bool))
    pool(BINARY.write(Words.of_rows(words)) + "\n".join(pool_lines("binary")[1:3]).encode())


def sketch(data):
    with suppress(*REFUSALS):
        assert elision.repair_bytes(ORIGINAL[:700] + ORIGINAL[790:], data) == ORIGINAL


def resealed_sketch(data):
    """Any sizes and parity, behind checksums that hold."""
    data = data.ljust(HEADER_BYTES)
    size, point, root = (
        int.from_bytes(data[a:b], "little") for a, b in ((5, 10), (10, 18), (18, 26))
    )
    honest = Header.unpack(SAMPLES[sketch][0][:HEADER_BYTES])
    header = replace(honest, size=size, point=point % PRIME, root=root % PRIME)
    sealed, rest = header.pack(), data[HEADER_BYTES:]
    for number, shares in enumerate(Layout(size).rounds(), 1):
        length = sum(last - first for _, first, last in shares)
        if length > len(rest):
            break
        sealed += rest[:length] + header.check(number, rest[:length])
        rest = rest[length + CHECK_BYTES :]
    sketch(sealed)


def table(data):
    with tempfile.TemporaryDirectory() as folder, suppress(*REFUSALS):
        Path(folder, "table").write_bytes(data)
        counts = Ledger(Path(folder, "table")).counts
        assert all(refusals + wrong <= trials for trials, refusals, wrong in counts.values())


def _manifest_sample():
    _, numbers = ManifestCode(BINARY).search(
        BINARY.read(pool_lines("binary")[0].encode()), 0, "edits"
    )
    return next(iter(numbers)).to_bytes(18)


_STRANDS = "\n".join(FLANKS[0] + strand + FLANKS[1] for strand in pool_lines("dna")[:4]).encode()
_SKETCH = elision.sketch_bytes(ORIGINAL, changes=3, rng=1)
SAMPLES = {
    text: [as_records(_STRANDS, b"r", 1, fastq) for fastq in (False, True)]
    + [(GOLDEN / "pool-1-dna.fasta.gz").read_bytes(), _STRANDS.decode().encode("utf-16")],
    pool: ["\n".join(pool_lines(alphabet)).encode() for alphabet in ("binary", "dna", BASE32)],
    manifest_fields: [_manifest_sample()],
    sketch: [_SKETCH],
    resealed_sketch: [_SKETCH],
    table: [(GOLDEN / "simulation-1.csv").read_bytes()],
}


def main():
    import atheris

    # The dearest searches for a manifest parse nothing, and would take nearly all of the time.
    discovery._SAMPLE_CANDIDATES = 1 << 18
    target = globals()[sys.argv.pop(1)]
    target(SAMPLES[target][0])  # loads every module that is to be instrumented
    for function in gc.get_objects():
        if type(function) is FunctionType and (function.__module__ or "").startswith("elision"):
            atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as corpus:
        for number, sample in enumerate(SAMPLES[target]):
            Path(corpus, str(number)).write_bytes(sample)
        atheris.Setup([*sys.argv, corpus], target)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
