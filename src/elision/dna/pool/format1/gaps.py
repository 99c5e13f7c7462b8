"""Strands of format 1 whose mates leave out a few bases, which the check can fill in."""

import numpy as np

from elision.dna.pool.format1.shards import ShardCode, Shards
from elision.dna.reads import qualities
from elision.dna.reads.preparation import Strands
from elision.words import Words, to_digits

# Each base takes four times the tries: 16,384 and some milliseconds for this many.
MOST_BASES = 7
# The symbols of the last check that must be left to tell a right filling from a wrong one.
_SPARE_CHECK = 4
_BATCH_SYMBOLS = 1 << 22


def filled_in(code: ShardCode, strands: Strands) -> Shards:
    """The shards of the reads that have no error but their uncalled bases."""
    manifest = code.manifest
    reads = strands.reads
    rows = reads[reads.lengths == manifest.length].packed().symbols.reshape(-1, manifest.length)
    is_uncalled = (rows >> qualities.SHIFT) == qualities.UNCALLED
    counts = is_uncalled.sum(axis=1)
    found = [code.decode(Words.of([]), 0, 0, True)]
    for count in range(1, min(MOST_BASES, sum(manifest.checks) - _SPARE_CHECK) + 1):
        fillings = to_digits(np.arange(4**count), count, 4)
        items = np.flatnonzero(counts == count)
        size = max(_BATCH_SYMBOLS // (len(fillings) * manifest.length), 1)
        for batch in np.split(items, range(size, len(items), size)):
            tries = np.repeat(rows[batch] & np.uint8(3), len(fillings), axis=0)
            gaps = np.repeat(is_uncalled[batch], len(fillings), axis=0)
            tries[gaps] = np.tile(fillings.ravel(), len(batch))
            found.append(code.decode(Words.of_rows(tries), 0, 0, True))
    *arrays, backward = zip(*found, strict=True)
    return Shards._make([*map(np.concatenate, arrays), sum(backward)])
