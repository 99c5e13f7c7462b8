"""The sketch format: a header, then rounds of parity (docs/formats.md)."""

import hashlib
import struct
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from elision.errors import FormatError

PRIME = 2**64 - 2**32 + 1
LEAF_BYTES = 64
HASH_BYTES = 8
# The field has 2^32 roots of unity to tell leaves apart.
MOST_FILE_BYTES = LEAF_BYTES << 32
# Solving for the missing blocks of a level takes time quadratic in this.
MOST_ROUNDS = 1 << 15

_MAGIC = b"ELSK"
_VERSION = 1
_FIELDS = struct.Struct("<4sB5sQQ16s")
HEADER_BYTES = _FIELDS.size + 4
CHECK_BYTES = 2


@dataclass(frozen=True)
class Layout:
    """Level 0 holds the leaves; a block of level l + 1 joins two of level l."""

    size: int

    @cached_property
    def counts(self) -> list[int]:
        """Blocks on each level, up to the single one."""
        leaves = max(-(-self.size // LEAF_BYTES), 1)
        return [-(-leaves >> level) for level in range((leaves - 1).bit_length() + 1)]

    def symbols(self, level: int, rounds: int) -> int:
        """The missing blocks of a level that so many rounds make up for.

        That is one a round, and more on the lowest levels, where a change spans several blocks.
        Rounds 9 to 16 each bring forward 104 bytes' worth of them, for a handful of longer changes.
        And as the rounds grow to a 64th of the leaves, which takes damage in whole stretches, the
        leaves' share grows by half.
        """
        early = min(rounds, 16)
        early += max(early - 8, 0) * 104 // (LEAF_BYTES << level)
        late = min(32 * rounds**2 // self.counts[0], rounds // 2) if level == 0 else 0
        return min(max(early, rounds + late), self.counts[level]) if self.size else 0

    def rounds_for(self, level: int, missing: int) -> int:
        return bisect_left(range(missing), missing, key=lambda r: self.symbols(level, r))

    @cached_property
    def most_rounds(self) -> int:
        """Further rounds would add nothing, or are past the limit."""
        return min(self.rounds_for(0, self.counts[0]), MOST_ROUNDS) if self.size else 0

    def bytes_for(self, rounds: int) -> int:
        hashes = sum(self.symbols(level, rounds) for level in range(1, len(self.counts)))
        parity = LEAF_BYTES * self.symbols(0, rounds) + HASH_BYTES * hashes
        return HEADER_BYTES + parity + CHECK_BYTES * rounds

    def rounds_in(self, size: int) -> int:
        return bisect_right(range(self.most_rounds + 1), size, key=self.bytes_for) - 1

    def rounds(self) -> Iterator[list[tuple[int, int, int]]]:
        """What each round holds: levels from the top, with a range of each one's parity bytes."""
        sent = dict.fromkeys(reversed(range(len(self.counts))), 0)
        for number in range(1, self.most_rounds + 1):
            shares = []
            for level, first in sent.items():
                sent[level] = self.symbols(level, number) * (HASH_BYTES if level else LEAF_BYTES)
                shares += [(level, first, sent[level])] * (sent[level] > first)
            yield shares


def digest_of(*pieces: bytes | memoryview) -> bytes:
    hasher = hashlib.sha256()
    for piece in pieces:
        # In slices, so that an interrupt is answered promptly.
        for first in range(0, len(piece), 1 << 26):
            hasher.update(piece[first : first + (1 << 26)])
    return hasher.digest()[:16]


@dataclass(frozen=True)
class Header:
    size: int
    point: int
    root: int
    """The hash of the whole file at `point`."""
    digest: bytes

    @cached_property
    def mask(self) -> int:
        """Laid over each 8 bytes of a leaf, so that next to none is too large for the field."""
        return int.from_bytes(digest_of(self.point.to_bytes(8, "little"))[:8], "little")

    def pack(self) -> bytes:
        size = self.size.to_bytes(5, "little")
        fields = _FIELDS.pack(_MAGIC, _VERSION, size, self.point, self.root, self.digest)
        return fields + zlib.crc32(fields).to_bytes(4, "little")

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        if not _MAGIC.startswith(data[:4]):
            raise FormatError(
                "this is not an Elision sketch; the copy comes first, then the sketch"
            )
        if len(data) > 4 and data[4] != _VERSION:
            raise FormatError(
                f"the sketch has format version {data[4]}, and this release reads version "
                f"{_VERSION}. Upgrade Elision."
            )
        if len(data) < HEADER_BYTES:
            raise FormatError(
                f"the sketch has {len(data)} bytes, and its header alone has {HEADER_BYTES}"
            )
        _, _, size, point, root, digest = _FIELDS.unpack_from(data)
        header = cls(int.from_bytes(size, "little"), point, root, digest)
        if header.pack() != data or not 0 < point < PRIME or root >= PRIME:
            raise FormatError("the header of the sketch is damaged; fetch the sketch again")
        if header.size > MOST_FILE_BYTES:
            raise FormatError(f"the sketch claims a file of {header.size:,} bytes, past the limit")
        return header

    def check(self, number: int, parity: bytes) -> bytes:
        """The two bytes that close a round, and tell a damaged sketch from a short one."""
        start = (self.point + number) % 2**32
        return (zlib.crc32(parity, start) & 0xFFFF).to_bytes(CHECK_BYTES, "little")
