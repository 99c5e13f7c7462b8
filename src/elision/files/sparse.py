"""Writing a file with holes where it has zeros."""

import os
from typing import IO, Self

import numpy as np

# The block of most file systems. A shorter hole would save nothing.
_BLOCK_BYTES = 4096


class SparseWriter:
    """For a new file. Unless it `makes_holes`, it writes every byte."""

    def __init__(self, file: IO[bytes], makes_holes: bool) -> None:
        self._file = file
        self._makes_holes = makes_holes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._makes_holes and failure is None:
            self._file.truncate()

    def write(self, data: bytes | memoryview) -> None:
        if not self._makes_holes or not len(data):
            self._file.write(data)
            return
        first = -self._file.tell() % _BLOCK_BYTES
        borders = np.unique(np.append(0, np.arange(first, len(data), _BLOCK_BYTES)))
        is_written = np.maximum.reduceat(np.frombuffer(data, np.uint8), borders) > 0
        runs = np.flatnonzero(np.diff(is_written, prepend=~is_written[:1]))
        for run, start, end in zip(
            runs, borders[runs], [*borders[runs[1:]], len(data)], strict=True
        ):
            if is_written[run]:
                self._file.write(data[start:end])
            else:
                self._file.seek(int(end - start), os.SEEK_CUR)
