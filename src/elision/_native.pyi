"""The C++ hot loops. Arrays must be contiguous and of exactly the stated type."""

import numpy as np
from numpy.typing import NDArray

_U8 = NDArray[np.uint8]
_U64 = NDArray[np.uint64]
_I64 = NDArray[np.int64]
_Pair = tuple[int, int]

def has_avx2() -> bool: ...
def use_avx2(wanted: bool, /) -> None: ...

class Batch:
    """Received words, and the arrays for each one's first match, its errors and the count."""

    def __init__(
        self, symbols: _U8, starts: _I64, lengths: _I64, first: _U8, errors: _I64, counts: _I64, /
    ) -> None: ...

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
    /,
) -> tuple[bytes, bytes]: ...
def random_table(key: _Pair, modulus: int, seed: _Pair, weights: _U64, /) -> int:
    """Fill `weights` with the seed's table, and return its constant term."""

def fingerprints(weights: _U64, words: _U8, sums: _U64, /) -> None: ...
def seeded_fingerprints(
    key: _Pair, modulus: int, q: int, words: _U8, seeds: _U8, sums: _U64, /
) -> None: ...
def count_lines(text: bytes, /) -> int: ...
def translate_lines(text: bytes, table: _U8, symbols: _U8, lengths: _I64, /) -> int:
    """Write the lines end to end as symbols, and return how many hold any.

    Bytes whose table entry is 128 or more are skipped.
    """
