"""The C++ hot loops. Arrays must be contiguous and of exactly the stated type."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

_U8 = NDArray[np.uint8]
_U64 = NDArray[np.uint64]
_I64 = NDArray[np.int64]
_F32 = NDArray[np.float32]
_F64 = NDArray[np.float64]
_Flags = NDArray[np.bool_]
_Pair = tuple[int, int]
# What `.arrays` gives of `Words`, `Clusters` and `Rates`.
_Words = tuple[_U8, _I64, _I64]
_Clusters = tuple[_Words, _Flags, _I64]
_Rates = tuple[int, _F32, _F32, _F32, float, float, float, float, float, bool]

def has_avx2() -> bool: ...
def use_avx2(wanted: bool, /) -> None: ...
def has_avx512() -> bool: ...
def use_avx512(wanted: bool, /) -> None: ...

class Batch:
    """Received words, and the arrays for each one's first match, its errors and the count."""

    def __init__(self, words: _Words, first: _U8, errors: _I64, counts: _I64, /) -> None: ...

# Both searches return the further matches: (item, errors) pairs of int64, and their symbols.
def search(
    batch: Batch,
    weights: _U64,
    slack: int,
    targets: _U64,
    errors: int,
    fewest: int,
    most: int,
    limit: int,
    brute: bool,
    threads: int,
    parts: int,
    /,
) -> tuple[bytes, bytes]: ...
def search_seeded(
    batch: Batch,
    key: _Pair,
    modulus: int,
    k: int,
    check_weights: _U64,
    slack: int,
    tail_weights: _U64,
    tail_slack: int,
    tail_target: int,
    seed_length: int,
    errors: int,
    t: int,
    limit: int,
    threads: int,
    parts: int,
    /,
) -> tuple[bytes, bytes]: ...
def find_blocks(
    text: _U8,
    lost: int,
    weights: NDArray[np.uint32],
    modulus: int,
    blocks: _I64,
    word: _U8,
    counts: _I64,
    /,
) -> None:
    """`text` is what was received, with `lost` zeros at each end. The counts go up to 2."""

def level_sums(values: _U8, columns: _U64, sums: _U64, /) -> None:
    """For each level of a bisection tree, add up the columns of the values' set bits."""

def list_words(
    multipliers: _U8,
    columns: _U64,
    parity_bits: int,
    received: _U8,
    root: int,
    parities: _U64,
    check: int,
    known: _U8,
    limit: int,
    /,
) -> tuple[bytes, int]:
    """Return the leaves of the supersequences with this sketch, and the hypotheses looked at."""

def random_table(key: _Pair, modulus: int, seed: _Pair, weights: _U64, /) -> int:
    """Fill `weights` with the seed's table, and return its constant term."""

def fingerprints(weights: _U64, words: _U8, sums: _U64, /) -> None: ...
def seeded_fingerprints(
    key: _Pair, modulus: int, q: int, words: _U8, seeds: _U8, sums: _U64, /
) -> None: ...
def beam(
    rates: _Rates,
    clusters: _Clusters,
    bits: _U8,
    salts: _U64,
    thresholds: _F64,
    persists: bool,
    most_bands: int,
    guides: _U8 | None,
    both_ways: bool,
    ordering: int,
    words: _U8,
    fits: _U8,
    verdicts: _F64,
    threads: int,
    /,
) -> None:
    """A row of `verdicts` has the fields of `Verdict` in native/dna/beam/beam.hpp."""

def walk(salts: _U64, q: int, given: _U8, are_words: bool, other: _U8, /) -> None:
    """Turn rows of choices into words of the tree code, or words into rows of choices."""

def align(
    rates: _Rates, clusters: _Clusters, words: _U8, draws: _F64, events: _U8, firsts: _I64, /
) -> None:
    """See native/dna/beam/aligner.hpp. The last three arrays have a row for each read."""

def distances(ones: _Words, others: _Words, flipped: _Flags, edits: _I64, /) -> None:
    """`edits` holds the most that is of interest for each pair, and then its distance."""

def seeds(
    reads: _Words, first: int, k: int, share: int, round: int, place_step: int, read_bits: int, /
) -> bytes:
    """As uint64; see native/dna/reads/compare.hpp. The reads are numbered from `first`."""

def find_flanks(
    reads: _Words, one: _U8, other: _U8, most_in_one: int, most_in_other: int, skipped: _I64, /
) -> bytes:
    """Rows of int64 with the fields of `Hit` in native/dna/reads/flanks.hpp."""

def match_patterns(
    reads: _Words, patterns: _Words, anchored: bool, edits: _U8, ends: NDArray[np.uint16], /
) -> None:
    """See native/dna/reads/patterns.hpp. The results have a row for each read."""

def merge_mates(ones: _Words, others: _Words, symbols: _U8, lengths: _I64, /) -> None:
    """Write the molecules end to end. A pair that does not overlap gets the length 0."""

def assemble(fragments: _Words, k: int, longest: int, /) -> tuple[bytes, bytes]:
    """The contigs end to end; and for each, as int64, its length and its fragments."""

def translate_reads(
    text: bytes, qualities: bytes, tables: _U8, symbols: _U8, lengths: _I64, /
) -> None:
    """See native/dna/reads/translate.hpp. Every line gets a length, though it be 0."""

