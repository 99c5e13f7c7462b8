"""The Reed-Solomon code across the blocks of a group, which makes up for lost stretches."""

from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np

from elision.algebra.reed_solomon import erasures
from elision.files.descriptors import temporary_file
from elision.words import Symbols

# The bytes of one stripe across all shards, which are coded a stripe at a time. The code treats
# each 64 bytes of a shard on their own, so stripes of whole such units give the same parity.
_STRIPE_BYTES = 1 << 22
_CODED_TOGETHER = 64


class ShardFile:
    """Shards by their numbers, in a temporary file. To the code, zeros follow a short one."""

    def __init__(self) -> None:
        self.longest = 0
        """The length of the longest shard."""
        self._file: IO[bytes] = temporary_file()
        self._file_bytes = 0
        # Where each shard starts, and its length.
        self._extents: dict[int, tuple[int, int]] = {}

    def __contains__(self, number: int) -> bool:
        return number in self._extents

    def __len__(self) -> int:
        return len(self._extents)

    def numbers(self) -> list[int]:
        return sorted(self._extents)

    def _make_room(self, number: int, length: int) -> None:
        self._extents[number] = self._file_bytes, length
        self._file_bytes += length
        self.longest = max(self.longest, length)

    def _write(self, number: int, start: int, data: bytes) -> None:
        self._file.seek(self._extents[number][0] + start)
        self._file.write(data)

    def add(self, number: int, shard: bytes) -> None:
        self._make_room(number, len(shard))
        self._write(number, 0, shard)

    def read(self, number: int, start: int = 0, most_bytes: int = _STRIPE_BYTES) -> bytes:
        offset, length = self._extents[number]
        self._file.seek(offset + start)
        return self._file.read(min(max(length - start, 0), most_bytes))

    def discard(self, number: int) -> None:
        del self._extents[number]

    def close(self) -> None:
        self._file.close()

    def _compute(
        self,
        wanted: list[int],
        known: list[int],
        shard_count: int,
        solve: Callable[[Symbols], None],
    ) -> None:
        """Add the `wanted` shards. `solve` fills them in, in a stripe that has the known ones."""
        shard_bytes = self.longest + self.longest % 2
        for number in wanted:
            self._make_room(number, shard_bytes)
        width = max(_STRIPE_BYTES // shard_count // _CODED_TOGETHER, 1) * _CODED_TOGETHER
        for start in range(0, shard_bytes, width):
            stripe = np.zeros((shard_count, min(width, shard_bytes - start)), np.uint8)
            for number in known:
                piece = self.read(number, start, width)
                stripe[number, : len(piece)] = np.frombuffer(piece, np.uint8)
            solve(stripe)
            for number in wanted:
                self._write(number, start, stripe[number].tobytes())

    def add_parity(self, data_count: int, parity_count: int) -> None:
        """Compute the shards from number `data_count` on, out of those before."""
        numbers = list(range(data_count + parity_count))
        solve = partial(erasures.add_parity, data=data_count)
        self._compute(numbers[data_count:], numbers[:data_count], len(numbers), solve)

    def restore_data(self, data_count: int, parity_count: int) -> None:
        """Compute the data shards that are missing, out of any `data_count` shards."""
        known = self.numbers()[:data_count]
        lost = [number for number in range(data_count) if number not in self]
        solve = partial(erasures.restore_data, data=data_count, known=np.array(known))
        self._compute(lost, known, data_count + parity_count, solve)
