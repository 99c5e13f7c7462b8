"""Finding a strand's flanks in its reads, and cutting them off."""

from functools import cached_property

import edlib
import numpy as np

from elision.dna.bases import reverse_complement, to_letters, to_symbols
from elision.dna.flanks import LONGEST_STRAND, SHORTEST_STRAND, Flanks
from elision.reads.qualities import symbols_of
from elision.words import Integers, Symbols, Words

# The bases of a flank next to the strand that mark its border; and the fewest in a cut read.
_STUB, _LEAST_STUMP = 10, 6


def _length_range(length: int | None) -> tuple[int, int]:
    """How long a strand may be after its edits."""
    shortest, longest = (length, length) if length else (SHORTEST_STRAND, LONGEST_STRAND)
    return shortest - shortest // 8, longest + longest // 8


def _occurrences(symbols: Symbols, stub: bytes) -> Integers:
    """Compare eight symbols at once at every place, and the rest only where those match."""
    if len(symbols) < len(stub):
        return np.empty(0, np.int64)
    eights = np.ndarray(len(symbols) - len(stub) + 1, np.uint64, symbols, strides=(1,))
    places = np.flatnonzero(eights == to_symbols(stub[:8]).view(np.uint64)[0])
    return _nearly_at(symbols, stub, places, 0)


def _nearly_at(symbols: Symbols, stub: bytes, places: Integers, misses: int = 1) -> Integers:
    places = places[(places >= 0) & (places + len(stub) <= len(symbols))]
    differences = symbols[places[:, None] + np.arange(len(stub))] != to_symbols(stub)
    return np.compress(differences.sum(axis=1) <= misses, places)