def count_lines(text: bytes, /) -> int: ...
def translate_lines(text: bytes, table: _U8, symbols: _U8, lengths: _I64, /) -> int:
    """Write the lines end to end as symbols, and return how many hold any.

    Bytes whose table entry is 128 or more are skipped.
    """

def transform_rows(rows: _U8, levels: int, first: int, inverse: bool, wanted: _Flags, /) -> None:
    """See native/algebra/transform.hpp, as for the next two."""

def scale_rows(rows: _U8, factors: _I64, /) -> None: ...
def walsh(values: _I64, /) -> None: ...

class MappingGuard:
    """While it lives, pages of a mapped file that was cut short read as zeros."""

    def __init__(self, mapped: _U8, /) -> None: ...
    def has_failed(self, /) -> bool: ...

class _Data(Protocol):
    """An array of bytes, or anything else whose slices are such."""

    def __len__(self) -> int: ...
    def __getitem__(self, stretch: slice, /) -> memoryview: ...

class Hasher:
    """The polynomial hash of file repair at one point; see native/repair/rolling.hpp."""

    def __init__(self, point: int, /) -> None: ...
    def hash(self, data: _Data, windows: _I64, hashes: _U64, /) -> None:
        """Each row of `windows` is an offset and a length."""

    def fill(self, data: _Data, windows: _I64, level: int, leaf_bytes: int, heaps: _U64, /) -> None:
        """Each window is a block, and gets a row of `heaps` that starts with its own hash."""

class Haystack:
    """Bytes in which windows are looked for by their hashes. It is for one thread."""

    def __init__(self, hasher: Hasher, data: _Data, /) -> None: ...
    def hash(self, windows: _I64, hashes: _U64, /) -> None:
        """As `Hasher.hash`, but a long window costs little after the first."""

    def scan(self, window: int, ranges: _I64, targets: _U64, positions: _I64, /) -> None:
        """Each row of `ranges` is a first and a last position of the window."""

def interleaved_parity(data: _Data, windows: _I64, parities: _U8, /) -> None: ...
def find_splice(
    data: _Data, head: int, tail: int, count: int, point: int, excess: int, window: _U8, /
) -> int:
    """See native/repair/splice.hpp."""

def fold(data: _Data, pieces: _I64, multiplier: int, targets: _U64, sums: _U64, /) -> None:
    """See native/repair/cauchy.hpp. Each row of `pieces` is an index, an offset and a length.

    Each 8 bytes are first multiplied modulo 2^64.
    """

def evaluate(coefficients: _U64, shift: int, indices: _I64, values: _U64, /) -> None: ...
def from_roots(roots: _U64, coefficients: _U64, /) -> None: ...
def multiply(rows: _U64, factors: _U64, /) -> None: ...
def invert(elements: _U64, /) -> None: ...
def row_points(indices: _I64, points: _U64, /) -> None: ...
def leaf_sums(data: _U8, pieces: _I64, mask: int, sums: _U64, /) -> None:
    """Each row of `pieces` is an offset in the original, an offset in `data`, and a length."""

def left_child_sums(children: _U64, sums: _U64, /) -> None: ...
def solve_missing(indices: _I64, sent: _U64, known: _U64, rows: _U64, /) -> None:
    """Find the leaves (rows of 8) or left children (rows of 1) that `known` lacks of `sent`."""

# Four words each, with the highest coefficient on top. The generator lacks its leading term.
def crc_remainder(data: _U8, generator: _U64, remainder: _U64, /) -> None: ...

class LdpcGraph:
    """A repeat-accumulate code on bytes, with one of `draws` for each edge of a message byte."""

    def __init__(self, degrees: _U8, checks: int, draws: NDArray[np.uint32], /) -> None: ...
    def encode(self, codeword: _U8, /) -> None: ...
    # It works in place, and returns how many parity checks still fail.
    def decode(self, llrs: _F32, iterations: int, patience: int, /) -> int: ...

# Returns the log-likelihood ratio. `odds` and `counts` are filled unless they are empty.
def align_block(
    received: _U8,
    plane: int,
    emissions: _F32,
    guesses: _U8,
    doubts: _F32,
    multipliers: _U8,
    rows: _I64,
    chances: _F32,
    lowest_drift: int,
    drifts: int,
    threshold: float,
    widest: int,
    segment_rows: int,
    patience: float,
    enough: float,
    odds: _F32,
    first_position: int,
    counts: _F64,
    /,
) -> tuple[float, float, int, int, int]: ...
def align_parts(
    received: _U8,
    plane: int,
    emissions: _F32,
    guesses: _U8,
    doubts: _F32,
    multipliers: _U8,
    rows: _I64,
    chances: _F32,
    patience: float,
    parts: _I64,
    odds: _F32,
    /,
) -> float:
    """Return the most that a part ends below its peak, or -1 if the odds are incomplete."""

def sync_distances(text: _U8, pattern: _U8, distances: NDArray[np.int16], /) -> None: ...
def encode_packet(payload: bytes, parity: int, /) -> bytes: ...
def intact_payloads(data: bytes, start: int, parity: int, /) -> tuple[list[bytes], int]:
    """Return the payloads up to the first frame that is damaged or has no end, and its start."""

def search_packet(
    frame: bytes, schedule: bytes, work: int, /
) -> tuple[int, tuple[bytes, int, int, int, int, int, int, int] | None]:
    """Return the work done, and the fields of a `Found` for the first hypothesis that holds."""
