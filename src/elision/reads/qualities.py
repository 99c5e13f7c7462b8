"""Reads that carry their quality scores: each byte has a symbol in its low two bits.

The other six hold its quality class. That is 0 where there is no score, so plain symbols are
such reads too, and it stays in place under `Words.both_ways`.
"""

import numpy as np
from numpy.typing import NDArray

from elision.words import Symbols, Words

SHIFT, CLASSES = 2, 64
# The class of a base that the sequencer could not call.
UNCALLED = CLASSES - 1
# FASTQ writes the Phred score 0 as this character.
PHRED_ZERO = ord("!")


def classes(phred: NDArray[np.integer]) -> Symbols:
    """Scores from 61 up, an error in a million, share a class."""
    return (np.clip(phred, 0, UNCALLED - 2) + 1).astype(np.uint8)


def symbols_of(reads: Words) -> Words:
    return Words(reads.symbols & np.uint8(3), reads.starts, reads.lengths)