def _locate(flank: bytes, read: bytes, first: int, last: int) -> tuple[int, list[tuple[int, int]]]:
    """How well the flank fits within read[first:last], and the places where it fits best."""
    first, last = max(first, 0), min(last, len(read))
    if not flank or last - first < len(flank) * 3 // 4 + 1:
        return 0, []
    places = []
    at = read.find(flank, first, last)
    while at >= 0:
        places.append((at, at + len(flank)))
        at = read.find(flank, at + 1, last)
    if places:
        return len(flank), places
    # Unrelated sequence comes within about 0.4 edits a base by chance.
    found = edlib.align(flank, read[first:last], mode="HW", task="locations", k=len(flank) // 4)
    places = [(first + start, first + end + 1) for start, end in found["locations"]]
    return (len(flank) - 2 * found["editDistance"] if places else 0), places


class Trimmer:
    def __init__(self, flanks: Flanks) -> None:
        self.left, self.right = flanks.left, flanks.right

    @cached_property
    def _are_telling(self) -> bool:
        """Shorter flanks can match by chance."""
        return min(len(self.left), len(self.right)) >= _STUB

    def _cut(self, read: bytes, length: int | None) -> tuple[int, int, int]:
        """How well the flanks of a forward read were seen, and the stretch between them."""
        shortest, longest = _length_range(length)
        left_fit, lefts = _locate(self.left, read, 0, len(read) - shortest)
        if not lefts:
            # A read may start in the middle of the flank.
            kept = range(len(self.left) - 1, _LEAST_STUMP - 1, -1)
            lefts = [(0, size) for size in kept if read.startswith(self.left[-size:])][:1]
            left_fit = lefts[0][1] if lefts else 0
        first = lefts[0][1] + shortest if lefts else shortest
        last = lefts[-1][1] + longest + len(self.right) if lefts else len(read)
        right_fit, rights = _locate(self.right, read, first, last)
        if lefts and rights:
            start, end = min(
                ((start, end) for _, start in lefts[:8] for end, _ in rights[:8]),
                key=lambda cut: abs(cut[1] - cut[0] - (length or len(read))),
            )
        elif lefts:
            start = lefts[0][1]
            end = start + (length or len(read))
        elif rights:
            end = rights[-1][0]
            start = max(end - (length or end), 0)
        else:
            start, end = 0, len(read)
        # Where the read just stops, its own end is a better border than a counted one.
        if not self.right and len(read) <= end + 2:
            end = len(read)
        if not self.left and start <= 2:
            start = 0
        return left_fit + right_fit, start, min(end, len(read))

    def _cut_either_way(self, read: bytes, length: int | None) -> tuple[bool, int, int]:
        """Whether the read runs backward, and its strand's start and end once it is turned."""
        turned, sizes = (read, reverse_complement(read)), (len(self.left), len(self.right))
        backward = self._are_telling and (self.left in turned[1] or self.right in turned[1])
        fit, start, end = self._cut(turned[backward], length)
        # One whole flank and most of the other leave no doubt about the direction.
        if not self._are_telling or fit < sum(sizes) - 4:
            other = self._cut(turned[not backward], length)
            if other[0] > fit:
                backward, (fit, start, end) = not backward, other
        is_trimmed = length and abs(len(read) - length) <= 3 and 4 * fit < 3 * max(sizes)
        return (False, 0, len(read)) if is_trimmed else (backward, start, end)

    def _between_stubs(self, reads: Words, length: int | None) -> tuple[Integers, Words]:
        """The forward reads whose borders show without an alignment, and their strands."""
        shortest, longest = _length_range(length)
        symbols, left, right = reads.symbols, self.left[-_STUB:], self.right[:_STUB]
        starts, stops = _occurrences(symbols, left) + _STUB, _occurrences(symbols, right)
        ends = np.append(stops, len(symbols) + longest + 1)[
            np.searchsorted(stops, starts + shortest)
        ]
        if length:
            # One whole stub is enough if the other, but for one base, is where the length puts it.
            lone_starts = starts[ends - starts > longest]
            lone_stops = stops[~np.isin(stops, ends)]
            counted = np.concatenate(
                [
                    _nearly_at(symbols, right, lone_starts + length) - length,
                    _nearly_at(symbols, left, lone_stops - length - _STUB) + _STUB,
                ]
            )
            starts, ends = np.append(starts, counted), np.append(ends, counted + length)
        order = np.argsort(reads.starts)
        owners = order[np.searchsorted(reads.starts[order], starts - _STUB, "right") - 1]
        fits = (ends - starts <= longest) & (ends + _STUB <= (reads.starts + reads.lengths)[owners])
        return owners[fits], Words(reads.symbols, starts[fits], (ends - starts)[fits])

    def trim(self, reads: Words, length: int | None) -> Words:
        """Replace each read with its strand, turned forward. A read without flanks is kept.

        `length` is that of a strand, or None while it is still unknown. The strands are windows on
        the buffer of `reads.both_ways()`, unless there are no flanks.
        """
        if not (self.left or self.right) or not len(reads):
            return reads
        both, done = reads.both_ways(), np.empty(0, np.int64)
        starts, lengths = both.starts[: len(reads)].copy(), reads.lengths.copy()
        if self._are_telling:
            owners, strands = self._between_stubs(both, length)
            # Of several candidates in a read, the one of the most fitting length is taken.
            order = np.argsort(np.abs(strands.lengths - (length or LONGEST_STRAND)), kind="stable")
            done, first = np.unique(owners[order] % len(reads), return_index=True)
            starts[done], lengths[done] = (
                strands.starts[order[first]],
                strands.lengths[order[first]],
            )
        is_damaged = reads.lengths >= _length_range(length)[0]
        is_damaged[done] = False
        damaged = np.flatnonzero(is_damaged)
        cuts = [self._cut_either_way(to_letters(read), length) for read in reads[damaged]]
        backward, start, end = np.array(cuts, np.int64).reshape(-1, 3).T
        starts[damaged] = both.starts[damaged + len(reads) * backward] + start
        lengths[damaged] = np.maximum(end - start, 0)
        return Words(both.symbols, starts, lengths)

    def trim_as_sequenced(self, reads: Words, length: int | None) -> Words:
        """The same, but each strand keeps the direction and the qualities of its read."""
        if not (self.left or self.right) or not len(reads):
            return reads
        strands = self.trim(symbols_of(reads), length)
        mirrored = len(strands.symbols) - strands.starts - strands.lengths
        return Words(reads.symbols, np.minimum(strands.starts, mirrored), strands.lengths)
