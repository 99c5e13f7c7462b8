"""Gathering the frames of a sketch that arrive, only as far as they are needed."""

import hashlib
import io
import re
from array import array
from itertools import combinations

import numpy as np
from blake3 import blake3

from elision import _native
from elision.algebra.goldilocks_field import PRIME, Elements, minus
from elision.files.arguments import no_progress
from elision.repair.sketch.base import HEADER_BYTES, Digester, Header, Intake, Need, Sketch
from elision.repair.sketch.blocks import Forest, hashes_of
from elision.repair.sketch.extras import room_for_catalogue
from elision.repair.sketch.format2 import cauchy, frames
from elision.repair.sketch.format2.schedule import Schedule
from elision.words import Integers, Symbols

# The bytes without a header or a frame after which the rest is not taken to be a sketch.
MOST_JUNK = 1 << 26
# A frame is passed over if it lies further on than a multiple of what has arrived, and some bytes
# more. That bounds what its number can make us allocate.
_MOST_GAP = 16
_FREE_GAP = 1 << 26
_LONGEST_LABEL = 6
# Words that stand for either of two, in one block, for which the hash is asked to decide.
_MOST_DOUBTFUL = 12
_BATCH_SYMBOLS = 1 << 14


def multiplier_of(header: Header, level: int) -> int:
    """Each 8 bytes of a leaf are scrambled, so that next to none is too large for the field."""
    digest = hashlib.sha256(header.point.to_bytes(8, "little")).digest()
    return 1 if level else int.from_bytes(digest[:8], "little") | 1


