"""Down the levels: find what the copy has, and take the rest from the sketch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from elision import _native
from elision.algebra.goldilocks_field import PRIME, minus, times
from elision.errors import NoMatchError
from elision.files.arguments import Progress
from elision.repair.rebuilding.estimate import shortfall
from elision.repair.rebuilding.matcher import DRIFT, Matcher, Missing
from elision.repair.sketch.base import Need, Sketch
from elision.repair.sketch.blocks import Data, Forest
from elision.words import Integers, Symbols

# A copy this small is searched whole on every level, which also finds repeats of lost text.
_SMALL_COPY = 1 << 22
# The most that the copy may supply: a multiple of its size, and some bytes more. With that, nothing
# that is allocated depends on what a header claims.
_MOST_REPEATS = 4
_MOST_MORE = 1 << 22
# Zeros take no memory, but they take time to check and to write. So a file is limited to these
# bytes, and this multiple of the copy and the sketch more.
_FREE_BYTES = 1 << 34
_MOST_GROWTH = 1024
_CHUNK_BYTES = 1 << 18


def most_supplied_by(copy_size: int) -> int:
    return _MOST_REPEATS * copy_size + _MOST_MORE


@dataclass(frozen=True)
class Rebuilt:
    """The original, as pieces of the copy and of what the sketch gave. Between them are zeros."""

    size: int
    copy: Data
    found: Integers
    """In order: the start of each piece in the original, its offset in the copy, its length."""
    solved: Symbols
    missing: Integers
    """The same for the pieces of `solved`."""

    @property
    def is_the_copy(self) -> bool:
        """Every piece is in its own place, and there are no gaps."""
        starts, offsets, lengths = self.found.T
        return bool(self.size == len(self.copy) == lengths.sum() and (starts == offsets).all())

    def _pieces(self) -> Iterator[tuple[int, Data, int, int]]:
        """List each one's start, and its source, offset and length."""
        rows = np.vstack([self.found, self.missing + np.array([0, len(self.copy) + 1, 0])])
        starts, offsets, lengths = rows[np.argsort(rows[:, 0])].T
        goes_on = (np.diff(starts) == lengths[:-1]) & (np.diff(offsets) == lengths[:-1])
        firsts = np.flatnonzero(np.append(True, ~goes_on))[: len(rows)]
        sizes = np.add.reduceat(lengths, firsts)
        for start, offset, size in zip(
            *(a.tolist() for a in (starts[firsts], offsets[firsts], sizes)), strict=True
        ):
            if offset > len(self.copy):
                yield start, self.solved.data, offset - len(self.copy) - 1, size
            else:
                yield start, self.copy, offset, size

    def chunks(self) -> Iterator[memoryview]:
        """All in one buffer, so that what is checked is what is written, whatever the copy does."""
        buffer = np.empty(_CHUNK_BYTES, np.uint8)
        first = 0
        filled = 0
        for start, source, offset, size in (*self._pieces(), (self.size, self.copy, 0, 0)):
            while first + filled < start + size:
                at = first + filled - start
                room = buffer[filled:]
                taken = min(len(room), -at if at < 0 else size - at)
                room[:taken] = (
                    0
                    if at < 0
                    else np.frombuffer(source[offset + at : offset + at + taken], np.uint8)
                )
                filled += taken
                if filled == len(buffer):
                    yield buffer.data
                    first = first + filled
                    filled = 0
        yield buffer[:filled].data


