"""Reading the rounds only as far as they are needed. A damaged one ends the sketch."""

import hashlib

import numpy as np

from elision import _native
from elision.algebra.goldilocks_field import Elements, minus
from elision.errors import NoMatchError
from elision.repair.sketch.base import Digester, Header, Intake, Need, Sketch
from elision.repair.sketch.blocks import HASH_BYTES, Blocks, Forest
from elision.repair.sketch.format1.layout import CHECK_BYTES, LEAF_BYTES, Layout, check, mask_of
from elision.words import Integers, Symbols

# Its parity takes memory for the whole original, which is limited to a multiple of the copy and
# some new bytes. No such sketch holds more new bytes than that.
_MOST_GROWTH = 4
_MOST_NEW_BYTES = 1 << 22


class Reader(Sketch):
    def __init__(self, header: Header, intake: Intake) -> None:
        self.header = header
        self.intake = intake
        self.blocks = Blocks(header.size, LEAF_BYTES)
        self._layout = Layout(header.size)
        self._rounds = 0
        self._shares = self._layout.rounds()
        self._has_ended = False
        self._parity = [bytearray() for _ in self.blocks.counts]

    def digester(self) -> Digester:
        return hashlib.sha256()

    @property
    def share_intact(self) -> float:
        return 1

    def _read_round(self) -> bool:
        shares = next(self._shares)
        start = self.intake.used
        size = sum(last - first for _, first, last in shares)
        data = self.intake.take(size + CHECK_BYTES)
        if len(data) < size + CHECK_BYTES:
            return False
        if data[size:] != check(self.header, self._rounds + 1, data[:size]):
            self.damaged_at = start
            return False
        for level, first, last in shares:
            self._parity[level] += data[: last - first]
            data = data[last - first :]
        self._rounds += 1
        return True

    def first_met(self, *needs: Need) -> Need | None:
        while True:
            met = (need for need in needs if self._layout.symbols(need[0], self._rounds) >= need[1])
            if (need := next(met, None)) or self._has_ended:
                return need
            self._has_ended = self._rounds == self._layout.most_rounds or not self._read_round()

    def _solve(self, level: int, missing: Integers, known: Elements) -> Elements:
        sent = np.frombuffer(bytes(self._parity[level]), np.uint64, known.size)
        rows = np.empty_like(known)
        _native.solve_missing(missing, sent.reshape(known.shape), known, rows)
        return rows

    def _check_growth(self, forest: Forest) -> None:
        if self.header.size > _MOST_GROWTH * len(forest.data) + _MOST_NEW_BYTES:
            raise NoMatchError(
                f"the sketch was made for a file of {self.header.size:,} bytes, and the copy has "
                f"only {len(forest.data):,}. It is another file, or too little of it."
            )

    def left_halves(self, level: int, missing: Integers, forest: Forest) -> Elements:
        self._check_growth(forest)
        halves = np.zeros(2 * self.blocks.counts[level], np.uint64)
        heaps, stretches = forest.rows(level)
        for index, offset, size in stretches.tolist():
            halves[2 * index :: 2][: size // HASH_BYTES] = np.frombuffer(
                heaps[offset : offset + size], np.uint64
            )
        known = np.empty(len(missing), np.uint64)
        _native.left_child_sums(halves, known)
        return self._solve(level, missing, known[:, None])[:, 0]

    def leaves(self, level: int, missing: Integers, hashes: Elements, forest: Forest) -> Symbols:
        """Return the bytes of the missing blocks, solved for from the leaves' parity."""
        self._check_growth(forest)
        leaves = self.blocks.leaves_in(level, missing)
        mask = mask_of(self.header)
        known, blank = np.empty((2, len(leaves), LEAF_BYTES // 8), np.uint64)
        _native.leaf_sums(
            np.frombuffer(forest.data[:], np.uint8),
            np.ascontiguousarray(forest.pieces),
            mask,
            known,
        )
        # Under the mask, the zeros between the pieces count too.
        starts, lengths = self.blocks.spans(level, missing)
        firsts = np.sort(
            np.concatenate([[0], forest.pieces[:, 0] + forest.pieces[:, 2], starts + lengths])
        )
        lasts = np.sort(np.concatenate([forest.pieces[:, 0], starts, [self.header.size]]))
        gaps = np.column_stack([firsts, 0 * firsts, lasts - firsts])[lasts > firsts]
        _native.leaf_sums(np.zeros(gaps[:, 2].max(initial=0), np.uint8), gaps, mask, blank)
        known = minus(known, minus(np.zeros_like(blank), blank))
        return (self._solve(0, leaves, known) ^ np.uint64(mask)).view(np.uint8).ravel()
