"""Reading a sketch only as far as it is needed."""

from typing import IO

import numpy as np
from numpy.typing import NDArray

from elision.repair.layout import CHECK_BYTES, HEADER_BYTES, LEAF_BYTES, Header, Layout


class Reader:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.used = 0
        self.header = Header.unpack(self._read(HEADER_BYTES))
        self.layout = Layout(self.header.size)
        self.rounds, self._shares = 0, self.layout.rounds()
        self.damaged_at: int | None = None
        self._ended = False
        self._parity = [bytearray() for _ in self.layout.counts]

    def _read(self, count: int) -> bytes:
        data = b""
        while len(data) < count and (more := self._stream.read(count - len(data))):
            data += more
        self.used += len(data)
        return data

    def _read_round(self) -> bool:
        shares, start = next(self._shares), self.used
        size = sum(last - first for _, first, last in shares)
        data = self._read(size + CHECK_BYTES)
        if len(data) < size + CHECK_BYTES:
            return False
        if data[size:] != self.header.check(self.rounds + 1, data[:size]):
            self.damaged_at = start
            return False
        for level, first, last in shares:
            self._parity[level] += data[: last - first]
            data = data[last - first :]
        self.rounds += 1
        return True

    def reach(self, level: int, count: int) -> bool:
        """Read on until a level has `count` symbols. False if the sketch ends first."""
        while self.layout.symbols(level, self.rounds) < count and not self._ended:
            self._ended = self.rounds == self.layout.most_rounds or not self._read_round()
        return self.layout.symbols(level, self.rounds) >= count

    def parity(self, level: int, count: int) -> NDArray[np.uint64]:
        lanes = 1 if level else LEAF_BYTES // 8
        return np.frombuffer(bytes(self._parity[level]), np.uint64, count * lanes).reshape(
            -1, lanes
        )
