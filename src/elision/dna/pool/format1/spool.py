"""Received words on their way through the decoder: read, and set aside."""

import io
import pickle
from collections.abc import Iterator
from typing import IO, Self

from elision.files.descriptors import temporary_file
from elision.words import Words, rebatched

# The work in one task: long enough to hide a scheduler, short enough to stop promptly.
TASK_CANDIDATES = 1 << 27
_MEMORY_BYTES = 1 << 25


class Spool:
    """Words that wait for a dearer search. Past 32 MB they wait on disk."""

    def __init__(self) -> None:
        self._file: IO[bytes] = io.BytesIO()
        self._batches = 0
        self.count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, words: Words) -> None:
        if len(words):
            pickle.dump(words.packed(), self._file)
            if isinstance(self._file, io.BytesIO) and self._file.tell() > _MEMORY_BYTES:
                held = self._file
                self._file = temporary_file()
                self._file.write(held.getbuffer())
            self._batches += 1
            self.count += len(words)

    def batches(self, size: int) -> Iterator[Words]:
        self._file.seek(0)
        return rebatched((pickle.load(self._file) for _ in range(self._batches)), size)
