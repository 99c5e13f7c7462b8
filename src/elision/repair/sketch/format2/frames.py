"""The bytes of a sketch: numbered, checked frames, with the header repeated among them."""

import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from elision.algebra.goldilocks_field import PRIME
from elision.repair.sketch.base import HEADER_BYTES, MAGIC, MOST_FILE_BYTES, Header
from elision.repair.sketch.format2.schedule import Schedule
from elision.words import Integers

VERSION = 2
HEADER_START = MAGIC + bytes([VERSION])
CATALOGUE_START = b"ELSC" + bytes([VERSION])
# It starts each frame, and is neither ASCII nor a usual filler.
MARK = 0xE5
CHECK_BYTES = 4
_FIELDS = struct.Struct("<5s5sQQ16s")
_FOLDER_BIT = 1 << 39
# The first steps are a frame each, so that a few edits cost no more than they must. Later frames
# have a fixed length: a link's losses spoil little around them, and the overhead is about 2%.
_STEP_FRAMES = 16
_FRAME_WORDS = 40
# The first frame before which the header comes again, and the frames between its repeats: at first
# 3 kB apart, and from the frame with the last number on 20 kB.
_FIRST_REPEAT = 11
_NEAR_REPEATS = 9
_FAR_REPEATS = 63
_FIRST_FAR = 11 + 9 * 63


def packed(header: Header) -> bytes:
    size = (header.size | (_FOLDER_BIT if header.is_folder else 0)).to_bytes(5, "little")
    start = CATALOGUE_START if header.is_catalogue else HEADER_START
    fields = _FIELDS.pack(start, size, header.point, header.root, header.digest)
    return fields + zlib.crc32(fields).to_bytes(CHECK_BYTES, "little")


def unpacked(data: bytes) -> Header | None:
    """None unless these are the bytes of a header."""
    if len(data) != HEADER_BYTES:
        return None
    start, size, point, root, digest = _FIELDS.unpack_from(data)
    is_folder, size = divmod(int.from_bytes(size, "little"), _FOLDER_BIT)
    header = Header(size, point, root, digest, bool(is_folder), start == CATALOGUE_START)
    is_sound = size <= MOST_FILE_BYTES and 0 < point < PRIME and root < PRIME
    return header if is_sound and packed(header) == data else None


def label(number: int) -> bytes:
    """The mark, then the number by seven bits. The eighth bit says that more follow."""
    groups = [MARK]
    while number >= 128:
        number, low = divmod(number, 128)
        groups.append(128 | low)
    return bytes([*groups, number])


def check(key: int, body: bytes | bytearray) -> bytes:
    return zlib.crc32(body, key).to_bytes(CHECK_BYTES, "little")


def key_of(header: Header) -> int:
    """It keeps the frames of another sketch from passing."""
    return int.from_bytes(packed(header)[-CHECK_BYTES:], "little")


def headers_up_to(number: int) -> int:
    """The copies that stand before this frame."""
    near = max(min(number, _FIRST_FAR) - _FIRST_REPEAT + _NEAR_REPEATS, 0) // _NEAR_REPEATS
    return 1 + near + max(number - _FIRST_FAR, 0) // _FAR_REPEATS


class Frames:
    """Which words of the stream each frame holds."""

    def __init__(self, schedule: Schedule) -> None:
        self._starts: list[int] = schedule.step_starts[: _STEP_FRAMES + 1].tolist()
        self._words = int(schedule.step_starts[-1])
        self.count = self.holding(self._words)

    def start(self, number: int) -> int:
        early = min(number, len(self._starts) - 1)
        return min(self._starts[early] + (number - early) * _FRAME_WORDS, self._words)

    def holding(self, words: int) -> int:
        """Return the number of frames that hold the first `words` words."""
        return int(self.locate(np.array([words - 1]))[0][0]) + 1 if words else 0

    def locate(self, words: Integers) -> tuple[Integers, Integers]:
        """The frame of each word, and its place in that."""
        early = np.searchsorted(self._starts, words, "right") - 1
        within = words - np.array(self._starts)[early]
        later = np.where(early == len(self._starts) - 1, within // _FRAME_WORDS, 0)
        return early + later, within - later * _FRAME_WORDS

    def bytes_for(self, frames: int) -> int:
        longer_labels = sum(max(frames - (1 << bits), 0) for bits in range(7, 42, 7))
        framing = frames * (len(label(0)) + CHECK_BYTES) + longer_labels
        return HEADER_BYTES * headers_up_to(frames - 1) + 8 * self.start(frames) + framing

    def within(self, size: int) -> int:
        """Return the number of frames that fit in `size` bytes."""
        return bisect_right(range(self.count + 1), size, key=self.bytes_for) - 1

    def write(self, header: Header, stream: memoryview, count: int) -> Iterator[bytes]:
        """The first frames, given their words as bytes."""
        copy = packed(header)
        key = key_of(header)
        yield copy
        for number in range(count):
            if headers_up_to(number) > headers_up_to(number - 1):
                yield copy
            body = label(number) + stream[8 * self.start(number) : 8 * self.start(number + 1)]
            yield body + check(key, body)
