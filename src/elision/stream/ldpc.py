"""The irregular repeat-accumulate LDPC code of one layer."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from elision import _native
from elision.stream.aligner import Floats
from elision.stream.keystream import keystream
from elision.words import Symbols

# A search over degree distributions found these two within 1% of the best at every rate.
_LOW_DEGREE = 3
_HIGH_DEGREE = 20

_MOST_ITERATIONS = 150
# Decoding stops after so many iterations without progress.
_PATIENCE = 12
# Enough for the layers of two sizes of block, and for those of the header.
_CACHED_GRAPHS = 48


def message_degrees(message_bytes: int, parity_bytes: int) -> Symbols:
    """Return the number of checks on each message byte. Lower rates have more high degrees."""
    length = message_bytes + parity_bytes
    per_mille = 115 * length**2 + 60 * length * parity_bytes + 280 * parity_bytes**2
    high_count = message_bytes * per_mille // (1000 * length**2)
    degrees = np.full(message_bytes, min(_LOW_DEGREE, parity_bytes), np.uint8)
    degrees[:high_count] = min(_HIGH_DEGREE, parity_bytes)
    return degrees


def edge_draws(message_bytes: int, parity_bytes: int) -> NDArray[np.uint32]:
    """Return the random number that places each edge of the message bytes."""
    edges = int(message_degrees(message_bytes, parity_bytes).sum())
    return keystream(4 * edges, "graph", message_bytes, parity_bytes).view("<u4")


@lru_cache(maxsize=_CACHED_GRAPHS)
def _graph(message_bytes: int, parity_bytes: int) -> _native.LdpcGraph:
    degrees = message_degrees(message_bytes, parity_bytes)
    return _native.LdpcGraph(degrees, parity_bytes, edge_draws(message_bytes, parity_bytes))


def encode(message: Symbols, parity_bytes: int) -> Symbols:
    """Return the message bytes followed by their parity bytes."""
    codeword = np.concatenate([message, np.empty(parity_bytes, np.uint8)])
    _graph(len(message), parity_bytes).encode(codeword)
    return codeword


def decode(
    llrs: Floats, parity_bytes: int, iterations: int = _MOST_ITERATIONS
) -> tuple[Floats, int]:
    """Return the posterior log-likelihood ratios, and how many parity checks still fail.

    There is a ratio for each bit of the codeword. It is in bits, and positive for a likely 0.
    """
    posteriors = llrs.copy()
    graph = _graph(len(llrs) // 8 - parity_bytes, parity_bytes)
    failing_checks = graph.decode(posteriors, iterations, _PATIENCE)
    return posteriors, failing_checks
