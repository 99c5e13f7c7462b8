"""Grouping reads of the same strand, without references and in near-linear time."""

from math import ceil, log

import edlib
import numpy as np
from numpy.typing import NDArray

from elision._files import Progress
from elision.dna.bases import reverse_complement, to_letters
from elision.words import Words

_BIN_BITS = 5
_EMPTY = np.uint32(2**32 - 1)
_BATCH = 1024
# Two reads of one strand differ by twice the error rate; unrelated ones by about 0.53 a base.
_MOST_DIFFERENCE = 0.33


def _signatures(reads: Words, k: int) -> NDArray[np.uint32]:
    """Shape (bins, reads): the least hash in each bin among a read's k-mers, on either strand."""
    places = max(len(reads.symbols) - k + 1, 0)
    forward, backward = np.zeros((2, places), np.uint32)
    for offset in range(k):
        symbols = reads.symbols[offset : offset + places].astype(np.uint32)
        forward |= symbols << 2 * (k - 1 - offset)
        backward |= (symbols ^ 3) << 2 * offset
    # Multiplying by 2^32 over the golden ratio mixes the k-mer, and is one to one.
    hashes = np.minimum(forward, backward) * np.uint32(0x9E3779B1)
    owners = np.repeat(np.arange(len(reads)), reads.lengths)
    inside = owners[:places] == owners[k - 1 :]
    signatures = np.full(len(reads) << _BIN_BITS, _EMPTY)
    cells = (hashes >> 32 - _BIN_BITS) * np.int64(len(reads)) + owners[:places]
    np.minimum.at(signatures, cells[inside], hashes[inside])
    return signatures.reshape(-1, len(reads))


def _are_close(one: bytes, other: bytes) -> bool:
    limit = int(_MOST_DIFFERENCE * len(one))
    return bool(edlib.align(one, other, k=limit)["editDistance"] >= 0)


def cluster(reads: Words, progress: Progress) -> list[list[bytes]]:
    """Group the reads, and turn those of each group the same way.

    Reads that share a sampled k-mer are neighbours after sorting, and only neighbours are
    aligned. Each read has at most one such partner per bin, so the alignments are linear.
    """
    if not len(reads):
        return []
    # Two more bases than it takes to tell all k-mers apart keep chance partners rare.
    k = min(max(ceil(log(reads.lengths.sum(), 4)) + 2, 11), 16)
    signatures = np.hstack([_signatures(batch, k) for batch in reads.batches(_BATCH)])
    letters = [to_letters(read) for read in reads]
    labels = np.arange(len(reads))
    members = {index: [index] for index in range(len(reads))}
    for done, row in enumerate(signatures):
        progress("clustering reads", done, len(signatures))
        order = np.argsort(row, kind="stable")
        ones, others = order[:-1], order[1:]
        paired = (
            (row[ones] == row[others]) & (row[ones] != _EMPTY) & (labels[ones] != labels[others])
        )
        for one, other in zip(ones[paired].tolist(), others[paired].tolist(), strict=True):
            small, large = int(labels[one]), int(labels[other])
            if small == large:
                continue
            if len(members[small]) > len(members[large]):
                small, large = large, small
            if not _are_close(letters[one], letters[other]):
                if not _are_close(letters[one], reverse_complement(letters[other])):
                    continue
                for index in members[small]:
                    letters[index] = reverse_complement(letters[index])
            labels[members[small]] = large
            members[large] += members.pop(small)
    return [[letters[index] for index in group] for group in members.values()]
