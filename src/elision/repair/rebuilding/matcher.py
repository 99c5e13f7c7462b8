"""Finding blocks of the original, known by their hashes, in the receiver's copy."""

from typing import NamedTuple

import numpy as np

from elision import _native
from elision.algebra.goldilocks_field import Elements
from elision.repair.sketch.blocks import Forest
from elision.words import Flags, Integers

# How far small changes are taken to move a block from where its neighbours would put it.
DRIFT = 1 << 14


class Missing(NamedTuple):
    """Blocks of one level, in order."""

    level: int
    indices: Integers
    hashes: Elements

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.indices)

    def where(self, chosen: Flags) -> "Missing":
        return Missing(self.level, self.indices[chosen], self.hashes[chosen])


class Matcher:
    """Each search takes the missing blocks of a level, and returns those that it did not find."""

    def __init__(self, forest: Forest) -> None:
        self._forest = forest
        self._blocks = forest.blocks
        self._copy = forest.data
        self._haystack = _native.Haystack(forest.hasher, forest.data)

    def shifts(self, missing: Missing) -> tuple[Integers, Integers]:
        """How far the found block before each has moved in the copy, and the one after it."""
        starts, offsets, _ = self._forest.pieces.T
        shifts = np.concatenate([[0], offsets - starts, [len(self._copy) - self._blocks.size]])
        before = np.searchsorted(starts, self._blocks.spans(missing.level, missing.indices)[0])
        return shifts[before], shifts[before + 1]

    def _accept(self, missing: Missing, offsets: Integers) -> Missing:
        """An offset below zero stands for none."""
        is_found = offsets >= 0
        if not is_found.any():
            return missing
        is_found &= np.cumsum(is_found) <= self._forest.room(missing.level)
        self._forest.add(missing.level, missing.indices[is_found], offsets[is_found])
        return missing.where(~is_found)

    def _at(self, missing: Missing, shifts: Integers, is_worth_trying: Flags) -> Integers:
        starts, lengths = self._blocks.spans(missing.level, missing.indices)
        offsets = starts + shifts
        is_there = is_worth_trying & (offsets >= 0) & (offsets + lengths <= len(self._copy))
        hashes = np.empty(is_there.sum(), np.uint64)
        self._haystack.hash(np.column_stack([offsets, lengths])[is_there], hashes)
        is_there[is_there] = hashes == missing.hashes[is_there]
        return np.where(is_there, offsets, -1)

    def beside_neighbours(self, missing: Missing) -> Missing:
        """Most blocks have moved as far as the one before them, or as the next."""
        before, after = self.shifts(missing)
        offsets = self._at(missing, before, np.ones(missing.count, bool))
        others = self._at(missing, after, (offsets < 0) & (after != before))
        return self._accept(missing, np.maximum(offsets, others))

    def _scan(self, hashes: Elements, window: int, stretches: Integers) -> Integers:
        stretches = stretches[stretches[:, 1] - stretches[:, 0] >= window]
        stretches[:, 1] -= window
        targets, slots = np.unique(hashes, return_inverse=True)
        positions = np.full(len(targets), -1)
        if len(targets) and len(stretches):
            self._haystack.scan(window, stretches, targets, positions)
        return positions[slots]

    def _within(self, missing: Missing, stretches: Integers, with_tail: bool) -> Missing:
        """The last block may be shorter, and would need a pass of its own."""
        window = self._blocks.leaf_bytes << missing.level
        whole_blocks, rest = divmod(self._blocks.size, window)
        is_tail = missing.indices == whole_blocks
        offsets = np.full(missing.count, -1)
        offsets[~is_tail] = self._scan(missing.hashes[~is_tail], window, stretches)
        missing = self._accept(missing, offsets)
        if (is_tail := missing.indices == whole_blocks).any():
            offsets = np.maximum(
                *(self._at(missing, side, is_tail) for side in self.shifts(missing))
            )
            if with_tail and offsets[-1] < 0:
                offsets[is_tail] = self._scan(missing.hashes[is_tail], rest, stretches)
            missing = self._accept(missing, offsets)
        return missing

    def in_place(self, missing: Missing) -> tuple[Missing, bool]:
        """Search near where the found neighbours of each block would put it.

        The flag says whether the two neighbours always agree on that.
        """
        before, after = self.shifts(missing)
        starts, lengths = self._blocks.spans(missing.level, missing.indices)
        differ = np.abs(before - after) > DRIFT
        firsts = np.append(starts + before, (starts + after)[differ])
        lasts = firsts + np.append(lengths, lengths[differ])
        stretches = np.column_stack([firsts - DRIFT, lasts + DRIFT]).clip(0, len(self._copy))
        return self._within(missing, stretches, with_tail=False), not differ.any()

    def unclaimed(self) -> Integers:
        """The stretches of the copy that no found block has. They shrink as the levels go down."""
        _, offsets, lengths = self._forest.pieces.T
        order = np.argsort(offsets)
        claimed_to = np.maximum.accumulate((offsets + lengths)[order])
        return np.column_stack(
            [np.append(0, claimed_to), np.append(offsets[order], len(self._copy))]
        )

    def in_gaps(self, missing: Missing) -> Missing:
        return self._within(missing, self.unclaimed(), with_tail=False)

    def anywhere(self, missing: Missing) -> Missing:
        return self._within(missing, np.array([[0, len(self._copy)]]), with_tail=True)

    def damaged_stretches(self, missing: Missing) -> tuple[Integers, Integers]:
        """Return the stretches of the copy that no block has, and some that surely differ.

        The second are the unclaimed places of missing blocks, where their neighbours agree on those
        or nothing else lies between the neighbours.
        """
        gaps = self.unclaimed()
        gaps = gaps[gaps[:, 1] > gaps[:, 0]]
        before, after = self.shifts(missing)
        starts, lengths = self._blocks.spans(missing.level, missing.indices)
        is_first = np.diff(missing.indices, prepend=-2) > 1
        is_last = np.roll(is_first, -1)
        runs = np.column_stack([(starts + before)[is_first], (starts + lengths + after)[is_last]])
        blocks = np.column_stack([starts + before, starts + before + lengths])[before == after]
        places = np.vstack([runs[runs[:, 1] > runs[:, 0]], blocks])
        gap_ends = np.append(gaps[:, 1], -1)[np.searchsorted(gaps[:, 0], places[:, 0], "right") - 1]
        return gaps, places[places[:, 1] <= gap_ends]
