"""Rebuilding the original from a copy and a sketch."""

import io
from dataclasses import dataclass
from math import ceil, log, sqrt
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from elision import _files, _native
from elision._files import PathLike, Progress, no_progress
from elision.errors import DecodeError, NoMatchError, ShortSketchError
from elision.repair.layout import LEAF_BYTES, PRIME, digest_of
from elision.repair.matcher import DRIFT, Matcher
from elision.repair.reader import Reader
from elision.repair.tree import Tree, leaf_parity

# A copy this small is searched whole on every level, which also finds repeats of lost text.
_SMALL_COPY = 1 << 22
# The original may be this many times the copy, and so many bytes more. That bounds what a header
# from outside can make us allocate and compute; no sketch holds more new bytes than the second.
_MOST_GROWTH, _MOST_NEW_BYTES = 4, 1 << 22


@dataclass(frozen=True)
class RepairReport:
    size: int
    """Bytes in the original."""
    sketch_used: int
    """The prefix of the sketch that was read."""
    from_sketch: int
    """Bytes of the original that the copy did not supply."""
    intact: bool
    """The copy was the original already."""


class _Repair:
    def __init__(self, copy: memoryview, reader: Reader, progress: Progress) -> None:
        self._copy, self._reader, self._progress = copy, reader, progress
        self._data = np.frombuffer(copy, np.uint8)
        self._tree = Tree(reader.layout, reader.header.point)
        self._matcher = Matcher(self._tree, self._data)
        # The missing blocks that call for a search of the gaps, and of the whole copy.
        self._next_gap_search, self._next_full_search = 4 if len(copy) < 1 << 26 else 8, 256

    def _shortfall(self, level: int, missing: int) -> DecodeError:
        reader, layout = self._reader, self._reader.layout
        if reader.damaged_at is not None:
            return NoMatchError(
                f"the sketch is damaged after byte {reader.damaged_at:,}, and the part before that "
                "is too small for this copy. Fetch the sketch again."
            )
        problem, blocks = (
            f"the sketch, at {reader.used:,} bytes, is too small",
            layout.counts[level],
        )
        if missing == blocks:
            return ShortSketchError(
                f"{problem}, or was made for another file: none of the {blocks:,} blocks that it "
                "describes is in the copy. If the file is right, use a much larger sketch."
            )
        # This many scattered changes would spoil as many blocks of this level, give or take.
        changes = -blocks * log(1 - missing / blocks)
        rounds = layout.rounds_for(0, missing) if level == 0 else ceil(changes + 2 * sqrt(changes))
        if missing > layout.symbols(level, layout.most_rounds):
            return ShortSketchError(f"{problem}, and so would any be: too much has changed.")
        estimate = layout.bytes_for(min(rounds, layout.most_rounds))
        doubt = "" if level == 0 else ", and more if long stretches have changed"
        error = ShortSketchError(f"{problem}: this copy needs about {estimate:,} bytes{doubt}.")
        error.estimate = estimate
        return error

    def _likely_places(self, level: int, missing: list[int]) -> list[int]:
        """Trade a few rounds of sketch against passes over a large copy."""
        if LEAF_BYTES << level < 16 * DRIFT:
            missing = self._matcher.beside_neighbours(level, missing)
        else:
            sought = len(missing)
            missing, is_in_place = self._matcher.in_place(level, missing)
            # Moved blocks leave no trace in the lengths. They show as a count that keeps doubling.
            may_be_moved = len(missing) > max(self._next_gap_search, 0.75 * sought)
            if len(missing) <= 2 or (is_in_place and not may_be_moved):
                return missing
            self._next_gap_search = 3 * len(missing)
        return self._matcher.in_gaps(level, missing)

    def _still_missing(self, level: int, missing: list[int]) -> list[int]:
        """Look for the blocks, and read enough of the sketch to make up for the rest."""
        is_thorough = len(self._copy) <= _SMALL_COPY
        if is_thorough:
            missing = self._matcher.beside_neighbours(level, missing)
        else:
            missing = self._likely_places(level, missing)
        if len(missing) > self._next_full_search:
            is_thorough, self._next_full_search = True, 16 * len(missing)
        if is_thorough or not self._reader.reach(level, len(missing)):
            missing = self._matcher.anywhere(level, missing)
        if not self._reader.reach(level, len(missing)):
            raise self._shortfall(level, len(missing))
        return missing

    def _solve(
        self, level: int, missing: list[int], known: NDArray[np.uint64]
    ) -> NDArray[np.uint64]:
        rows, sent = np.empty_like(known), self._reader.parity(level, len(missing))
        _native.solve_missing(np.array(missing, np.int64), sent, known, rows)
        return rows

    def _children(self, level: int, missing: list[int]) -> list[int]:
        """Parity gives the left child of each missing block, and the block then gives the right."""
        parents, below = self._tree.levels[level], self._tree.levels[level - 1]
        lefts = self._solve(level, missing, self._tree.parity(level, len(missing)))[:, 0].tolist()
        unshift = pow(self._reader.header.point, -(LEAF_BYTES << level - 1), PRIME)
        for index, left in zip(missing, lefts, strict=True):
            pair = below[2 * index : 2 * index + 2]
            pair[:] = [left, (int(parents[index]) - left) * unshift % PRIME][: len(pair)]
        return [c for index in missing for c in (2 * index, 2 * index + 1) if c < len(below)]

    def run(self) -> tuple[list[memoryview], int]:
        """The original in pieces, and how many of its bytes came from the sketch."""
        header, top = self._reader.header, len(self._tree.levels) - 1
        self._tree.levels[top][0] = header.root
        missing = [0] if header.size else []
        for level in range(top, -1, -1):
            self._progress("repairing", top - level, top + 1)
            missing = self._still_missing(level, missing)
            if level and missing:
                missing = self._children(level, missing)
        found = self._matcher.pieces
        pieces = {start: self._copy[offset:][:length] for start, offset, length in found.tolist()}
        if missing:
            known = leaf_parity(self._data, found, header.mask, len(missing))
            leaves = self._solve(0, missing, known) ^ np.uint64(header.mask)
            for index, leaf in zip(missing, leaves.view(np.uint8), strict=True):
                start, end = self._tree.span(0, index)
                pieces[start] = leaf[: end - start].data
        return [pieces[start] for start in sorted(pieces)], header.size - int(found[:, 2].sum())


