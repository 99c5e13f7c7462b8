"""What the manifests of all formats say, and the sizes that follow from it."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

from elision._arguments import derive_key
from elision.dna.pool.alphabet import Alphabet
from elision.errors import FormatError
from elision.words import from_fields, to_fields

DIGEST_BYTES = 16
ID_DIGITS = 8
# `parity` counts parity shards per this many data shards.
PARITY_UNIT = 1024


def block_fits(data: int, parity: int) -> bool:
    """Whether the field has enough points for a block of this shape."""
    fewer, more = sorted([data, parity])
    return (1 << max(fewer - 1, 0).bit_length()) + more <= 1 << 16


def block_shape(shards: int, parity: int) -> tuple[int, int, int]:
    """The fewest equal blocks that hold the data `shards`, and the data and parity of each."""

    def shape(blocks: int) -> tuple[int, int]:
        data = -(-shards // blocks)
        return data, -(-data * parity // PARITY_UNIT)

    blocks = bisect_left(range(shards + 1), True, lo=1, key=lambda n: block_fits(*shape(n)))
    return blocks, *shape(blocks)


def pool_id(version: int, manifest: int) -> str:
    return derive_key(manifest, f"pool {version} id").hex()[:ID_DIGITS]


@dataclass(frozen=True)
class Shape(ABC):
    version: ClassVar[int]
    field_bits: ClassVar[dict[str, int]]
    """The fields on the wire, most significant first. The version leads."""

    alphabet: Alphabet
    key: int
    size: int
    """Bytes in the file."""
    length: int
    """Symbols in a word."""
    shard_pairs: int
    """Pairs of bytes in a shard."""
    parity: int
    seed_bits: int

    @property
    @abstractmethod
    def words(self) -> int:
        """The data and parity words that are written."""

    @property
    @abstractmethod
    def label_bits(self) -> int:
        """What follows the shard in a message: its index, then the whitening seed."""

    @abstractmethod
    def is_sound(self) -> bool:
        """Whether words can have this layout, and be decoded at a bounded cost."""

    def pack(self) -> int:
        return from_fields(vars(self) | {"version": self.version}, self.field_bits)

    @classmethod
    def unpack(cls, number: int, alphabet: Alphabet) -> Self:
        fields = to_fields(number, cls.field_bits)
        if (version := fields.pop("version")) != cls.version:
            raise FormatError(
                f"the pool has a manifest of version {version}, which this release cannot read. "
                "Upgrade Elision."
            )
        manifest = cls(alphabet, **fields)
        if not manifest.is_sound():
            raise FormatError("the pool's manifest holds parameters that no encoder writes")
        return manifest

    def key_for(self, purpose: str, *more: int) -> bytes:
        """Every key of a pool depends on its whole manifest."""
        return derive_key(self.pack(), f"pool {self.version} {purpose}", *more)

    @property
    def id(self) -> str:
        return pool_id(self.version, self.pack())

    @property
    def shard_bytes(self) -> int:
        return 2 * self.shard_pairs

    @property
    def data_shards(self) -> int:
        return -(-(self.size + DIGEST_BYTES) // self.shard_bytes)

    @cached_property
    def _shape(self) -> tuple[int, int, int]:
        return block_shape(self.data_shards, self.parity)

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
    def words_needed(self) -> int:
        return self.blocks * self.block_data

    @property
    def shards(self) -> int:
        return self.blocks * (self.block_data + self.block_parity)

    @property
    def index_bits(self) -> int:
        return (self.shards - 1).bit_length()