class Rebuilder:
    def __init__(self, copy: Data, sketch: Sketch, progress: Progress) -> None:
        self._copy = copy
        self._sketch = sketch
        self._progress = progress
        self._blocks = sketch.blocks
        most = most_supplied_by(len(copy))
        self._forest = Forest(self._blocks, _native.Hasher(sketch.header.point), self._copy, most)
        self._matcher = Matcher(self._forest)
        # The missing blocks that call for a search of the gaps, and of the whole copy.
        self._next_gap_search = 4 if len(copy) < 1 << 26 else 8
        self._next_full_search = 256
        self._history: list[Missing] = []

    def _in_likely_places(self, missing: Missing) -> Missing:
        """Trade a few symbols of the sketch against passes over a large copy."""
        if self._blocks.leaf_bytes << missing.level < 16 * DRIFT:
            missing = self._matcher.beside_neighbours(missing)
        else:
            sought = missing.count
            missing, is_in_place = self._matcher.in_place(missing)
            # Moved blocks leave no trace in the lengths. They show as a count that keeps doubling.
            may_be_moved = missing.count > max(self._next_gap_search, 0.75 * sought)
            if missing.count <= 2 or (is_in_place and not may_be_moved):
                return missing
            self._next_gap_search = 3 * missing.count
        return self._matcher.in_gaps(missing)

    def _need_met(self, missing: Missing) -> Need | None:
        """Enough to solve for all the leaves of these blocks, or else for their halves."""
        leaves = int(self._blocks.leaves(missing.level, missing.indices).sum())
        return self._sketch.first_met((0, leaves), (missing.level, missing.count))

    def _still_missing(self, missing: Missing) -> tuple[Missing, Need]:
        """Look for the blocks, and read enough of the sketch to make up for the rest."""
        # Only zeros have the hash 0, but for a collision.
        missing = missing.where(missing.hashes != 0)
        is_thorough = len(self._copy) <= _SMALL_COPY
        missing = (
            self._matcher.beside_neighbours(missing)
            if is_thorough
            else self._in_likely_places(missing)
        )
        if missing.count > self._next_full_search:
            is_thorough = True
            self._next_full_search = 16 * missing.count
        if is_thorough or not self._need_met(missing):
            missing = self._matcher.anywhere(missing)
        self._history = [*self._history[-1:], missing]
        if not (need := self._need_met(missing)):
            if self._sketch.damaged_at is not None:
                raise NoMatchError(
                    f"the sketch is damaged after byte {self._sketch.damaged_at:,}, and the part "
                    "before that is too small for this copy. Fetch the sketch again."
                )
            raise shortfall(self._sketch, self._forest, self._history)
        return missing, need

    def _halves(self, missing: Missing) -> Missing:
        """Parity gives the left half of each missing block, and the block then gives the right."""
        level, indices, hashes = missing
        lefts = self._sketch.left_halves(level, indices, self._forest)
        unshift = pow(self._sketch.header.point, -(self._blocks.leaf_bytes << (level - 1)), PRIME)
        both = np.column_stack([lefts, times(minus(hashes, lefts), unshift)]).ravel()
        halves = Missing(level - 1, (2 * indices[:, None] + np.arange(2)).ravel(), both)
        return halves.where(halves.indices < self._blocks.counts[level - 1])

    def _check_growth(self) -> None:
        size = self._blocks.size
        intake = self._sketch.intake
        lacking = (size - _FREE_BYTES) // _MOST_GROWTH - len(self._copy) - intake.used
        if lacking > 0 and not intake.fill(len(intake.held) + lacking):
            raise NoMatchError(
                f"the sketch was made for a file of {size:,} bytes, and the copy has only "
                f"{len(self._copy):,}. It is another file, or too little of it."
            )

    def run(self) -> Rebuilt:
        """Halve the missing blocks from the root down, and solve for what the copy lacks."""
        self._check_growth()
        top = self._blocks.top
        roots = np.array([self._sketch.header.root], np.uint64)
        missing = Missing(top, np.array([0]), roots).where(np.array([self._blocks.size > 0]))
        while True:
            self._progress("repairing", top - missing.level, top + 1)
            missing, (level, _) = self._still_missing(missing)
            if level == 0:
                break
            missing = self._halves(missing)
        self._forest.forget_hashes()
        solved = (
            self._sketch.leaves(*missing, self._forest) if missing.count else np.zeros(0, np.uint8)
        )
        starts, lengths = self._blocks.spans(missing.level, missing.indices)
        places = np.column_stack([starts, np.cumsum(lengths) - lengths, lengths])
        return Rebuilt(self._blocks.size, self._copy, self._forest.pieces, solved, places)
