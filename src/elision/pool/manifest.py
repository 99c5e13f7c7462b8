"""The parameters of a pool, their 142 bits on the wire, and the sizes that follow from them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Literal, Self

from elision.errors import FormatError
from elision.pool.alphabet import Alphabet
from elision.search import cost

VERSION = 1
DIGEST_BYTES = 16
# `parity` counts parity packets per this many data packets.
PARITY_UNIT = 1024
# Half-candidates for one part of one word: under half a second, so a task stays interruptible.
MOST_CANDIDATES = 1 << 26

# In order, most significant bit first. The version stays in front in every later format.
FIELD_BITS = {
    "version": 4,
    "key": 38,
    "size": 36,
    "length": 16,
    "packet_pairs": 12,
    "parity": 16,
    "seed_bits": 4,
    "edits": 1,
    "t": 3,
    "more_parts": 3,
    "most": 5,
    "early_check": 4,
}
BITS = sum(FIELD_BITS.values())


def block_fits(data: int, parity: int) -> bool:
    """Whether the Reed-Solomon library takes a block of this shape."""
    fewer, more = sorted([data, parity])
    return (1 << max(fewer - 1, 0).bit_length()) + more <= 1 << 16


def block_shape(packets: int, parity: int) -> tuple[int, int, int]:
    """The fewest equal blocks that hold so many data packets, and the data and parity of each."""
    for blocks in count(max(packets * (PARITY_UNIT + parity) // PARITY_UNIT >> 16, 1)):
        data = -(-packets // blocks)
        spare = -(-data * parity // PARITY_UNIT)
        if block_fits(data, spare):
            break
    return blocks, data, spare


@dataclass(frozen=True)
class Manifest:
    alphabet: Alphabet
    key: int
    size: int
    """Bytes in the file."""
    length: int
    """Symbols in a word."""
    packet_pairs: int
    """Pairs of bytes in a packet."""
    parity: int
    seed_bits: int
    edits: bool
    t: int
    """The most errors tried in one part of a word."""
    more_parts: int = 0
    most: int = 0
    """The most errors tried in a whole word."""
    early_check: int = 0
    """Check symbols after each part but the last."""

    def pack(self) -> int:
        number = VERSION
        for name, bits in list(FIELD_BITS.items())[1:]:
            number = number << bits | getattr(self, name)
        return number

    @classmethod
    def unpack(cls, number: int, alphabet: Alphabet) -> Self:
        fields = {}
        for name, bits in reversed(FIELD_BITS.items()):
            number, fields[name] = divmod(number, 1 << bits)
        if (version := fields.pop("version")) != VERSION:
            raise FormatError(
                f"the pool has format version {version}, and this release reads version {VERSION}. "
                "Upgrade Elision."
            )
        manifest = cls(alphabet, edits=bool(fields.pop("edits")), **fields)
        if not manifest.is_sound():
            raise FormatError("the pool's manifest holds parameters that no encoder writes")
        return manifest

    @property
    def errors(self) -> Literal["deletions", "edits"]:
        return "edits" if self.edits else "deletions"

    @property
    def packet_bytes(self) -> int:
        return 2 * self.packet_pairs

    @property
    def data_packets(self) -> int:
        return -(-(self.size + DIGEST_BYTES) // self.packet_bytes)

    @cached_property
    def _shape(self) -> tuple[int, int, int]:
        return block_shape(self.data_packets, self.parity)

    @property
    def blocks(self) -> int:
        return self._shape[0]

    @property
    def block_data(self) -> int:
        return self._shape[1]

    @property
    def block_parity(self) -> int:
        return self._shape[2]

    @property
    def packets(self) -> int:
        return self.blocks * (self.block_data + self.block_parity)

    @cached_property
    def checks(self) -> list[int]:
        """Check symbols in each part. The last check takes what is left, up to 64 bits."""
        used = 8 * self.packet_bytes + (self.packets - 1).bit_length() + self.seed_bits
        left = self.length + (-used // self.alphabet.bits) - self.more_parts * self.early_check
        return [self.early_check] * self.more_parts + [min(left, 64 // self.alphabet.bits)]

    @cached_property
    def part_lengths(self) -> list[int]:
        parts = self.more_parts + 1
        return [self.length * (i + 1) // parts - self.length * i // parts for i in range(parts)]

    @property
    def message_bits(self) -> int:
        return (self.length - sum(self.checks)) * self.alphabet.bits

    @property
    def label_bits(self) -> int:
        """What follows the packet in a message: its index, then the whitening seed."""
        return self.message_bits - 8 * self.packet_bytes

    def is_sound(self) -> bool:
        """Whether words can have this layout, and be searched at a bounded cost."""
        if self.packet_pairs < 1 or not self.t <= self.most <= self.t * (self.more_parts + 1):
            return False
        q = self.alphabet.q
        for length, check in zip(self.part_lengths, self.checks, strict=True):
            if not 0 < check < length or check * self.alphabet.bits > 64:
                return False
            if cost.half_candidates(length, self.t, q, self.errors) > MOST_CANDIDATES:
                return False
            # Wrong guesses that pass a check are carried on, and must stay few.
            if cost.ball(length, self.t, q, self.errors) > 256 * q**check:
                return False
        return self.label_bits < 64
