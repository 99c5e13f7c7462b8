"""A file as a tree of blocks, and the hashes of those that are known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from elision import _native
from elision.algebra.goldilocks_field import Elements
from elision.words import Integers, each_of

HASH_BYTES = 8


class Data(Protocol):
    """Bytes in memory, or ones that are read as slices of them are taken."""

    def __len__(self) -> int: ...
    def __getitem__(self, stretch: slice, /) -> memoryview: ...


@dataclass(frozen=True)
class Blocks:
    """Level 0 holds the leaves; a block of level l + 1 joins two of level l."""

    size: int
    leaf_bytes: int

    @cached_property
    def counts(self) -> list[int]:
        """Blocks on each level, up to the single one."""
        leaves = max(-(-self.size // self.leaf_bytes), 1)
        return [-(-leaves >> level) for level in range((leaves - 1).bit_length() + 1)]

    @property
    def top(self) -> int:
        return len(self.counts) - 1

    def spans(self, level: int, indices: Integers) -> tuple[Integers, Integers]:
        """Where these blocks start in the file, and their lengths."""
        starts = indices * (self.leaf_bytes << level)
        return starts, np.minimum(self.leaf_bytes << level, self.size - starts)

    def leaves(self, level: int, indices: Integers) -> Integers:
        """How many each of these blocks has."""
        return -(-self.spans(level, indices)[1] // self.leaf_bytes)

    def leaves_in(self, level: int, indices: Integers) -> Integers:
        owners, steps = each_of(self.leaves(level, indices))
        return (indices[owners] << level) + steps


def hashes_of(hasher: _native.Hasher, data: Data, offsets: Integers, lengths: Integers) -> Elements:
    hashes = np.empty(len(offsets), np.uint64)
    hasher.hash(data, np.column_stack([offsets, lengths]), hashes)
    return hashes


class Forest:
    """The blocks that some data supplies, each with the hashes of all the left halves within it.

    Blocks that are not here count as zeros, and so add nothing to any parity.
    """

    def __init__(self, blocks: Blocks, hasher: _native.Hasher, data: Data, most_bytes: int) -> None:
        """It holds blocks of `most_bytes` in all, however large the file is said to be."""
        self.blocks = blocks
        self.hasher = hasher
        self.data = data
        # The last block takes the room of a whole one. Pages that are never written cost nothing.
        leaves = min(2 * most_bytes // blocks.leaf_bytes + 2, 1 << blocks.top)
        self._heaps = np.zeros(leaves, np.uint64)
        self._used = 0
        self._rows = np.empty((0, 5), np.int64)
        """In the file's order: a block's start, offset in the data, length, level, and heap."""

    @property
    def pieces(self) -> Integers:
        """In order: the start of each block in the file, its offset in the data, and its length."""
        return self._rows[:, :3]

    def room(self, level: int) -> int:
        """Return the number of further blocks of this level that fit."""
        return (len(self._heaps) - self._used) >> level

    def add(self, level: int, indices: Integers, offsets: Integers) -> Elements:
        """Take these blocks from the data, and return their hashes."""
        starts, lengths = self.blocks.spans(level, indices)
        heaps = self._heaps[self._used :][: len(indices) << level].reshape(len(indices), 1 << level)
        windows = np.column_stack([offsets, lengths])
        self.hasher.fill(self.data, windows, level, self.blocks.leaf_bytes, heaps)
        places = self._used + (np.arange(len(indices)) << level)
        rows = np.vstack(
            [self._rows, np.column_stack([starts, windows, 0 * starts + level, places])]
        )
        self._rows = rows[np.argsort(rows[:, 0], kind="stable")]
        self._used += heaps.size
        return heaps[:, 0].copy()

    def rows(self, level: int) -> tuple[Data, Integers]:
        """What a level's parity is taken over: leaves, or the hashes of its blocks' left halves.

        That is a buffer, and for each stretch of rows its first index, its offset and its bytes.
        """
        size = self.blocks.leaf_bytes << level
        starts, offsets, lengths, levels, places = self._rows[self._rows[:, 3] >= level].T
        if level == 0:
            return self.data, np.column_stack([starts // size, offsets, lengths])
        firsts = places + (1 << (levels - level))
        counts = -(-lengths // size)
        stretches = np.column_stack([starts // size, HASH_BYTES * firsts, HASH_BYTES * counts])
        return self._heaps.view(np.uint8).data, stretches

    def forget_hashes(self) -> None:
        """The leaves' parity does not need them, and does need memory."""
        self._heaps = np.zeros(0, np.uint64)
        self._used = 0
