"""The frames of a file's sketch."""

from collections.abc import Iterator

import numpy as np
from blake3 import blake3

from elision import _native
from elision.files.arguments import Progress
from elision.repair.sketch.base import DIGEST_BYTES, Header
from elision.repair.sketch.blocks import Data, Forest, hashes_of
from elision.repair.sketch.format2 import cauchy
from elision.repair.sketch.format2.frames import Frames
from elision.repair.sketch.format2.reader import multiplier_of
from elision.repair.sketch.format2.schedule import Schedule

_BATCH_SYMBOLS = 1 << 14


def _digest(file: Data) -> bytes:
    hasher = blake3()
    # In slices, so that an interrupt is answered promptly.
    for first in range(0, len(file), 1 << 22):
        hasher.update(file[first : first + (1 << 22)])
    return hasher.digest(DIGEST_BYTES)


class Writer:
    def __init__(self, file: Data, point: int, is_folder: bool, is_catalogue: bool = False) -> None:
        self._schedule = Schedule(len(file))
        self._data = file
        blocks = self._schedule.blocks
        first = np.array([0])
        self._forest = Forest(blocks, _native.Hasher(point), self._data, len(file))
        root = int(self._forest.add(blocks.top, first, first)[0])
        self.header = Header(len(file), point, root, _digest(file), is_folder, is_catalogue)

    def _stream(self, words: int, progress: Progress) -> memoryview:
        """Return the levels' parity in the schedule's order, up to `words` 64-bit words."""
        schedule = self._schedule
        top = self._schedule.blocks.top
        # The last frame may end within a leaf's symbol.
        stream = np.empty(words + schedule.widths[0], np.uint64)
        counts = schedule.symbols_in(words).tolist()
        counts[0] = int(schedule.symbols_in(len(stream) - 1)[0])
        for level in range(top, -1, -1):
            progress("sketching", top - level, top + 1)
            if level == 0:
                self._forest.forget_hashes()
            width = int(schedule.widths[level])
            multiplier = multiplier_of(self.header, level)
            sums = cauchy.parity(*self._forest.rows(level), width, multiplier, counts[level])
            for first in range(0, len(sums), _BATCH_SYMBOLS):
                batch = sums[first : first + _BATCH_SYMBOLS]
                places = schedule.places(level, first + np.arange(len(batch)))
                stream[places[:, None] + np.arange(width)] = batch
        return stream.view(np.uint8).data

    def frames(self, count: int, progress: Progress) -> Iterator[bytes]:
        """The file is read at once, and the frames are then made as they are taken."""
        frames = Frames(self._schedule)
        return frames.write(self.header, self._stream(frames.start(count), progress), count)

    def is_of_the_file(self) -> bool:
        """False if the file has changed since it was first read."""
        whole = np.array([0]), np.array([len(self._data)])
        return bool(hashes_of(self._forest.hasher, self._data, *whole)[0] == self.header.root)