def _repair(
    copy: memoryview, reader: Reader, progress: Progress
) -> tuple[list[memoryview], RepairReport]:
    header = reader.header
    if len(copy) == header.size and digest_of(copy) == header.digest:
        return [copy], RepairReport(header.size, reader.used, 0, intact=True)
    if header.size > _MOST_GROWTH * len(copy) + _MOST_NEW_BYTES:
        raise NoMatchError(
            f"the sketch was made for a file of {header.size:,} bytes, and the copy has only "
            f"{len(copy):,}. It is another file, or too little of it."
        )
    pieces, from_sketch = _Repair(copy, reader, progress).run()
    if digest_of(*pieces) != header.digest:
        raise NoMatchError(
            "the rebuilt file fails its digest: the sketch is damaged, or its hash met a rare "
            "collision. A fresh sketch of the same file will work."
        )
    return pieces, RepairReport(header.size, reader.used, from_sketch, intact=False)


def repair_bytes(copy: bytes, sketch: bytes) -> bytes:
    """Return the original of `copy`, or raise `DecodeError`.

    >>> from elision import sketch_bytes
    >>> original = b"".join(b"line %d\\n" % i for i in range(10_000))
    >>> sketch = sketch_bytes(original, size=500)
    >>> repair_bytes(original.replace(b"line 77\\n", b"lime\\n"), sketch) == original
    True
    """
    reader = Reader(io.BytesIO(_files.as_bytes("sketch", sketch)))
    return b"".join(_repair(_files.as_bytes("copy", copy), reader, no_progress)[0])


def repair_file(
    copy: PathLike,
    sketch: PathLike,
    output: PathLike,
    *,
    force: bool = False,
    progress: Progress = no_progress,
) -> RepairReport:
    """Write the original, or raise `DecodeError` and write nothing.

    The sketch is read only as far as needed. With `force`, the output may be the copy itself,
    which is then replaced in one step.
    """
    if _files.is_stream(copy) and _files.is_stream(sketch):
        raise ValueError("only one of the copy and the sketch can come from standard input")
    _files.check_output(output, force, [sketch])
    with _files.open_input(sketch) as stream:
        reader = Reader(stream)
        pieces, report = _repair(_files.map_input(copy), reader, progress)
    is_named = not (_files.is_stream(copy) or _files.is_stream(output))
    if not (report.intact and is_named and Path(output).exists() and Path(output).samefile(copy)):
        with _files.open_output(output, force) as file:
            for piece in pieces:
                for first in range(0, len(piece), 1 << 26):
                    file.write(piece[first : first + (1 << 26)])
    return report
