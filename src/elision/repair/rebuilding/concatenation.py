"""Stretches of other bytes as one sequence, which is read only where it is needed."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from elision.repair.sketch.blocks import Data

WINDOW_BYTES = 1 << 18


class Part(NamedTuple):
    read: Callable[[int, int], bytes | memoryview]
    """Takes a start and an end."""
    start: int
    size: int

    @classmethod
    def of(cls, data: Data | bytes, start: int = 0, size: int | None = None) -> "Part":
        return cls(lambda first, end: data[first:end], start, len(data) if size is None else size)

    def pieces(self) -> Iterator[bytes]:
        end = self.start + self.size
        for first in range(self.start, end, WINDOW_BYTES):
            yield bytes(self.read(first, min(first + WINDOW_BYTES, end)))


class Concatenation:
    """It keeps the windows that were read last."""

    def __init__(self, parts: Iterable[Part], windows_kept: int = 16) -> None:
        self._parts = list(parts)
        self._starts = [0, *accumulate(part.size for part in self._parts)]
        self._window = lru_cache(windows_kept)(self._read_window)

    def __len__(self) -> int:
        return self._starts[-1]

    def _read_window(self, number: int) -> memoryview:
        first = number * WINDOW_BYTES
        end = min(first + WINDOW_BYTES, len(self))
        pieces = []
        for index in range(
            bisect_right(self._starts, first) - 1, bisect_right(self._starts, end - 1)
        ):
            read, start, size = self._parts[index]
            place = self._starts[index]
            pieces.append(read(start + max(first - place, 0), start + min(end - place, size)))
        return memoryview(b"".join(pieces))

    def __getitem__(self, stretch: slice) -> memoryview:
        first, end, _ = stretch.indices(len(self))
        number, offset = divmod(first, WINDOW_BYTES)
        if offset + end - first <= WINDOW_BYTES:
            return self._window(number)[offset : offset + end - first]
        starts = range(first - first % WINDOW_BYTES, end, WINDOW_BYTES)
        pieces = [self._window(at // WINDOW_BYTES)[max(first - at, 0) : end - at] for at in starts]
        return memoryview(b"".join(pieces))
