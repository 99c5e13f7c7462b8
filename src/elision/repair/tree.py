"""The hashes of a file's blocks on every level, and parity over them."""

import numpy as np
from numpy.typing import NDArray

from elision import _native
from elision.repair.layout import LEAF_BYTES, Layout
from elision.words import Integers, Symbols


class Tree:
    """Blocks that are not filled in have the hash 0, and so add nothing to any parity."""

    def __init__(self, layout: Layout, point: int) -> None:
        self.layout, self.hasher = layout, _native.Hasher(point)
        self._hashes = np.zeros(sum(layout.counts), np.uint64)
        self.levels = np.split(self._hashes, np.cumsum(layout.counts)[:-1])

    def span(self, level: int, index: int) -> tuple[int, int]:
        """Where a block starts and ends in the file."""
        start = index * LEAF_BYTES << level
        return start, min(start + (LEAF_BYTES << level), self.layout.size)

    def fill(self, level: int, index: int, data: Symbols, offset: int) -> None:
        """Take a block, and with it all blocks under it, from `data` at `offset`."""
        start, end = self.span(level, index)
        self.hasher.fill(
            self._hashes, self.layout.counts[0], level, index, data, offset, end - start
        )

    def parity(self, level: int, count: int) -> NDArray[np.uint64]:
        """Shape (count, 1): sums over the left children of a level's blocks."""
        sums = np.empty(count, np.uint64)
        _native.left_child_sums(self.levels[level - 1], sums)
        return sums[:, None]


def leaf_parity(data: Symbols, pieces: Integers, mask: int, count: int) -> NDArray[np.uint64]:
    """Shape (count, 8): sums over the leaves that `pieces` take from `data`."""
    sums = np.empty((count, LEAF_BYTES // 8), np.uint64)
    _native.leaf_sums(data, pieces, mask, sums)
    return sums
