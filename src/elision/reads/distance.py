"""Edit distances between reads."""

import numpy as np

from elision import _native
from elision.words import Flags, Integers, Words

# More than any distance, so that none is cut short.
_NO_LIMIT = 1 << 40


def distances(
    ones: Words, others: Words, flipped: Flags | None = None, most: Integers | None = None
) -> Integers:
    """The distance of each pair, or some number above its `most`.

    It is exact for words whose best alignment strays by under 30 symbols from the diagonal, and
    otherwise too large. A `flipped` pair takes the reverse complement of the other word.
    """
    edits = np.full(len(ones), _NO_LIMIT) if most is None else most.copy()
    turns = np.zeros(len(ones), bool) if flipped is None else flipped
    _native.distances(ones.arrays, others.arrays, turns, edits)
    return edits
