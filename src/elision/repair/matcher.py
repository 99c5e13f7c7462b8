"""Finding blocks of the original, known by their hashes, in the receiver's copy."""

from itertools import groupby

import numpy as np

from elision.repair.layout import LEAF_BYTES
from elision.repair.tree import Tree
from elision.words import Integers, Symbols

# How far small changes are taken to move a block from where its neighbours would put it.
DRIFT = 1 << 14


class Matcher:
    """Each search takes the missing blocks of a level, and returns those that it did not find."""

    def __init__(self, tree: Tree, copy: Symbols) -> None:
        self._tree, self._copy = tree, copy
        self._pieces: list[tuple[int, int, int]] = []
        # From an offset in the original to the one in the copy, at the borders of found blocks.
        self._ends, self._starts = {0: 0}, {tree.layout.size: len(copy)}

    @property
    def pieces(self) -> Integers:
        """The blocks found, in order: offset in the original, offset in the copy, length."""
        return np.array(sorted(self._pieces), np.int64).reshape(-1, 3)

    def _accept(self, level: int, index: int, offset: int) -> None:
        start, end = self._tree.span(level, index)
        self._tree.fill(level, index, self._copy, offset)
        self._pieces.append((start, offset, end - start))
        self._starts[start], self._ends[end] = offset, offset + end - start

    def _try(self, level: int, index: int, backwards: bool) -> bool:
        start, end = self._tree.span(level, index)
        offset = (
            self._starts.get(end, -1) - (end - start) if backwards else self._ends.get(start, -1)
        )
        if not 0 <= offset <= len(self._copy) - (end - start):
            return False
        if (
            self._tree.hasher.hash(self._copy, offset, end - start)
            != self._tree.levels[level][index]
        ):
            return False
        self._accept(level, index, offset)
        return True

    def beside_neighbours(self, level: int, missing: list[int]) -> list[int]:
        """Most blocks lie right after the block before them, or right before the next."""
        missing = [index for index in missing if not self._try(level, index, False)]
        return [index for index in missing[::-1] if not self._try(level, index, True)][::-1]

    def _scan(self, level: int, missing: list[int], window: int, stretches: Integers) -> list[int]:
        stretches = stretches[stretches[:, 1] - stretches[:, 0] >= window]
        stretches[:, 1] -= window
        if not missing or not len(stretches):
            return missing
        targets, slots = np.unique(self._tree.levels[level][missing], return_inverse=True)
        positions = np.empty(len(targets), np.int64)
        self._tree.hasher.scan(self._copy, window, stretches, targets, positions)
        offsets = positions[slots].tolist()
        for index, offset in zip(missing, offsets, strict=True):
            if offset >= 0:
                self._accept(level, index, offset)
        return [index for index, offset in zip(missing, offsets, strict=True) if offset < 0]

    def _within(
        self, level: int, missing: list[int], stretches: Integers, with_tail: bool
    ) -> list[int]:
        """The last block may be shorter, and would need a pass of its own."""
        window = LEAF_BYTES << level
        whole_blocks, rest = divmod(self._tree.layout.size, window)
        tail = [index for index in missing[-1:] if index == whole_blocks]
        left = self._scan(level, missing[: len(missing) - len(tail)], window, stretches)
        tail = self.beside_neighbours(level, tail)
        return left + (self._scan(level, tail, rest, stretches) if with_tail else tail)

    def in_place(self, level: int, missing: list[int]) -> tuple[list[int], bool]:
        """Search near where the found neighbours of each run of missing blocks would put them.

        The flag says whether the two neighbours of every run agree on that.
        """
        stretches, agree = [], True
        for _, numbered in groupby(enumerate(missing), key=lambda pair: pair[1] - pair[0]):
            spans = [self._tree.span(level, index) for _, index in numbered]
            first, last = spans[0][0], spans[-1][1]
            before, after = self._ends[first] - first, self._starts[last] - last
            is_close = abs(before - after) <= DRIFT
            agree &= is_close
            for shift in [before] if is_close else [before, after]:
                stretches += [(start + shift - DRIFT, end + shift + DRIFT) for start, end in spans]
        inside = np.array(stretches, np.int64).reshape(-1, 2).clip(0, len(self._copy))
        return self._within(level, missing, inside, with_tail=False), agree

    def in_gaps(self, level: int, missing: list[int]) -> list[int]:
        """Search what no block has claimed, which shrinks as the levels go down."""
        _, offsets, lengths = self.pieces.T
        order = np.argsort(offsets)
        claimed_to = np.maximum.accumulate((offsets + lengths)[order])
        gaps = np.column_stack(
            [np.append(0, claimed_to), np.append(offsets[order], len(self._copy))]
        )
        return self._within(level, missing, gaps, with_tail=False)

    def anywhere(self, level: int, missing: list[int]) -> list[int]:
        return self._within(level, missing, np.array([[0, len(self._copy)]]), with_tail=True)
