"""Making many edits at once to a packed batch of words."""

from typing import NamedTuple

import numpy as np

from elision.words import Integers, Words

_NONE: Integers = np.empty(0, np.int64)


class Script(NamedTuple):
    """Edits to a batch, at offsets in its buffer."""

    deleted: Integers
    replaced: Integers = _NONE
    added: Integers = _NONE  # to the replaced symbols, modulo q
    inserted_at: Integers = _NONE
    inserted: Integers = _NONE
    inserted_into: Integers = _NONE  # the word, which an offset on a border leaves open

    def apply(self, batch: Words, q: int) -> Words:
        symbols = batch.symbols
        deleted = self.deleted
        lengths = batch.lengths - np.bincount(owners(batch, deleted), minlength=len(batch))
        if len(self.replaced) or len(self.inserted):
            symbols = symbols.copy()
            symbols[self.replaced] = (symbols[self.replaced] + self.added) % q
            symbols = np.insert(symbols, self.inserted_at, self.inserted)
            deleted = deleted + np.searchsorted(np.sort(self.inserted_at), deleted, "right")
            lengths += np.bincount(self.inserted_into, minlength=len(batch))
        return Words.end_to_end(np.delete(symbols, deleted), lengths)


def owners(words: Words, offsets: Integers) -> Integers:
    return np.searchsorted(words.starts, offsets, "right") - 1