class Reader(Sketch):
    def __init__(self, header: Header, intake: Intake) -> None:
        self.header = header
        self.intake = intake
        self._schedule = Schedule(header.size)
        self._key = frames.key_of(header)
        self.blocks = self._schedule.blocks
        self._frames = frames.Frames(self._schedule)
        self._words = bytearray()
        self._offsets = array("q")
        """For each frame up to the furthest, where its words are; or -1 if it has not come."""
        self._arrived = 0
        self._has_ended = False
        self._passed_over = bytearray()
        """Of a folder's sketch, the bytes in none of its frames. The catalogue is among them."""

    def digester(self) -> Digester:
        return blake3()

    @property
    def share_intact(self) -> float:
        sent = len(self._offsets)
        if self._has_ended:
            sent = max(sent, self._frames.within(self.intake.used - self._catalogue_bytes()))
        return self._arrived / sent if sent else 1

    def _catalogue_header(self) -> tuple[int, Header] | None:
        """Return its first whole copy, and where that is among the bytes that were passed over."""
        for found in re.finditer(frames.CATALOGUE_START, self._passed_over):
            header = frames.unpacked(
                bytes(self._passed_over[found.start() : found.start() + HEADER_BYTES])
            )
            if header and header.point == self.header.point:
                return found.start(), header
        return None

    def _catalogue_bytes(self) -> int:
        found = self._catalogue_header()
        return len(self._passed_over) - found[0] if found else 0

    def catalogue(self) -> Sketch | None:
        found = self._catalogue_header()
        return found and Reader(found[1], Intake(io.BytesIO(self._passed_over), no_progress))

    def size_with_extras(self, frame_bytes: int) -> int:
        room = room_for_catalogue(frame_bytes) if self.header.is_folder else 0
        if found := self._catalogue_header():
            whole = frames.Frames(Schedule(found[1].size))
            room = min(room, whole.bytes_for(whole.count))
        return super().size_with_extras(frame_bytes + room)

    def _number(self) -> tuple[int, int] | None:
        """That of the frame whose mark comes next, and the length of its label."""
        number = 0
        for size in range(2, _LONGEST_LABEL + 1):
            if not self.intake.fill(size):
                break
            group = self.intake.held[size - 1]
            number |= (group & 127) << (7 * (size - 2))
            if group < 128:
                return (number, size) if number < self._frames.count else None
        return None

    def _take_frame(self) -> bool:
        """Store the frame at the start of what is held, and return whether a valid one is there."""
        if (found := self._number()) is None:
            return False
        number, label = found
        held = self.intake.held
        first = self._frames.start(number)
        last = self._frames.start(number + 1)
        size = label + 8 * (last - first)
        if 8 * first > _MOST_GAP * self.intake.used + _FREE_GAP or not self.intake.fill(
            size + frames.CHECK_BYTES
        ):
            return False
        if frames.check(self._key, held[:size]) != held[size : size + frames.CHECK_BYTES]:
            return False
        self._offsets.extend([-1] * (number + 1 - len(self._offsets)))
        if self._offsets[number] < 0:
            self._offsets[number] = len(self._words) // 8
            self._arrived += 1
            self._words += held[label:size]
        del held[: size + frames.CHECK_BYTES]
        return True

    def _read_frame(self) -> None:
        """Pass over whatever stands before the next whole frame."""
        intake = self.intake
        start = self.intake.used
        copy = frames.packed(self.header)
        # Where only junk has come for long, it is taken in larger bites.
        while intake.used - start < MOST_JUNK and (
            intake.held or intake.fill(1 + (intake.used - start) // 8)
        ):
            if intake.held[0] == frames.MARK and self._take_frame():
                return
            if (
                intake.held[0] == copy[0]
                and intake.fill(HEADER_BYTES)
                and intake.held.startswith(copy)
            ):
                del intake.held[:HEADER_BYTES]
            else:
                at = intake.held.find(frames.MARK, 1)
                junk = intake.take(at if at > 0 else len(intake.held))
                self._passed_over += junk if self.header.is_folder else b""
        self._has_ended = True

    def _located(self, level: int, numbers: Integers) -> Integers:
        """Shape (symbols, words): where in the words that arrived. Negative if they did not."""
        words = self._schedule.places(level, numbers)[:, None] + np.arange(
            self._schedule.widths[level]
        )
        holders, within = self._frames.locate(words)
        offsets = np.frombuffer(self._offsets, np.int64)[holders]
        return np.where(offsets < 0, -1, offsets + within)

    def _numbers(self, level: int) -> Integers:
        """Of the symbols that have arrived."""
        sent = self._schedule.symbols_in(self._frames.start(len(self._offsets)))[level]
        numbers = np.arange(sent)
        if self._arrived == len(self._offsets):
            return numbers
        batches = np.split(numbers, range(_BATCH_SYMBOLS, sent, _BATCH_SYMBOLS))
        return np.concatenate([b[(self._located(level, b) >= 0).all(axis=1)] for b in batches])

    def _frames_for(self, need: Need) -> int:
        """How many more must arrive, at least."""
        level, count = need
        if (lacking := count - len(self._numbers(level))) <= 0:
            return 0
        sent = self._schedule.symbols_in(self._frames.start(len(self._offsets)))[level]
        words = self._schedule.words_for(level, int(sent) + lacking)
        # Past the end, only frames that come out of order can still help.
        return self._frames.holding(words) - len(self._offsets) if words else self._frames.count

    def first_met(self, *needs: Need) -> Need | None:
        while (more := min(lacking := list(map(self._frames_for, needs)))) and not self._has_ended:
            furthest = len(self._offsets) + more
            for _ in range(more):
                self._read_frame()
                self._has_ended |= self._arrived == self._frames.count
                if self._has_ended or furthest <= len(self._offsets) < self._frames.count:
                    break
        return None if more else needs[lacking.index(0)]

    def _solve(self, level: int, missing: Integers, forest: Forest) -> Elements:
        """Return the missing rows of a level, from as many of its parity symbols."""
        numbers = self._numbers(level)[: len(missing)]
        width = int(self._schedule.widths[level])
        multiplier = multiplier_of(self.header, level)
        sums = cauchy.parity(*forest.rows(level), width, multiplier, int(numbers[-1]) + 1)
        words = np.frombuffer(self._words, np.uint64)
        # In place, which works because no symbol's number is below its row.
        for first in range(0, len(numbers), _BATCH_SYMBOLS):
            batch = numbers[first : first + _BATCH_SYMBOLS]
            sent = words[self._located(level, batch)] % np.uint64(PRIME)
            sums[first : first + len(batch)] = minus(sent, sums[batch])
        if level == 0:
            # Nothing is solved after the leaves, and they need the memory.
            del words
            self._words = bytearray()
        cauchy.solve(missing, numbers, sums[: len(missing)])
        return sums[: len(missing)]

    def left_halves(self, level: int, missing: Integers, forest: Forest) -> Elements:
        return self._solve(level, missing, forest)[:, 0]

    def leaves(self, level: int, missing: Integers, hashes: Elements, forest: Forest) -> Symbols:
        words = self._solve(0, self.blocks.leaves_in(level, missing), forest).ravel()
        # A small element also stands for itself plus the prime, once in 2^32.
        doubtful = np.flatnonzero((words > 0) & (words < 2**64 - PRIME))
        inverse = pow(multiplier_of(self.header, 0), -1, 2**64)
        words *= np.uint64(inverse)
        block_words = (self.blocks.leaf_bytes << level) >> 3
        for block in np.unique(doubtful // block_words).tolist():
            own = words[block * block_words :][:block_words]
            places = doubtful[doubtful // block_words == block] % block_words
            _settle(own, places, PRIME * inverse % 2**64, forest.hasher, int(hashes[block]))
        return words.view(np.uint8)


def _settle(
    words: Elements, places: Integers, step: int, hasher: _native.Hasher, wanted: int
) -> None:
    """Add `step` to those doubtful words that give the block its hash. Many go by their value."""
    values = words[places]
    keys = places if len(places) <= _MOST_DOUBTFUL else values
    groups = [keys == key for key in np.unique(keys)[:_MOST_DOUBTFUL]]
    for chosen in (c for size in range(len(groups) + 1) for c in combinations(groups, size)):
        words[places] = values
        for group in chosen:
            words[places[group]] += np.uint64(step)
        if (
            hashes_of(hasher, words.view(np.uint8).data, np.array([0]), np.array([words.nbytes]))[0]
            == wanted
        ):
            return
