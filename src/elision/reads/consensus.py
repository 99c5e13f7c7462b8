"""One sequence from several noisy reads of it."""

import numpy as np
import spoa

# More reads cost time and no longer change the vote.
_MOST_READS = 20
# A global alignment in which every kind of edit costs about the same.
_SCORES = {"algorithm": 1, "m": 2, "n": -4, "g": -4, "e": -3, "q": -4, "c": -3}
_CHOICES = np.frombuffer(b"ACGT-", np.uint8)


def consensus(reads: list[bytes], length: int | None) -> tuple[bytes, bytes]:
    """Two guesses at the strand: the vote in each column of an alignment, and its heaviest path.

    Reads of the likeliest length go first, because the alignment grows from them.
    """
    usual = length or sorted(map(len, reads))[len(reads) // 2]
    chosen = sorted(reads, key=lambda read: abs(len(read) - usual))[:_MOST_READS]
    path, rows = spoa.poa([read.decode() for read in chosen], **_SCORES)
    columns = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1)
    votes = (columns == _CHOICES[:, None, None]).sum(axis=1)
    support = 2 * votes[:4].max(axis=0) + votes[:4].sum(axis=0) - 3 * votes[4]
    keep = support > 0
    if length and abs(keep.sum() - length) <= 3:
        # The strand's length is known, so it settles columns where the vote is close.
        order = np.argsort(-support, kind="stable")
        close = np.abs(support) <= len(rows)
        forced = np.isin(np.arange(len(support)), order[:length])
        keep = np.where(close, forced, keep)
    return _CHOICES[votes[:4].argmax(axis=0)][keep].tobytes(), path.encode()
