"""The original that a copy and a sketch give, handed out only with its checksum verified."""

import os
from collections.abc import Callable, Iterator

import numpy as np

from elision import _native
from elision.errors import NoMatchError
from elision.files.arguments import PathLike, Progress
from elision.files.inputs import changed
from elision.repair.rebuilding.levels import Rebuilder, Rebuilt
from elision.repair.sketch.base import DIGEST_BYTES, Sketch
from elision.repair.sketch.blocks import Data, hashes_of


class Original:
    def __init__(self, copy: Data, sketch: Sketch, progress: Progress) -> None:
        self._sketch = sketch
        self._progress = progress
        self.rebuilt: Rebuilt = Rebuilder(copy, sketch, progress).run()

    @property
    def from_sketch(self) -> int:
        return int(self.rebuilt.missing[:, 2].sum())

    def chunks(self, stage: str = "verifying") -> Iterator[memoryview]:
        """List all its bytes, and then raise an error unless those very bytes were right."""
        hasher = self._sketch.digester()
        done = 0
        for chunk in self.rebuilt.chunks():
            self._progress(stage, done, self.rebuilt.size)
            hasher.update(chunk)
            done += len(chunk)
            yield chunk
        if hasher.digest()[:DIGEST_BYTES] != self._sketch.header.digest:
            raise NoMatchError(
                "the rebuilt file fails its checksum: the sketch is damaged, or its hash met a "
                "rare collision. A fresh sketch of the same file will work."
            )

    def send(self, write: Callable[[memoryview], object]) -> None:
        for chunk in self.chunks("writing"):
            write(chunk)

    def verify(self) -> None:
        for _ in self.chunks():
            pass

    def checked_chunks(self, copy: PathLike) -> Iterator[memoryview]:
        """For where nothing can be taken back: each is compared with a pass that was verified."""
        hasher = _native.Hasher(1 + int.from_bytes(os.urandom(7)))

        def mark(chunk: memoryview) -> int:
            whole = np.array([0]), np.array([len(chunk)])
            return int(hashes_of(hasher, chunk, *whole)[0])

        marks = list(map(mark, self.chunks()))
        for chunk, expected in zip(self.rebuilt.chunks(), marks, strict=True):
            if mark(chunk) != expected:
                raise changed(copy)
            yield chunk

    @property
    def is_the_copy(self) -> bool:
        rebuilt = self.rebuilt
        has_pieces = len(rebuilt.found) or len(rebuilt.missing)
        is_blank = rebuilt.size == len(rebuilt.copy) and not has_pieces
        return rebuilt.is_the_copy or (
            is_blank and not np.frombuffer(rebuilt.copy[:], np.uint8).any()
        )
